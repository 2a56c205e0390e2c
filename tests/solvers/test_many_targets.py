"""Targets as a batch, against Clarabel and against fitting each one alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import LinearConstraint, nnls
from sklearn import linear_model
from sklearn.base import clone
from threadpoolctl import threadpool_limits

from sklearn_sparseopt import ConstrainedLasso, Lasso
from sklearn_sparseopt._methods.batch import many_targets
from sklearn_sparseopt._problem import feasibility

from .. import oracle
from ..random_problems import (
    random_design,
    random_lasso,
    random_target,
    random_weights,
    seeds,
)


@pytest.fixture
def only_in_a_batch(monkeypatch):
    monkeypatch.delattr(many_targets, "solve")


def targets_for(rng, X, count=12):
    """Among them a constant, a column of X, and an exact mixture of columns."""
    Y = np.transpose([random_target(rng, X) for _ in range(count)])
    Y[:, 2], Y[:, 3], Y[:, 4] = 1, X[:, -1], X[:, :2].mean(axis=1)
    return Y


def assert_each_is_optimal(model, X, Y, weights, rng):
    model.fit(X, Y, weights)
    single, intercepts = clone(model), np.broadcast_to(model.intercept_, Y.shape[1])
    for k in [3, *rng.choice(Y.shape[1], 2)]:
        single.coef_, single.intercept_, y = model.coef_[k], intercepts[k], Y[:, k]
        best = oracle.lasso_optimum(single, X, y, weights)
        excess = oracle.fitted_objective(single, X, y, weights) - best
        error = 1e-9 * best + 1e-10
        assert -error <= excess <= model.dual_gap_[k] + error
        assert model.dual_gap_[k] <= model.tol * best + error
    if (rows := model.constraints) is not None:
        values, margin = model.coef_ @ rows.A.T, 1e-9 * np.abs(model.coef_).max()
        assert (rows.lb - margin <= values).all() and (values <= rows.ub + margin).all()
    assert not model.positive or model.coef_.min() >= 0


@pytest.mark.parametrize("seed", seeds(50))
def test_under_any_constraints(seed):
    rng = np.random.default_rng(seed)
    X, _, weights, settings = random_lasso(80_000 + seed, with_rows=seed % 3 > 0)
    Y, X = targets_for(rng, X), sparse.csr_array(X) if seed % 4 == 0 else X
    assert_each_is_optimal(ConstrainedLasso(**settings), X, Y, weights, rng)


@pytest.mark.parametrize("seed", seeds(60))
def test_signs_and_sums_to_one(seed):
    rng = np.random.default_rng(seed)
    X = random_design(rng)
    model = ConstrainedLasso(
        rng.choice([0, 1e-9, 0.01, 0.3]),
        constraints=LinearConstraint(np.ones((1, X.shape[1])), 1, 1)
        if seed % 3
        else None,
        positive=seed % 2 == 0,
        l1_ratio=rng.choice([1, 1, 0.5]),
        fit_intercept=bool(rng.integers(2)),
    )
    model.alpha = 0.01 if model.alpha == 1e-9 and X.shape[1] >= len(X) else model.alpha
    assert_each_is_optimal(
        model, X, targets_for(rng, X), random_weights(rng, len(X)), rng
    )


@pytest.mark.parametrize(
    "settings",
    [
        {"constraints": "sum_to_one", "positive": True, "alpha": 0},
        {"constraints": "sum_to_one", "alpha": 0.1, "l1_ratio": 0.7},
        {"constraints": "zero_sum", "alpha": 0.1, "bounds": (-0.5, 1)},
        {"alpha": 0.1, "penalty_weights": np.full(20, 3)},
    ],
)
def test_a_batch_gives_what_single_fits_do(rng, settings, monkeypatch):
    X = rng.standard_normal((50, 20)) + 3
    Y, model = (
        X[:, :5] @ rng.random((5, 30)) / 2,
        ConstrainedLasso(**settings, tol=1e-9),
    )
    Y += rng.standard_normal(Y.shape)
    singles = [clone(model).fit(X, y) for y in Y.T]
    monkeypatch.delattr(many_targets, "solve")
    model.fit(X, Y)
    for name in ("coef_", "intercept_", "multipliers_"):
        expected = [getattr(single, name) for single in singles]
        assert_allclose(getattr(model, name), expected, atol=1e-9)
    assert_array_equal(model.coef_ == 0, [single.coef_ == 0 for single in singles])


def test_non_negative_least_squares_with_a_close_fit(rng, only_in_a_batch):
    X = rng.random((60, 15))
    Y = X @ rng.standard_normal((15, 40)).clip(0) + 1e-6 * rng.standard_normal((60, 40))
    model = ConstrainedLasso(0, positive=True, fit_intercept=False).fit(X, Y)
    assert_allclose(model.coef_, [nnls(X, y)[0] for y in Y.T], atol=1e-10)


@pytest.mark.parametrize("order", "CF")
def test_the_stand_in_on_any_number_of_threads(rng, only_in_a_batch, order):
    X = rng.standard_normal((80, 30))
    Y = np.array(rng.standard_normal((80, 300)) + X[:, :1], order=order)
    original, theirs = Y.copy(), linear_model.Lasso(0.05, tol=1e-14).fit(X, Y)
    serial = Lasso(0.05, tol=1e-10).fit(X, Y)
    with threadpool_limits(2):
        assert_array_equal(clone(serial).fit(X, Y).coef_, serial.coef_)
    assert_allclose(serial.coef_, theirs.coef_, atol=1e-9)
    assert_allclose(serial.intercept_, theirs.intercept_, atol=1e-9)
    assert_array_equal(Y, original)


def test_supports_too_large_for_a_batch(rng):
    X, Y = rng.standard_normal((700, 500)), rng.standard_normal((700, 30))
    Y[:, :2] *= 1e-3
    model = Lasso(1e-3, tol=1e-9).fit(X, Y)
    assert np.count_nonzero(model.coef_[5]) > 450
    assert_allclose(model.coef_[5], clone(model).fit(X, Y[:, 5]).coef_, atol=1e-5)


def test_one_huge_target_among_many_is_refused(rng):
    X, Y = rng.standard_normal((20, 5)), rng.standard_normal((20, 500))
    Y[3, 400] = 1e200
    with (
        threadpool_limits(2),
        pytest.raises(ValueError, match="y has values too large"),
    ):
        Lasso().fit(X, Y)


@pytest.mark.parametrize(
    "settings",
    [
        {"constraints": "sum_to_one", "positive": True},
        {"constraints": "sum_to_one", "bounds": (0.01, 0.03)},
        {
            "constraints": LinearConstraint(
                np.repeat(np.eye(4), 10, 1), [1, -2, 0, 3], 4
            )
        },
        {"constraints": LinearConstraint(np.cos(np.outer(range(9), range(40))), 1, 1)},
    ],
)
def test_plain_feasibility_takes_no_linear_programme(rng, monkeypatch, settings):
    X, y = rng.standard_normal((20, 40)), rng.standard_normal(20)
    monkeypatch.delattr(feasibility, "minimize_linear")
    model = ConstrainedLasso(0.01, **settings).fit(X, y)
    if model.constraints == "sum_to_one":
        model.constraints = LinearConstraint(np.ones((1, 40)), 1, 1)
    expected = pytest.approx(oracle.lasso_optimum(model, X, y), rel=1e-7)
    assert oracle.fitted_objective(model, X, y) == expected
