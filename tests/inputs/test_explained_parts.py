"""A part of y that is far larger than the noise, and that one column explains."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import LinearConstraint
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

import sklearn_sparseopt as so
from sklearn_sparseopt.constraints import Monotone

from ..oracle import fitted_objective, lasso_optimum

N, P = 60, 30
RNG = np.random.default_rng(0)
X = RNG.standard_normal((N, P))
# Multiples of 1 / 256, so that adding the part to y rounds nothing.
X[:, -1], Y = (
    np.round(256 * np.array([X[:, -1], X[:, :5].sum(1) + RNG.normal(size=N)])) / 256
)
IS_OTHER = np.arange(P) < P - 1
ZERO_SUM = LinearConstraint(IS_OTHER[np.newaxis] * 1.0, 0, 0)
PAIRS = np.append(np.arange(P - 1) // 2, -1)
SETTINGS = {
    "auto": {},
    "cd": {"solver": "cd"},
    "newton": {"solver": "newton"},
    "elastic net": {"l1_ratio": 0.5, "solver": "cd"},
    "zero sum": {"constraints": ZERO_SUM},
    "groups": {"feature_groups": PAIRS},
    "groups and zero sum": {"feature_groups": PAIRS, "constraints": ZERO_SUM},
    "huber": {"loss": "huber"},
    "sqrt": {"loss": "sqrt"},
    "quantile": {"loss": "quantile"},
}


def lasso(**settings):
    return so.ConstrainedLasso(0.05, penalty_weights=IS_OTHER * 1.0, **settings)


def excess(model, coef, intercept, size):
    """Over the optimum. The last column is free, so the part only shifts its value."""
    model = clone(model)
    model.coef_, model.intercept_ = coef - size * ~IS_OTHER, intercept
    best = lasso_optimum(model, X, Y)
    return (fitted_objective(model, X, Y) - best) / best, best


@pytest.mark.parametrize("size", [2.0**24, 2.0**27])
@pytest.mark.parametrize("settings", SETTINGS.values(), ids=SETTINGS)
def test_tol_is_met_with_a_true_gap(settings, size):
    model = lasso(**settings).fit(X, Y + size * X[:, -1])
    error, best = excess(model, model.coef_, model.intercept_, size)
    assert error - 1e-8 <= model.dual_gap_ / best <= 2e-6


@pytest.mark.parametrize("size", [2.0**34, 2.0**44])
@pytest.mark.parametrize("settings", SETTINGS.values(), ids=SETTINGS)
def test_tol_is_met_or_the_fit_warns(settings, size):
    with warnings.catch_warnings(record=True, action="always") as heard:
        model = lasso(**settings).fit(sparse.csc_array(X), Y + size * X[:, -1])
    error, best = excess(model, model.coef_, model.intercept_, size)
    assert error - 1e-8 <= model.dual_gap_ / best
    assert error <= 1e-6 or heard[0].category is ConvergenceWarning


def test_paths_and_batches_of_targets():
    model, size = lasso(), 2.0**30
    y = Y + size * X[:, -1]
    path = model.path(X, y, alphas=np.geomspace(0.5, 0.05, 30))
    assert excess(model, path.coefs[:, -1], path.intercepts[-1], size)[0] < 1e-6
    model.fit(X, np.tile(y, (50, 1)).T)
    assert excess(model, model.coef_[-1], model.intercept_[-1], size)[0] < 1e-6


@pytest.mark.parametrize(
    "model", [so.Lasso(0.05, tol=1e-8), so.FusedLasso(0.05, tau=0.0, tol=1e-8)]
)
def test_a_huge_column_is_as_good_as_unpenalised(model):
    scales = np.where(IS_OTHER, 1, 2.0**27)
    model.fit(X * scales, Y + scales[-1] * X[:, -1])
    assert excess(lasso(), model.coef_ * scales, model.intercept_, scales[-1])[0] < 1e-6


def test_the_warning_blames_double_precision_where_it_is_to_blame():
    with pytest.warns(
        ConvergenceWarning, match="Double precision cannot prove that tol"
    ):
        lasso().fit(X, Y + 2.0**44 * X[:, -1])
    with pytest.warns(
        ConvergenceWarning, match="Double precision cannot prove that tol"
    ):
        lasso().path(X, Y + 2.0**44 * X[:, -1], alphas=[0.2, 0.1, 0.05])
    with pytest.warns(ConvergenceWarning, match="Increase max_iter"):
        so.Lasso(1e-3, max_iter=1).fit(RNG.standard_normal((N, 3000)), Y)


@pytest.mark.parametrize("size", [2.0**27, 2.0**44])
def test_the_exact_path_is_right_or_says_where_it_stops(size):
    model = so.ExactLassoPath(alpha=0.05, penalty_weights=IS_OTHER * 1.0)
    with warnings.catch_warnings(record=True, action="always") as heard:
        model.fit(X, Y + size * X[:, -1])
    error, _ = excess(lasso(), model.coef_, model.intercept_, size)
    assert error < 1e-5 or (size > 1e12 and "stops there" in str(heard[0].message))


def test_a_best_subset_is_not_taken_for_a_perfect_fit():
    columns = X[:, [0, 1, 2, 3, 4, 5, 6, -1]]
    plain = so.KSparseRegressor(3, exact=True).fit(columns, Y + 64 * X[:, -1])
    model = clone(plain).fit(columns, Y + 2.0**30 * X[:, -1])
    assert_allclose(model.coef_[:-1], plain.coef_[:-1], atol=1e-5)
    assert model.lower_bound_ == pytest.approx(plain.loss_, rel=1e-4)


@pytest.mark.parametrize("solver", ["auto", "newton"])
@pytest.mark.parametrize("total", [0, 0.5])
def test_a_huge_coefficient_does_not_loosen_the_other_rows(solver, total):
    order = np.diff(np.eye(P)[:6], axis=0)
    matrix = np.vstack([order, ZERO_SUM.A, ~IS_OTHER])
    rows = LinearConstraint(
        matrix, [*[0] * 5, total, 0], [*[np.inf] * 5, total, np.inf]
    )
    model = lasso(constraints=rows, solver=solver, tol=1e-5).fit(X, Y + 1e11 * X[:, -1])
    values, terms = matrix @ model.coef_, np.abs(matrix) @ np.abs(model.coef_)
    assert (np.abs(values.clip(rows.lb, rows.ub) - values) <= 1e-10 * terms).all()
    assert np.count_nonzero(model.coef_) > 5


@pytest.mark.parametrize("alpha", [0, 1e-12])
@pytest.mark.parametrize("offset", [0, 1e6])
@pytest.mark.parametrize(
    "settings",
    [
        *(SETTINGS[name] for name in ("auto", "cd", "newton", "huber")),
        {"constraints": Monotone([0, 1, 2])},
        {"positive": True},
    ],
)
def test_a_perfect_fit_is_quiet(settings, offset, alpha):
    true = np.r_[1, 2, 2, np.zeros(P - 3)]
    model = so.ConstrainedLasso(alpha, **settings).fit(X + offset, (X + offset) @ true)
    assert_allclose(model.coef_, true, atol=1e-6)


@pytest.mark.parametrize("noise", [0, 1e-13, 1e-10])
@pytest.mark.parametrize("loss", ["squared_error", "huber", "sqrt", "quantile"])
def test_an_unpenalised_fit_that_is_nearly_perfect_is_quiet(loss, noise):
    true = np.arange(P) / 7
    model = so.ConstrainedLasso(0, loss=loss).fit(
        X, X @ true + noise * RNG.normal(size=N)
    )
    assert_allclose(model.coef_, true, atol=1e-6)


@pytest.mark.parametrize("loss", ["squared_error", "quantile"])
def test_the_gap_covers_an_intercept_that_has_lost_digits(loss):
    model = lasso(loss=loss).fit(X, Y + 2.0**44)
    error, best = excess(model, model.coef_, model.intercept_ - 2.0**44, 0)
    assert 1e-8 < error <= model.dual_gap_ / best
