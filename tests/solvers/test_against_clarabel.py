import numpy as np
import pytest
from scipy import sparse

from sklearn_sparseopt import ConstrainedLasso

from ..oracle import fitted_objective, lasso_optimum
from ..random_problems import random_lasso, random_robust_lasso, seeds


def assert_feasible(model):
    w = model.coef_
    if model.bounds is not None:
        assert np.all((model.bounds[0] <= w) & (w <= model.bounds[1]))
    if (rows := model.constraints) is not None:
        margin = 1e-10 * (abs(rows.A) @ np.abs(w))
        assert np.all(
            (rows.lb - margin <= rows.A @ w) & (rows.A @ w <= rows.ub + margin)
        )


def assert_optimal(model, X, y, weights, optimum):
    excess = fitted_objective(model, X, y, weights) - optimum
    oracle_error = 1e-9 * optimum + 1e-11
    assert_feasible(model)
    assert abs(excess) <= 1e-7 * optimum + oracle_error
    assert excess <= model.dual_gap_ + oracle_error


@pytest.mark.parametrize("with_rows", [True, False])
@pytest.mark.parametrize("seed", seeds(120))
def test_every_solver_reaches_the_optimum(seed, with_rows):
    X, y, weights, settings = random_lasso(seed, with_rows)
    optimum = lasso_optimum(ConstrainedLasso(**settings), X, y, weights)
    given = sparse.csr_array(X) if seed % 3 == 0 else X
    for solver in ["auto", "active_set", "newton"] + ([] if with_rows else ["cd"]):
        model = ConstrainedLasso(solver=solver, tol=1e-8, **settings)
        assert_optimal(model.fit(given, y, weights), X, y, weights, optimum)


@pytest.mark.parametrize("seed", seeds(60))
def test_a_path_reaches_the_optimum_with_a_true_gap(seed):
    loss = ["squared_error", "huber", "sqrt"][seed % 3] if seed % 5 else "quantile"
    X, y, weights, settings = random_robust_lasso(20_000 + seed, loss)
    model = ConstrainedLasso(tol=1e-8, **settings)
    grid = (model.alpha or 0.01) * np.geomspace(3, 1, 14)
    given = sparse.csr_array(X) if seed % 4 == 0 else X
    path = model.path(given, y, alphas=grid, sample_weight=weights)
    for k in (5, 13):
        model.alpha, model.coef_ = grid[k], path.coefs[:, k]
        model.intercept_, model.dual_gap_ = path.intercepts[k], path.dual_gaps[k]
        assert_optimal(model, X, y, weights, lasso_optimum(model, X, y, weights))


@pytest.mark.parametrize("loss", ["huber", "sqrt", "quantile"])
@pytest.mark.parametrize("seed", seeds(60))
def test_robust_losses(seed, loss):
    X, y, weights, settings = random_robust_lasso(seed, loss)
    optimum = lasso_optimum(ConstrainedLasso(**settings), X, y, weights)
    given = sparse.csr_array(X) if seed % 3 == 0 else X
    for solver in ["newton", "auto"] + ["active_set"] * (loss == "huber"):
        model = ConstrainedLasso(solver=solver, tol=1e-8, **settings)
        assert_optimal(model.fit(given, y, weights), X, y, weights, optimum)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("seed", seeds(60))
def test_gap_bounds_the_error_of_a_rough_fit(seed):
    with_rows = seed % 2 == 0
    X, y, weights, settings = random_lasso(10_000 + seed, with_rows)
    optimum = lasso_optimum(ConstrainedLasso(**settings), X, y, weights)
    for solver in ["active_set", "newton"] + ([] if with_rows else ["cd"]):
        model = ConstrainedLasso(solver=solver, tol=0.5, max_iter=1, **settings)
        excess = fitted_objective(model.fit(X, y, weights), X, y, weights) - optimum
        assert_feasible(model)
        assert excess <= model.dual_gap_ + 1e-9 * optimum + 1e-11
