"""The top of a default grid, constant columns, and grids that have no top."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone
from sklearn.preprocessing import StandardScaler

import sklearn_sparseopt as so

from ..random_problems import random_survival, seeds

LOSSES = ["squared_error", "huber", "sqrt", "quantile"]
LOSSES += ["logistic", "multinomial", "poisson", "cox"]
WEIGHTS = np.r_[0, 0, np.ones(10)]
SHAPES = {
    "plain": {},
    "zero sum": {"constraints": "zero_sum"},
    "groups": {"feature_groups": np.arange(12) // 2},
    "elastic net": {"l1_ratio": 0.5, "standardize": True},
    "newton": {"solver": "newton"},
}


def model_and_outcome(rng, loss, scores, **settings):
    if loss == "cox":
        return so.ConstrainedCox(**settings), random_survival(rng, scores)
    if loss == "poisson":
        return so.ConstrainedPoisson(**settings), rng.poisson(np.exp(scores))
    y = scores + rng.standard_normal(len(scores))
    if loss in ("logistic", "multinomial"):
        cuts = [0] if loss == "logistic" else [-0.5, 0.5]
        return so.ConstrainedLogistic(**settings), np.digitize(y, cuts)
    return so.ConstrainedLasso(loss=loss, **settings), y


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize("loss", LOSSES)
def test_the_first_alpha_selects_nothing_beside_unpenalised_columns(loss, shape):
    for seed in seeds(6):
        rng = np.random.default_rng(seed)
        X = rng.standard_normal((80, 12))
        X[:, 2:] += X[:, :1] / 2
        model, y = model_and_outcome(
            rng, loss, X[:, 0] / 2, penalty_weights=WEIGHTS, **shape
        )
        path = model.path(X, y, alphas=2, eps=0.9)
        given = model.path(X, y, alphas=path.alphas)
        model.set_params(alpha=path.alphas[0]).fit(X, y)
        for coef in path.coefs[..., 0], given.coefs[..., 0], model.coef_:
            assert coef[..., :2].any() and not coef[..., 2:].any(), seed
        assert path.coefs[..., 2:, 1].any()


@pytest.mark.parametrize("kind", [so.LogContrastLogistic, so.LogContrastCox])
def test_a_null_model_with_a_covariate_names_no_taxa(kind):
    for seed in seeds(10):
        rng = np.random.default_rng(seed)
        table = pd.DataFrame(rng.poisson(20, (80, 10)) + 1.0).add_prefix("taxon ")
        table["age"] = rng.standard_normal(80)
        loss = "cox" if kind is so.LogContrastCox else "logistic"
        _, y = model_and_outcome(rng, loss, table["age"].to_numpy())
        model = kind(covariates="age")
        model.set_params(alpha=model.path(table, y, alphas=1).alphas[0]).fit(table, y)
        assert not model.coef_[..., :-1].any() and model.coef_[..., -1] != 0


def test_nor_does_a_top_that_is_very_low():
    """The columns are nearly orthogonal to the null model's residual."""
    for seed in seeds(10):
        rng = np.random.default_rng(seed)
        X = rng.standard_normal((80, 12))
        model, y = model_and_outcome(rng, "poisson", X[:, 0], penalty_weights=WEIGHTS)
        residual = y - model.set_params(alpha=1e3, tol=1e-12).fit(X, y).predict(X)
        X[:, 2:] -= (
            0.9999 * np.outer(residual, residual @ X[:, 2:]) / (residual @ residual)
        )
        model.set_params(alpha=model.path(X, y, alphas=1).alphas[0], tol=1e-6)
        assert not model.fit(X, y).coef_[2:].any(), seed


def test_a_small_coefficient_just_below_the_top_is_kept(rng):
    X = rng.standard_normal((80, 12))
    model, y = model_and_outcome(rng, "poisson", X[:, 0] / 2, penalty_weights=WEIGHTS)
    top = model.path(X, y, alphas=1).alphas[0]
    coef = model.set_params(alpha=top * (1 - 1e-3)).fit(X, y).coef_[2:]
    assert 1e-5 < np.abs(coef).max() < 1e-3


@pytest.mark.parametrize(
    "form", [np.ascontiguousarray, np.asfortranarray, sparse.csr_array]
)
@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize(
    "settings", [{"standardize": True}, {"penalty_weights": [1, 1, 0, 0]}, {"alpha": 0}]
)
def test_a_column_that_is_constant_but_for_rounding(rng, form, loss, settings):
    X, shares = rng.standard_normal((100, 2)), rng.dirichlet(np.ones(7), 100)
    X = np.c_[X, shares.sum(axis=1), (-1e7 * shares).sum(axis=1)]
    assert np.ptp(X, axis=0).all() and (StandardScaler().fit(X).scale_[2:] == 1).all()
    model, y = model_and_outcome(rng, loss, X[:, 0] / 2, **{"alpha": 0.005} | settings)
    weights = rng.integers(3, size=100)
    exact = clone(model).fit(np.c_[X[:, :2], X[:, 2:].round()], y, weights)
    assert not model.fit(form(X), y, weights).coef_[..., 2:].any()
    assert_allclose(model.coef_, exact.coef_, atol=2e-3)
    path = model.path(form(X), y, alphas=np.geomspace(0.1, 1e-3, 20))
    assert not path.coefs[..., 2:, :].any()


@pytest.mark.parametrize(
    "model", [so.KSparseRegressor(2), so.ExactLassoPath(), so.Lasso(0)]
)
def test_other_models_pass_over_it_too(rng, model):
    x, noise = rng.standard_normal((2, 100))
    X = np.c_[x, rng.dirichlet(np.ones(7), 100).sum(axis=1)]
    assert_allclose(model.fit(X, x + noise).coef_, [np.polyfit(x, x + noise, 1)[0], 0])


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_a_small_spread_that_is_real_is_kept(rng, form):
    x = rng.integers(100, size=(100, 1)) / 1024
    assert so.Lasso(0).fit(form(x + 1e9), x[:, 0]).coef_[0] == pytest.approx(1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scale", [1e-4, 1, 1e4])
@pytest.mark.parametrize("more", [{"l1_ratio": 0.5}, {"feature_groups": [0, 0, 1]}])
def test_a_path_on_the_simplex_moves_under_a_ridge_term_or_groups(rng, more, scale):
    X = rng.standard_normal((30, 3)) * scale
    simplex = {"constraints": "sum_to_one", "positive": True, "fit_intercept": False}
    y = X @ [0.7, 0.1, 0.2]
    coefs = so.ConstrainedLasso(**simplex, **more).path(X, y, alphas=5).coefs
    assert np.abs(coefs[:, 0] - coefs[:, -1]).max() > 0.05
    assert_allclose(coefs[:, -1], [0.7, 0.1, 0.2], atol=0.01)
    with pytest.warns(UserWarning, match="the path is flat"):
        so.ConstrainedLasso(**simplex).path(X, y, alphas=5)
