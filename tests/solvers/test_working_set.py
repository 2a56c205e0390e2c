"""The outer loop with the active set, which reads only the columns in doubt."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import LinearConstraint
from sklearn.base import clone
from threadpoolctl import threadpool_limits

from benchmarks.data import correlated
from sklearn_sparseopt import ConstrainedLasso, Lasso, lasso_path
from sklearn_sparseopt._problem.solution import Solution, better

from ..oracle import fitted_objective
from ..random_problems import seeds


def with_long_indices(X):
    X = sparse.csc_array(X)
    X.indices, X.indptr = X.indices.astype(np.int64), X.indptr.astype(np.int64)
    return X


LAYOUTS = {
    "F": np.asfortranarray,
    "C": np.ascontiguousarray,
    "float32 F": lambda X: X.astype(np.float32, order="F"),
    "float32 C": lambda X: X.astype(np.float32, order="C"),
    "reversed": lambda X: np.asfortranarray(X[:, ::-1])[:, ::-1],
    "sparse": sparse.csc_array,
    "sparse, 64-bit": with_long_indices,
}


def uneven_problem(rng, n=50, p=3000):
    """Columns of many lengths, some empty or repeated, and exact in float32."""
    X = rng.integers(-8, 9, (n, p)) * (rng.random((n, p)) < 0.3)
    X = X * 2.0 ** rng.integers(-4, 3, p)
    X[:, rng.integers(p, size=30)] = 0
    X[:, rng.integers(p, size=100)] = X[:, rng.integers(p, size=100)]
    return X, X[:, rng.integers(p, size=8)].sum(axis=1) + rng.standard_normal(n)


def random_settings(rng, p):
    rows = LinearConstraint(rng.standard_normal((3, p)), [0, -np.inf, -1], [0, 0, 1])
    choices = [
        {},
        {"positive": True},
        {"penalty_weights": rng.uniform(0.5, 2, p)},
        {"bounds": (-rng.integers(2, size=p) / 4, rng.integers(2, size=p) / 4)},
        {"constraints": rows},
    ]
    return choices[rng.integers(5)] | {"fit_intercept": bool(rng.integers(2))}


def assert_no_column_would_move(model, X, y, weights):
    corr = X.T @ (weights * (y - model.predict(X))) / weights.sum()
    if model.constraints is not None:
        corr -= model.multipliers_ @ model.constraints.A
    assert_optimal_at(model, model.coef_, corr)


def assert_optimal_at(model, w, corr):
    lower, upper = model.bounds or (0 if model.positive else -np.inf, np.inf)
    level = model.alpha * (
        1 if model.penalty_weights is None else model.penalty_weights
    )
    up, down = (
        corr - np.where(w < 0, -level, level),
        np.where(w > 0, level, -level) - corr,
    )
    assert np.append(up[w < upper], down[w > lower]).max() < 1e-7 * model.alpha


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("seed", seeds(12))
def test_it_meets_the_optimality_conditions_by_itself(alone, seed, layout):
    rng = np.random.default_rng(seed)
    X, y = uneven_problem(rng)
    weights = rng.integers(3, size=len(y)) if seed % 2 else np.ones(len(y))
    alpha = rng.choice([0.3, 0.03, 0.003]) * np.abs(X.T @ y).max() / len(y)
    model = ConstrainedLasso(alpha, tol=1e-8, **random_settings(rng, X.shape[1]))
    model.fit(LAYOUTS[layout](X), y, weights if seed % 2 else None)
    assert_no_column_would_move(model, X, y, weights)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("seed", seeds(10))
def test_a_path_meets_them_at_every_alpha(alone, seed, layout):
    rng = np.random.default_rng(100 + seed)
    X, y = uneven_problem(rng)
    weights = rng.integers(3, size=len(y)) if seed % 2 else np.ones(len(y))
    model = ConstrainedLasso(tol=1e-8, **random_settings(rng, X.shape[1]))
    if model.constraints is not None:
        model.constraints = "zero_sum"
    path = model.path(LAYOUTS[layout](X), y, alphas=40, eps=0.03, sample_weight=weights)
    for model.alpha, w, b in zip(
        path.alphas, path.coefs.T, path.intercepts, strict=True
    ):
        corr = X.T @ (weights * (y - X @ w - b)) / weights.sum()
        if model.constraints is not None:
            corr -= (corr.max() + corr.min()) / 2
        assert_optimal_at(model, w, corr)


@pytest.mark.parametrize("seed", seeds(20))
def test_skipping_columns_leaves_the_gap_that_all_products_give(methods, seed):
    """At a loose tolerance, so that some violators stay outside and set the scale."""
    rng = np.random.default_rng(seed)
    X, y = uneven_problem(rng)
    alpha = 0.1 * np.abs(X.T @ y).max() / len(y)
    model = ConstrainedLasso(alpha, tol=0.3, fit_intercept=False).fit(X.copy("F"), y)
    theta = (y - X @ model.coef_) / len(y)
    theta *= min(1, alpha / np.abs(X.T @ theta).max())
    gap = fitted_objective(model, X, y) - theta @ y + len(y) * (theta @ theta) / 2
    assert model.dual_gap_ == pytest.approx(
        gap, abs=1e-11 * fitted_objective(model, X, y)
    )
    (subproblem,) = methods
    assert subproblem.pricer.n_read < subproblem.pricer.n_passes * X.shape[1]


def test_an_easy_problem_is_read_little_more_than_once(rng, methods):
    X, y = uneven_problem(rng, 100, 20_000)
    ConstrainedLasso(0.5 * np.abs(X.T @ y).max() / len(y)).fit(X.copy("F"), y)
    assert 20_000 <= methods[0].pricer.n_read < 30_000


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("column", [0, 1234, -1])
@pytest.mark.parametrize("alpha", [1e9, 0.1])
@pytest.mark.parametrize(
    ("value", "cause"), [(np.nan, "NaN"), (np.inf, "infinity"), (1e200, "too large")]
)
def test_a_bad_value_is_found_wherever_it_lies(rng, order, column, alpha, value, cause):
    X, y = uneven_problem(rng, 20)
    X[7, column], model = value, Lasso(alpha)
    with pytest.raises(ValueError, match=cause):
        model.fit(np.asarray(X, order=order), y)
    assert not hasattr(model, "coef_")


@pytest.mark.parametrize("order", "CF")
def test_long_readings_on_threads_change_nothing(rng, order):
    X, y = uneven_problem(rng, 200, 20_000)
    X, weights = np.asarray(X, order=order), 1 + np.arange(len(y)) % 3
    expected = Lasso(0.5).fit(X, y, weights)
    with threadpool_limits(2):
        found = Lasso(0.5).fit(X, y, weights)
        assert_array_equal(found.coef_, expected.coef_)
        X[3, -1] = np.nan
        with pytest.raises(ValueError, match="NaN"):
            Lasso(0.5).fit(X, y)


def test_the_result_repeats_exactly(rng):
    X, y = uneven_problem(rng)
    assert_array_equal(Lasso(0.2).fit(X, y).coef_, Lasso(0.2).fit(X, y).coef_)


@pytest.mark.parametrize("constraints", [None, "zero_sum"])
@pytest.mark.parametrize("n_used", [12, 90])
def test_a_warm_start_on_dependent_columns(rng, alone, constraints, n_used):
    X, y = correlated(30, 2000, 0.5)
    X[:, 1:6] = X[:, :1]
    cold = ConstrainedLasso(0.05, constraints=constraints, tol=1e-10).fit(X, y)
    warm = clone(cold).set_params(warm_start=True)
    warm.coef_ = np.zeros(2000)
    warm.coef_[:n_used] = np.resize([1, -1], n_used)
    value = fitted_objective(warm.fit(X, y), X, y)
    assert value == pytest.approx(fitted_objective(cold, X, y), rel=1e-9)


def test_a_large_sparse_support_takes_sweeps(rng, methods):
    X = sparse.csc_array(
        rng.standard_normal((1500, 2000)) * (rng.random((1500, 2000)) < 0.01)
    )
    y = rng.standard_normal(1500)
    model = ConstrainedLasso(1e-3, tol=1e-9).fit(X, y)
    assert np.count_nonzero(model.coef_) > 600
    assert len(methods) == 1 and methods[0].solvers.is_sweeping
    corr = X.T @ (y - model.predict(X)) / len(y)
    assert np.abs(corr).max() < model.alpha * (1 + 1e-7)


@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.parametrize("size", [1, 4])
def test_a_path_whose_first_scores_are_all_zero(size, positive):
    alphas, coefs, _ = lasso_path(np.eye(4, size), np.ones(4), positive=positive)
    assert_allclose(coefs, np.tile(1 - 4 * alphas, (size, 1)), atol=1e-12)


def test_an_alpha_that_overflows_is_refused():
    with pytest.raises(ValueError, match="overflows"):
        lasso_path(np.eye(4), np.ones(4), alphas=[1e308, 1])
    with pytest.raises(ValueError, match="overflows"):
        Lasso(1e308).fit(np.eye(4), np.ones(4))


def test_a_violation_that_underflows():
    y = np.append(5e-324, np.zeros(49))
    model = Lasso(alpha=0, fit_intercept=False).fit(np.full((50, 1), 1e10), y)
    assert_allclose(model.coef_, 0, atol=1e-300)


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_a_huge_first_row_of_tiny_weight_changes_nothing(rng, form):
    X, y = rng.standard_normal((30, 40)), rng.standard_normal(30)
    expected = Lasso(0.05).fit(X[1:], y[1:])
    X[0], y[0] = 1e15 * X[0], 1e15
    found = Lasso(0.05).fit(form(X), y, np.append(1e-45, np.ones(29)))
    assert_allclose(found.coef_, expected.coef_, atol=1e-9)
    assert found.intercept_ == pytest.approx(expected.intercept_)


@pytest.mark.parametrize("lost", [np.nan, np.inf])
def test_an_overflow_never_replaces_a_solution(lost):
    sound = Solution(*np.zeros((3, 1)), objective=1.0, gap=1.0)
    broken = sound._replace(objective=lost, gap=lost, floor=lost)
    assert better(sound, broken) is better(broken, sound) is sound
