"""Relaxed fits, against refits by Clarabel and against a search of plain fits."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import LinearConstraint, linprog
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, KFold

import sklearn_sparseopt as so
from sklearn_sparseopt._fitting import estimates
from sklearn_sparseopt.constraints import Soft

from .every_loss import FALLING, MODELS, ZERO_SUM, P, assert_optimal, data_for, fitted

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

STEPS = LinearConstraint(FALLING.A, 0, 0)
SETTINGS = {
    "zero sum and ridge": {"constraints": ZERO_SUM, "l1_ratio": 0.7},
    "order and bounds": {"constraints": FALLING, "bounds": (-0.3, 0.5)},
    "groups": {"feature_groups": np.arange(P) // 2, "standardize": True},
    "soft": {"constraints": Soft(STEPS, weight=0.3)},
    "soft at a fixed tau": {"constraints": Soft(STEPS, 0.02)},
}


@pytest.mark.parametrize("settings", SETTINGS.values(), ids=SETTINGS)
@pytest.mark.parametrize("name", MODELS)
def test_the_refit_is_the_optimum_on_the_support(name, settings):
    penalized, X, y = fitted(name, 0.3, **settings)
    is_out = np.atleast_2d(penalized.coef_) == 0
    assert 0 < is_out.sum() < is_out.size - 1
    model = clone(penalized).set_params(relax=1).fit(X, y)
    assert_optimal(model, X, y, lambda w: (0, [w[is_out] == 0]))
    # A path reaches the same refit from its neighbours, and blends it.
    alphas = model.alpha * np.array([2.5, 1.7, 1.2, 1])
    path = model.set_params(relax=0.25).path(sparse.csc_array(X), y, alphas=alphas)
    for found, name in [(path.coefs, "coef_"), (path.intercepts, "intercept_")]:
        blend = 0.75 * getattr(penalized, name) + 0.25 * getattr(model, name)
        assert_allclose(found[..., -1], np.squeeze(blend), atol=1e-3)


def test_a_path_refits_only_where_the_support_changes(monkeypatch):
    counts, refit_path = [], estimates.refit_path

    def counted(problem, fits, *others):
        counts.append(len(fits))
        return refit_path(problem, fits, *others)

    monkeypatch.setattr(estimates, "refit_path", counted)
    X, y = data_for("squared")
    path = so.ConstrainedLasso(relax=1).path(X, y)
    supports = so.ConstrainedLasso().path(X, y).coefs != 0
    assert counts == [1 + np.diff(supports).any(axis=0).sum()]
    assert counts[0] < 20
    for coef, support in zip(path.coefs.T, supports.T, strict=True):
        expected = sm.OLS(y, np.c_[X[:, support], np.ones(len(y))]).fit().params
        assert_allclose(coef[support], expected[:-1], atol=1e-9)
        assert not coef[~support].any()


@pytest.mark.parametrize(
    ("name", "scoring", "theirs"),
    [
        ("squared", None, "neg_mean_squared_error"),
        ("logistic", "roc_auc", "roc_auc"),
        ("multinomial", None, "neg_log_loss"),
    ],
)
def test_cross_validation_scores_what_a_grid_search_does(name, scoring, theirs):
    X, y = data_for(name, 150)
    grid = {"alpha": [0.15, 0.08, 0.04], "relax": [0, 0.5, 1]}
    plain, cv = clone(MODELS[name]).set_params(tol=1e-10), KFold(3)
    search = GridSearchCV(plain, grid, cv=cv, scoring=theirs).fit(X, y)
    kind = getattr(so, type(plain).__name__ + "CV")
    model = kind(alphas=grid["alpha"], relax=grid["relax"], cv=cv, scoring=scoring)
    model = pickle.loads(pickle.dumps(model.set_params(tol=1e-10).fit(X, y)))
    means = search.cv_results_["mean_test_score"].reshape(3, 3).T
    assert_allclose(model.relax_scores_.mean(axis=2), means, atol=1e-5)
    assert {"alpha": model.alpha_, "relax": model.relax_} == search.best_params_
    assert_allclose(model.coef_, search.best_estimator_.coef_, atol=1e-4)


def is_separable(X, y, name):
    """Whether some direction lowers a sample's loss and raises none, by an LP."""
    X = np.c_[X, np.ones(len(X))]
    if name == "cox":
        is_pair = y["event"][:, None] & (y["time"][:, None] <= y["time"])
        gains, fixed = np.subtract(*X[np.array(is_pair.nonzero())]), X[:0]
    elif name == "poisson":
        gains, fixed = -X[y == 0], X[y > 0]
    else:
        gains, fixed = X * (2 * y - 1)[:, None], X[:0]
    limits = np.zeros(len(gains)), fixed, np.zeros(len(fixed))
    return linprog(-gains.sum(axis=0), -gains, *limits, bounds=(-1, 1)).fun < -1e-6


