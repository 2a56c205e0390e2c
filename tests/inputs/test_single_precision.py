"""A stand-in's float32 results, judged as the float64 numbers that they are."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

import sklearn_sparseopt as so

pytestmark = pytest.mark.filterwarnings("ignore:The fit converged, but X is float32")


def data(mean, n_targets=0):
    rng = np.random.default_rng(0)
    Z = rng.standard_normal((200, 10))
    y = Z @ rng.uniform(-9, 9, (10, n_targets or 1)) + 0.01 * rng.normal(size=(200, 1))
    return (Z + mean).astype("f4"), (y if n_targets else y[:, 0]).astype("f4")


def objectives(X, y, coef, intercept, alpha, l1_ratio=1, has_tasks=False):
    coef = np.atleast_2d(coef).astype(float)
    residuals = y.reshape(len(y), -1) - X.astype(float) @ coef.T - np.float64(intercept)
    values = np.mean(residuals**2, axis=0) / 2
    values += alpha * (1 - l1_ratio) * np.sum(coef**2, axis=1) / 2
    if has_tasks:
        return values.sum() + alpha * l1_ratio * np.linalg.norm(coef, axis=0).sum()
    return values + alpha * l1_ratio * np.abs(coef).sum(axis=1)


@pytest.mark.parametrize("mean", [0, 2000])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
@pytest.mark.parametrize(
    ("model", "n_targets"),
    [
        (so.Lasso(1e-4), 0),
        (so.Lasso(1e-4), 30),
        (so.Lasso(1e-4, fit_intercept=False), 0),
        (so.ElasticNet(1e-4), 0),
        (so.MultiTaskElasticNet(1e-4), 3),
        (so.LassoCV(alphas=[1e-4], cv=2), 0),
        (so.MultiTaskLassoCV(alphas=[1e-4], cv=2), 3),
    ],
)
def test_the_gap_bounds_what_is_returned(model, n_targets, form, mean):
    X, y = data(mean, n_targets)
    best = clone(model).set_params(tol=1e-10).fit(X.astype(float), y.astype(float))
    model.fit(form(X), y)
    shape = 1e-4, getattr(model, "l1_ratio", 1), "Multi" in type(model).__name__
    found, least = (
        objectives(X, y, m.coef_, m.intercept_, *shape) for m in (model, best)
    )
    assert model.coef_.dtype == model.dual_gap_.dtype == np.float32
    assert np.all(found - least <= model.dual_gap_ + 1e-15)
    assert np.all(model.dual_gap_ <= 2 * (found - least) + 2e-4 * least)
    if model.fit_intercept:
        exact = np.mean(y - X.astype(float) @ model.coef_.T.astype(float), axis=0)
        assert np.all(model.intercept_ == exact.astype("f4"))


@pytest.mark.parametrize("n_targets", [0, 2])
def test_so_do_a_paths_gaps(n_targets):
    X, y = data(0, n_targets)
    X, y, grid = np.c_[X, np.full(200, 3, "f4")], y + 1e4, [1e-3, 1e-4]
    _, coefs, gaps = so.lasso_path(X, y, alphas=grid, tol=1e-10)
    _, best, _ = so.lasso_path(X.astype(float), y, alphas=grid, tol=1e-10)
    for k, alpha in enumerate(grid):
        found, least = (
            objectives(X, y, c[..., k], 0, alpha, 1, n_targets) for c in (coefs, best)
        )
        assert 1e-11 < found - least <= gaps[k] <= 1e-6


def test_rounding_that_loses_tol_is_named():
    with pytest.warns(ConvergenceWarning, match="float32.*Centre the columns"):
        so.Lasso(1e-4).fit(*data(1e5))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("alpha", [0, 1e-4])
def test_ordinary_and_perfect_fits_are_quiet(alpha):
    X, y = data(3)
    true = np.arange(10, dtype="f4") / 7
    assert so.Lasso(alpha).fit(X, y).score(X, y) > 0.999
    assert so.Lasso(alpha).fit(X, X @ true).coef_ == pytest.approx(true, abs=1e-3)
