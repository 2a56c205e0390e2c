"""Group penalties and standardisation under every loss, against Clarabel."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import LinearConstraint

from benchmarks.data import correlated
from sklearn_sparseopt import (
    ConstrainedLasso,
    LogContrastLogistic,
    MultiTaskElasticNet,
    lasso_path,
)
from sklearn_sparseopt._problem.elastic_net import ElasticNet
from sklearn_sparseopt._problem.groups import Groups

from .. import oracle
from ..random_problems import random_lasso, random_robust_lasso, seeds
from .test_interior_point import assert_optimal


def with_groups(seed, X, settings):
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 2 + X.shape[1] // 2)
    return settings | {
        "feature_groups": rng.integers(count, size=X.shape[1]),
        "group_ratio": rng.choice([1, 1, 0.5, 0.05]),
        "standardize": rng.random() < 0.3,
    }


@pytest.mark.parametrize("seed", seeds(150))
def test_the_squared_loss(seed):
    X, y, weights, settings = random_lasso(seed, with_rows=seed % 2 == 0)
    model = ConstrainedLasso(**with_groups(seed, X, settings))
    given = sparse.csr_array(X) if seed % 3 == 0 else X
    assert_optimal(model.fit(given, y, weights), X, y, weights)


@pytest.mark.parametrize("seed", seeds(40))
@pytest.mark.parametrize("loss", ["huber", "sqrt"])
def test_robust_losses(loss, seed):
    X, y, weights, settings = random_robust_lasso(seed, loss)
    model = ConstrainedLasso(**with_groups(seed, X, settings))
    given = sparse.csr_array(X) if seed % 3 == 0 else X
    assert_optimal(model.fit(given, y, weights), X, y, weights)


@pytest.mark.parametrize("seed", seeds(12))
def test_classes_under_a_zero_sum(seed):
    X, y = correlated(50, 16, 0.5, n_true=4, seed=seed)
    count = 2 + seed % 2
    labels = np.digitize(y, np.quantile(y, np.arange(1, count) / count))
    settings = with_groups(seed, X, {"l1_ratio": 1 if seed % 3 else 0.7})
    del settings["standardize"]
    model = LogContrastLogistic(0.03, log_transform=False, **settings).fit(X, labels)

    def goal(W, b):
        scores = X @ W.T + np.ones((50, 1)) @ b
        scores = cp.hstack([np.zeros((50, 1)), scores]) if count == 2 else scores
        losses = cp.log_sum_exp(scores, axis=1) - scores[np.arange(50), labels]
        return cp.mean(losses) + sum(oracle.elastic_net(model, w) for w in W)

    W, b = cp.Variable(model.coef_.shape), cp.Variable((1, len(model.coef_)))
    best = oracle.minimize(goal(W, b), [cp.sum(W, axis=1) == 0])
    found = goal(cp.Constant(model.coef_), model.intercept_[np.newaxis]).value
    assert -1e-7 <= found - best <= model.dual_gap_ + 1e-8
    assert_allclose(model.coef_.sum(axis=1), 0, atol=1e-10)


@pytest.mark.parametrize("tol", [0.3, 1e-8])
@pytest.mark.parametrize("seed", seeds(8))
def test_tasks(seed, tol):
    X, y = correlated(30, [8, 90][seed % 2], 0.9, n_true=5, seed=seed)
    X *= np.abs(X) > 0.6
    Y = np.c_[y, X[:, :3] + y[::-1, None]]
    model = MultiTaskElasticNet(0.05, l1_ratio=[1, 0.6][seed // 2 % 2], tol=tol)
    model.fit(sparse.csr_array(X) if seed > 3 else X, Y)

    def goal(W, b):
        penalty = model.l1_ratio * cp.sum(cp.norm(W, axis=0))
        penalty += (1 - model.l1_ratio) * cp.sum_squares(W) / 2
        return cp.sum_squares(Y - X @ W.T - np.ones((30, 1)) @ b) / 60 + 0.05 * penalty

    best = oracle.minimize(goal(cp.Variable(model.coef_.shape), cp.Variable((1, 4))))
    found = goal(cp.Constant(model.coef_), model.intercept_[np.newaxis]).value
    assert -1e-8 <= found - best <= model.dual_gap_ + 1e-8
    assert model.dual_gap_ <= tol * found


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("solver", ["cd", "newton"])
@pytest.mark.parametrize("settings", [{}, {"group_ratio": 0.5, "bounds": (-0.2, 1)}])
def test_the_gap_of_an_unfinished_fit_is_an_upper_bound(solver, settings):
    X, y = correlated(40, 1500, 0.8)
    model = ConstrainedLasso(0.02, feature_groups=np.arange(1500) // 3, **settings)
    model.set_params(solver=solver, tol=0.5, max_iter=1).fit(X, y)
    excess = oracle.fitted_objective(model, X, y) - oracle.lasso_optimum(model, X, y)
    assert 1e-6 < excess <= model.dual_gap_


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"group_ratio": 0.3, "l1_ratio": 0.8},
        {"positive": True, "standardize": True},
        {"penalty_weights": np.arange(120) // 7},
        {"constraints": LinearConstraint(np.ones((1, 120)), 0, 0)},
        {"loss": "huber"},
    ],
    ids=lambda settings: "-".join(settings),
)
def test_a_path_starts_where_the_first_group_enters(settings, form):
    X, y = correlated(40, 120, 0.7, n_true=6)
    model = ConstrainedLasso(feature_groups=np.arange(120) // 4, **settings)
    path = model.path(form(X), y, alphas=30, eps=0.02)
    below = model.set_params(alpha=0.99 * path.alphas[0]).fit(X, y).coef_
    first = 4 * ("penalty_weights" in settings)
    assert not path.coefs[first:, 0].any() and below[first:].any()
    for k in (1, 14, 29):
        model.alpha, model.dual_gap_ = path.alphas[k], path.dual_gaps[k]
        model.coef_, model.intercept_ = path.coefs[:, k], path.intercepts[k]
        assert_optimal(model, X, y)


@pytest.mark.parametrize("seed", seeds(10))
def test_the_prox_and_its_jacobian(seed):
    rng = np.random.default_rng(seed)
    v, steps, weights = 3 * rng.standard_normal(12), *rng.uniform(0.3, 2, (2, 12))
    model = ConstrainedLasso(0.8, penalty_weights=weights, l1_ratio=0.9)
    model.set_params(**with_groups(seed, np.eye(12), {}))
    labels = np.unique(model.feature_groups, return_inverse=True)[1]
    net = ElasticNet.build(12, weights=weights, lower=-1.0, l1_ratio=0.9)
    penalty = Groups.build(net, labels, model.group_ratio).at(0.8)
    point, basis = penalty.prox(v, steps)

    w = cp.Variable(12)
    distance = cp.sum_squares((w - v) / np.sqrt(steps)) / 2
    oracle.minimize(distance + oracle.elastic_net(model, w), [w >= -1])
    assert_allclose(point, w.value, atol=1e-4)
    move = rng.standard_normal(12)
    slope = (penalty.prox(v + 1e-7 * steps * move, steps)[0] - point) / 1e-7
    assert_allclose(basis.expand(basis.reduce(move)), slope, atol=1e-5)


@pytest.mark.parametrize("form", [np.asfortranarray, np.array, sparse.csc_array])
@pytest.mark.parametrize("n_tasks", [1, 5])
@pytest.mark.parametrize("seed", seeds(4))
def test_wide_paths_meet_the_optimality_conditions(seed, n_tasks, form):
    """Columns of many sizes let the pricer skip some groups, and not others."""
    rng = np.random.default_rng(seed)
    X = correlated([30, 200][seed % 2], 1200, 0.8, seed=seed)[0]
    X *= (np.abs(X) > 0.8) * rng.lognormal(size=400).repeat(3)
    Y = X[:, ::50] @ rng.standard_normal((24, n_tasks)) + rng.random((len(X), n_tasks))
    if n_tasks > 1:
        labels, radius = np.arange(1200), 1
        alphas, coefs, gaps = lasso_path(form(X), Y, alphas=40, eps=0.01, tol=1e-9)
    else:
        labels, radius = np.arange(1200) // 3, np.sqrt(3)
        model = ConstrainedLasso(feature_groups=labels, fit_intercept=False, tol=1e-9)
        alphas, coefs, gaps = model.path(form(X), Y[:, 0], alphas=40, eps=0.01)
    for alpha, W in zip(alphas, coefs.reshape(n_tasks, 1200, 40).T, strict=True):
        corr = X.T @ (Y - X @ W) / (len(X) * alpha * radius)
        pulls, sizes = (np.bincount(labels, (v**2).sum(axis=1)) for v in (corr, W))
        along = np.bincount(labels, (corr * W).sum(axis=1))
        assert pulls.max() < 1 + 1e-6
        assert along.sum() == pytest.approx(np.sqrt(sizes).sum(), rel=1e-5)
    assert gaps.max() < 1e-9 * np.sum(Y**2)