@pytest.mark.parametrize("name", ["logistic", "poisson", "cox"])
def test_refits_with_no_finite_optimum_are_named_or_passed_over(name):
    X, y = data_for(name, 50, 120)
    y = np.floor(y / 3) if name == "poisson" else y
    train, test = np.arange(40), np.arange(40, 50)
    path = MODELS[name].path(X[train], y[train], alphas=14, eps=0.03)
    is_infinite = [
        is_separable(X[train][:, c != 0], y[train], name) for c in path.coefs.T
    ]
    first = is_infinite.index(True)
    assert first > 2
    model = clone(MODELS[name]).set_params(relax=0.5, alpha=path.alphas[first - 1])
    model.fit(X[train], y[train])
    said = (
        f"no finite optimum, since columns separate .* alpha={path.alphas[first]:.6g}"
    )
    with pytest.warns(ConvergenceWarning, match=said):
        model.path(X[train], y[train], alphas=path.alphas[: first + 1])
    with pytest.warns(ConvergenceWarning, match=said):
        model.set_params(alpha=path.alphas[first]).fit(X[train], y[train])
    kind = getattr(so, type(model).__name__ + "CV")
    search = kind(alphas=path.alphas, relax=[0, 1], cv=[(train, test)], rule="1se")
    plain, relaxed = search.fit(X, y).relax_scores_[..., 0]
    assert np.isfinite(plain).all()
    assert_array_equal(np.isinf(relaxed), np.arange(14) >= first)


def test_one_column_that_separates_a_few_samples_is_named():
    X, y = data_for("logistic", 400)
    X = pd.DataFrame(X).add_prefix("x").assign(rare=3.0 * y * (np.arange(400) < 30))
    with pytest.warns(ConvergenceWarning, match="separate the classes: 'rare', at"):
        so.ConstrainedLogistic(relax=1).path(X, y, alphas=20, eps=0.02)


def test_refits_that_are_not_unique_are_named_or_passed_over():
    X, y = data_for("squared")
    X = pd.DataFrame(X).add_prefix("x").assign(copy=X[:, 0])
    with pytest.warns(UserWarning, match="not unique.*: 'x0', 'copy', at alpha=0.2"):
        so.ConstrainedLasso(0.2, l1_ratio=0.5, relax=1).fit(X, y)
    model = so.ConstrainedLassoCV(l1_ratio=0.5, relax=[1, 0], alphas=[0.3, 0.2])
    assert model.fit(X, y).relax_ == 0
    assert np.isneginf(model.relax_scores_[0]).all()


@pytest.mark.parametrize("name", ["squared", "poisson", "multinomial", "cox"])
def test_a_whole_factor_is_refitted_with_levels_that_sum_to_zero(name):
    X, y = data_for(name, 200)
    X = np.c_[np.digitize(X[:, 0], [-0.3, 0.8]), X[:, 2]]
    settings = {"alpha": 0.01, "tol": 1e-11, "categorical_features": [0]}
    model = clone(MODELS[name]).set_params(
        **settings, feature_groups="factors", relax=1
    )
    dummies = np.c_[X[:, :1] == [1, 2], X[:, 1]]
    other = clone(MODELS[name]).set_params(alpha=0, tol=1e-11).fit(dummies, y)
    predict = "predict_proba" if name == "multinomial" else "predict"
    found, expected = (
        getattr(model.fit(X, y), predict)(X),
        getattr(other, predict)(dummies),
    )
    shift = np.mean(found - expected) * (name == "cox")
    assert_allclose(found - shift, expected, atol=1e-4)
    assert_allclose(model.coef_[..., :3].sum(axis=-1), 0, atol=1e-12)
    assert_allclose(
        model.path(X, y, alphas=[0.01]).coefs[..., 0], model.coef_, atol=1e-4
    )


def test_a_refit_has_a_dispersion_of_its_own():
    X, y = data_for("negative binomial", 300)
    model = so.ConstrainedNegativeBinomial(0.15, relax=1, tol=1e-10).fit(X, y)
    used = model.coef_ != 0
    other = sm.NegativeBinomial(y, np.c_[X[:, used], np.ones(300)])
    expected = other.fit(method="newton", disp=0).params
    found = [*model.coef_[used], model.intercept_, model.dispersion_]
    assert_allclose(found, expected, atol=1e-5)
    assert model.path(X, y, alphas=[0.15]).dispersions == pytest.approx(
        expected[-1:], 1e-4
    )


def test_a_count_table_keeps_its_zero_sum():
    counts, y, _ = so.datasets.make_compositional(80, 40, density=0.9, random_state=0)
    model = so.LogContrastRegressor(0.3, relax=1).fit(counts, y)
    logs = np.log(np.maximum(sparse.csr_array(counts).toarray(), 0.5))[
        :, model.coef_ != 0
    ]
    ratios = sm.add_constant(logs[:, 1:] - logs[:, :1])
    assert_allclose(model.predict(counts), sm.OLS(y, ratios).fit().fittedvalues)


@pytest.mark.parametrize(
    "model", [so.ConstrainedLasso(relax=[0, 1]), so.ConstrainedLassoCV(relax=[0, 2])]
)
def test_a_bad_share_is_refused(model):
    with pytest.raises(ValueError, match="'relax' parameter"):
        model.fit(*data_for("squared"))
