"""The active set on a chain penalty's intervals, found by scans of the design."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.data import correlated
from sklearn_sparseopt import FusedLasso, NearlyIsotonicRegressor
from sklearn_sparseopt._solvers.routing import choice

from ..random_problems import seeds
from .test_working_set import LAYOUTS, uneven_problem


def assert_optimal(model, X, y, weights):
    """No interval would rise or fall, and no scaling of the coefficients would help."""
    corr = X.T @ (weights * (y - model.predict(X))) / weights.sum()
    down, up = model.tau, model.tau * isinstance(model, FusedLasso)
    steps, inner = np.diff(model.coef_), np.ones(len(corr) - 1)
    penalty = model.alpha * np.abs(model.coef_).sum()
    penalty += up * steps[steps > 0].sum() - down * steps[steps < 0].sum()
    assert corr @ model.coef_ == pytest.approx(penalty, rel=1e-7)
    for sign, enter, leave in [(1, up, down), (-1, down, up)][: 2 - model.positive]:
        sums = np.r_[0, np.cumsum(sign * corr - model.alpha)]
        cheapest = np.minimum.accumulate(sums[:-1] + enter * np.r_[0, inner])
        gains = sums[1:] - leave * np.r_[inner, 0] - cheapest
        assert gains.max() < 1e-6 * (model.alpha + model.tau)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("seed", seeds(12))
def test_it_meets_the_optimality_conditions_by_itself(alone, seed, layout):
    rng = np.random.default_rng(seed)
    X, y = uneven_problem(rng)
    y += X[:, 1000 : 1000 + rng.integers(300)].sum(axis=1) / 4
    weights = rng.integers(3, size=len(y)) if seed % 2 else np.ones(len(y))
    top = np.abs(X.T @ y).max() / len(y)
    model = [NearlyIsotonicRegressor, FusedLasso][rng.integers(2)](
        top * rng.choice([0.1, 0.01, 0.001]),
        tau=top * rng.choice([0.3, 0.03, 0.001]),
        positive=bool(rng.random() < 0.3),
        fit_intercept=bool(rng.integers(2)),
        tol=1e-9,
    )
    model.fit(LAYOUTS[layout](X), y, weights if seed % 2 else None)
    assert_optimal(model, X, y, weights)


@pytest.mark.parametrize("size", [1, 2, 127, 128, 129, 700])
def test_an_interval_that_only_the_whole_chain_shows(alone, rng, size):
    X = np.asfortranarray(rng.standard_normal((40, size)))
    y = X.sum(axis=1)
    model = FusedLasso(0, tau=1e6, fit_intercept=False).fit(X, y)
    assert_allclose(model.coef_, 1)


def test_more_intervals_than_columns(alone, rng):
    X = rng.standard_normal((60, 6))
    y = X @ [1, 3, 6, 5, -2, -4]
    for tau in np.geomspace(0.01, 3, 8):
        model = FusedLasso(0.01, tau=tau, tol=1e-9).fit(X, y)
        assert_optimal(model, X, y, np.ones(60))


@pytest.mark.parametrize("limit", [1, 4])
def test_a_large_support_is_handed_on(monkeypatch, limit):
    monkeypatch.setattr(choice, "WIDEST_GRAM", limit)
    X, y = correlated(50, 600, 0.5)
    model = FusedLasso(0.02, tau=0.02, tol=1e-9).fit(X, y)
    assert len(np.unique(model.coef_)) > 20
    assert_optimal(model, X, y, np.ones(50))


@pytest.mark.parametrize("n_used", [9, 1000])
def test_a_warm_start_of_nested_intervals(n_used):
    X, y = correlated(30, 1000, 0.5)
    model = NearlyIsotonicRegressor(0.05, tau=0.1, tol=1e-9, warm_start=True)
    model.coef_ = np.zeros(1000)
    model.coef_[:n_used] = np.arange(n_used) // 3
    assert_optimal(model.fit(X, y), X, y, np.ones(30))


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("column", [0, 1234, -1])
@pytest.mark.parametrize("alpha", [1e9, 0.1])
def test_a_nan_is_found_wherever_it_lies(rng, order, column, alpha):
    X, y = uneven_problem(rng, 20)
    X[7, column] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        FusedLasso(alpha).fit(np.asarray(X, order=order), y)
