"""Tall least squares on columns that depend on each other, exactly or nearly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LassoCV, enet_path
from sklearn.preprocessing import scale

import sklearn_sparseopt
from benchmarks.data import correlated
from sklearn_sparseopt import ConstrainedLasso, lasso_path
from sklearn_sparseopt._problem.chain import Chain
from sklearn_sparseopt._problem.elastic_net import ElasticNet
from sklearn_sparseopt._problem.groups import Groups
from sklearn_sparseopt._solvers import driver

from .. import oracle
from ..random_problems import random_restrictions, random_weights, seeds

N_ROWS = 900


@pytest.fixture
def strengths_left(monkeypatch):
    """For each route, whether it had the data's rows, and how many strengths it got."""
    routes, follow = [], driver._follow

    def noting(problem, lams, *others):
        on_data = problem.design.n_samples > N_ROWS / 2
        routes.append(("data" if on_data else "factor", len(lams)))
        return follow(problem, lams, *others)

    monkeypatch.setattr(driver, "_follow", noting)
    return routes


def dependent_design(rng, kind):
    X, y = correlated(N_ROWS, 6, 0.5, n_true=3, seed=rng.integers(1000))
    levels = np.hstack([np.eye(3)[rng.integers(3, size=N_ROWS)] for _ in range(2)])
    others = {
        "levels": levels,
        "rounded levels": scale(levels).astype(np.float32),
        "copies": X * [1, -1, 1, 2, 1, 0],
        "near copies": X + 1e-6 * rng.standard_normal(X.shape),
    }[kind]
    return np.c_[X, others], y + others[:, 0]


@pytest.mark.parametrize("kind", ["levels", "rounded levels", "copies", "near copies"])
@pytest.mark.parametrize("seed", seeds(4))
def test_gaps_bound_the_error_on_the_data_themselves(strengths_left, kind, seed):
    rng = np.random.default_rng(seed)
    (X, y), weights = dependent_design(rng, kind), random_weights(rng, N_ROWS)
    model = ConstrainedLasso(tol=1e-5, **random_restrictions(rng, 12))
    model.set_params(penalty_weights=rng.uniform(0.5, 2, 12))
    path = model.path(X, y, alphas=np.geomspace(0.3, 0.01, 8), sample_weight=weights)
    assert [route for route, _ in strengths_left] == ["factor"]
    oracle.assert_true_gaps_at_both_ends(model, path, X, y, weights)


def test_cross_validation_on_all_levels_of_factors(strengths_left, rng):
    X, y = dependent_design(rng, "levels")
    model = sklearn_sparseopt.LassoCV(tol=1e-6).fit(X, y)
    expected = LassoCV(tol=1e-12).fit(X, y)
    assert strengths_left[:5] == [("factor", 100)] * 5
    assert_allclose(model.mse_path_, expected.mse_path_, rtol=1e-6)


def test_several_tasks(strengths_left, rng):
    X, y = dependent_design(rng, "copies")
    targets = np.c_[y, X[:, 1] + rng.random(N_ROWS)]
    alphas, coefs, _ = lasso_path(X, targets, alphas=12, tol=1e-7)
    settings = {"l1_ratio": 1, "tol": 1e-10, "max_iter": 100_000}
    expected = enet_path(X, targets, alphas=alphas, **settings)[1]
    assert_allclose(X @ coefs, X @ expected, atol=1e-3)
    assert strengths_left == [("factor", 12)]


def hidden_effect(rng):
    """``y`` needs the difference of two columns, which is below the Gram's rounding."""
    column, hidden, noise = rng.standard_normal((3, N_ROWS))
    return np.c_[column, column + 1e-7 * hidden], column + hidden + noise


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_penalty_too_weak_to_bound_the_error_goes_back_to_the_data(
    strengths_left, rng
):
    X, y = hidden_effect(rng)
    alphas = np.geomspace(0.1, 1e-10, 10)
    path = ConstrainedLasso(fit_intercept=False, tol=1e-4).path(X, y, alphas=alphas)
    (first, _), (second, n_left) = strengths_left[:2]
    assert (first, second) == ("factor", "data") and 0 < n_left < 10

    def objective(coef):
        return np.mean((y - X @ coef) ** 2) / 2 + alphas[-1] * np.abs(coef).sum()

    unpenalized = np.linalg.lstsq(X, y, rcond=None)[0]
    assert objective(path.coefs[:, -1]) - path.dual_gaps[-1] <= objective(unpenalized)


def test_an_unpenalised_column_leaves_no_bound(strengths_left, rng):
    X, y = hidden_effect(rng)
    ConstrainedLasso(penalty_weights=[0, 1]).path(X, y, alphas=[0.3, 0.1, 0.03])
    assert {route for route, _ in strengths_left} == {"data"}


def test_the_gap_includes_the_error_of_the_factor(rng):
    """One that left it out would be at rounding level, since the solves are exact."""
    X, y = hidden_effect(rng)
    model = ConstrainedLasso(fit_intercept=False, tol=1e-4)
    path = model.path(X, y, alphas=[0.3, 0.1, 0.03])
    left_out = abs((X[:, 1] - X[:, 0]) @ y) / np.linalg.norm(X[:, 0])
    assert (path.dual_gaps >= left_out * np.linalg.norm(y) / N_ROWS / 2).all()


@pytest.mark.parametrize("kind", ["net", "groups", "sparse groups", "chain"])
def test_the_least_slope_is_a_close_lower_bound(rng, kind):
    norms, scales = np.r_[0, rng.uniform(1, 3, 3)], rng.uniform(0.2, 5, 4)
    net = ElasticNet.build(4, weights=rng.uniform(1, 3, 4), l1_ratio=0.6)
    labels = np.array([0, 0, 1, 1])
    penalty = {
        "net": net.rescaled(scales),
        "groups": Groups.build(net, labels, 1.0).rescaled(scales),
        "sparse groups": Groups.build(net, labels, 0.5).rescaled(scales),
        "chain": Chain(4, 0.0, True, True, False),
    }[kind].at(2.0)
    points = 1e-6 * rng.standard_normal((3000, 4)) ** 5
    least = min(penalty.value(w) / (norms @ np.abs(w)) for w in points)
    assert 0.8 * least <= 2.0 * penalty.least_slope(norms) <= least


@pytest.mark.filterwarnings("error")
def test_a_huge_strength_on_tiny_columns(strengths_left, rng):
    X, y = dependent_design(rng, "levels")
    path = ConstrainedLasso().path(X * 1e-20, y, alphas=np.geomspace(1e300, 1e299, 8))
    assert not path.coefs.any() and strengths_left == [("factor", 8)]
