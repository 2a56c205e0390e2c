"""The manual's recipes for glmnet, against fits that `record_glmnet.py` recorded."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import PredefinedSplit
from sklearn.preprocessing import StandardScaler

import sklearn_sparseopt as so

from . import data
from .data import WEIGHTS, X, Y

THEIRS = json.loads(Path(__file__).with_name("glmnet.json").read_text("utf-8"))
DEFAULTS = {"standardize": True, "tol": 1e-12}
NET = DEFAULTS | {"alpha": 0.1, "l1_ratio": 0.5}
FACTORS = data.PENALTY_WEIGHTS / data.PENALTY_WEIGHTS.mean()


def assert_same(model, name):
    found = np.c_[np.atleast_1d(model.intercept_), np.atleast_2d(model.coef_)]
    assert_allclose(found.ravel(), THEIRS[name], atol=1e-5)


@pytest.mark.parametrize(
    ("name", "settings", "weights"),
    [
        ("lasso", {}, None),
        ("not standardized", {"standardize": False}, None),
        ("no intercept", {"fit_intercept": False}, None),
        ("weights", {}, WEIGHTS),
        ("penalty.factor", {"penalty_weights": FACTORS}, None),
        ("limits", {"bounds": (-1, 3)}, None),
    ],
)
def test_the_gaussian_lasso(name, settings, weights):
    model = so.ConstrainedLasso(0.5, **DEFAULTS | settings)
    assert_same(model.fit(X, Y, weights), name)


def gaussian_net(lam, mix, scale, **settings):
    l1, l2 = lam * mix, lam * (1 - mix) / scale
    return so.ConstrainedLasso(l1 + l2, l1_ratio=l1 / (l1 + l2), **DEFAULTS | settings)


@pytest.mark.parametrize(
    ("name", "mix", "settings"),
    [
        ("net", 0.3, {}),
        ("ridge", 0, {}),
        ("net, limits", 0.3, {"bounds": (-1, 3), "penalty_weights": FACTORS}),
    ],
)
def test_a_gaussian_ridge_term(name, mix, settings):
    assert_same(gaussian_net(0.5, mix, np.std(Y), **settings).fit(X, Y), name)


def test_a_gaussian_ridge_term_with_weights():
    scale = np.sqrt(np.cov(Y, aweights=WEIGHTS, ddof=0))
    assert_same(gaussian_net(0.5, 0.3, scale).fit(X, Y, WEIGHTS), "net, weights")


def test_a_gaussian_ridge_term_without_an_intercept():
    model = gaussian_net(0.5, 0.3, np.sqrt(np.mean(Y**2)), fit_intercept=False)
    assert_same(model.fit(X, Y), "net, no intercept")


def test_the_manuals_six_rows():
    X, y = [[1, 2], [2, 1], [3, 4], [4, 3], [5, 7], [6, 5]], [10, 30, 20, 50, 40, 70]
    assert_same(gaussian_net(2, 0.5, np.std(y)).fit(X, y), "six rows")


@pytest.mark.parametrize(
    ("name", "y"), [("binomial", data.IS_HIGH), ("multinomial", data.CLASSES)]
)
def test_classes(name, y):
    assert_same(so.ConstrainedLogistic(**NET).fit(X, y), name)


def test_poisson_with_an_offset():
    model = so.ConstrainedPoisson(**NET).fit(X, data.EVENTS, offset=data.OFFSET)
    assert_same(model, "poisson")


@pytest.mark.parametrize(
    ("name", "ties", "strata"),
    [
        ("cox", "breslow", None),
        ("cox, efron", "efron", None),
        ("cox, strata", "breslow", data.STRATA),
    ],
)
def test_cox(name, ties, strata):
    y = np.rec.fromarrays([data.HAS_DIED > 0, data.TIMES], names="event,time")
    model = so.ConstrainedCox(**NET, ties=ties).fit(X, y, strata=strata)
    assert_allclose(model.coef_, THEIRS[name], atol=1e-5)


def test_several_targets():
    scaler = StandardScaler().fit(X)
    model = so.MultiTaskElasticNet(0.5, l1_ratio=0.3, tol=1e-12)
    model.fit(scaler.transform(X), data.TWO_TARGETS)
    theirs = np.reshape(THEIRS["mgaussian"], (2, -1))
    assert_allclose(model.coef_ / scaler.scale_, theirs[:, 1:], atol=1e-5)
    expected = theirs[:, 0] + X @ theirs[:, 1:].T
    assert_allclose(model.predict(scaler.transform(X)), expected, atol=1e-5)


def test_the_grid():
    path = so.ConstrainedLasso(**DEFAULTS).path(X, Y, alphas=5, eps=0.05)
    assert_allclose(path.alphas, THEIRS["grid"], rtol=1e-8)


def test_cross_validation():
    folds, grid = PredefinedSplit(data.FOLDS), 4 * 0.8 ** np.arange(20)
    model = so.ConstrainedLassoCV(alphas=grid, cv=folds, **DEFAULTS).fit(X, Y)
    assert_allclose([model.alpha_min_, model.alpha_1se_], THEIRS["cv"][:2])
    assert_allclose(-model.cv_scores_.mean(axis=1), THEIRS["cv"][2:], rtol=1e-5)


SURVIVAL = np.rec.fromarrays([data.HAS_DIED > 0, data.TIMES], names="event,time")


@pytest.mark.parametrize(
    ("name", "model", "y", "weights"),
    [
        ("relax", so.ConstrainedLasso(1, bounds=(None, 4)), Y, WEIGHTS),
        ("relax, binomial", so.ConstrainedLogistic(0.15), data.IS_HIGH, None),
        ("relax, poisson", so.ConstrainedPoisson(0.4), data.EVENTS, None),
        ("relax, cox", so.ConstrainedCox(0.15), SURVIVAL, None),
    ],
)
def test_relax_is_one_less_gamma(name, model, y, weights):
    model.set_params(relax=0.75, **DEFAULTS).fit(X, y, weights)
    found = np.append(model.intercept_, model.coef_)[-len(THEIRS[name]) :]
    assert 0 in THEIRS[name]
    assert_allclose(found, THEIRS[name], atol=1e-5)
