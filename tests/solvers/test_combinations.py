"""The engine alone takes each smooth loss with each penalty and constraint."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import LinearConstraint
from sklearn.exceptions import ConvergenceWarning

from benchmarks import grid
from benchmarks.data import correlated
from sklearn_sparseopt import ConstrainedLasso, ConstrainedLogistic, ConstrainedPoisson
from sklearn_sparseopt._solvers.engine import Engine
from sklearn_sparseopt._solvers.envelopes import Envelopes
from sklearn_sparseopt.constraints import GroupSums, Monotone

from .. import oracle
from ..random_problems import random_lasso, random_likelihood, random_sparse, seeds
from . import test_interior_point as regression
from . import test_likelihoods as likelihoods
from .test_groups import with_groups

pytestmark = pytest.mark.filterwarnings("ignore:Unpenalised columns separate")
SMOOTH = ["squared", "Huber", "logistic", "classes", "Poisson", "Cox"]


def one_hot(rng, n_samples, n_factors):
    """Factors of five levels, whose effects sum to zero of their own accord."""
    levels = rng.integers(5, size=(n_samples, n_factors))
    X = np.eye(5)[levels].reshape(n_samples, -1)
    y = X[:, :30] @ rng.standard_normal(30) + rng.standard_normal(n_samples)
    return sparse.csc_array(X), y


@pytest.mark.parametrize("restriction", grid.RESTRICTIONS)
@pytest.mark.parametrize("penalty", ["groups", "sparse groups"])
@pytest.mark.parametrize("loss", SMOOTH)
@pytest.mark.parametrize("is_one_hot", [False, True])
def test_a_path_needs_no_other_method(
    rng, methods, is_one_hot, loss, penalty, restriction
):
    X, y = one_hot(rng, 400, 12) if is_one_hot else correlated(60, 200, 0.5)
    y = grid.outcome(loss, (y - y.mean()) / y.std())
    model = grid.model(loss, penalty, restriction, X.shape[1])
    path = model.path(X, y, alphas=8, eps=0.1)
    assert {type(method) for method in methods} == {Engine}
    assert not path.coefs[..., 0].any() and path.coefs[..., 1].any()
    model.set_params(alpha=path.alphas[-1], solver="newton", tol=1e-7).fit(X, y)
    assert_allclose(path.coefs[..., -1].ravel(), model.coef_.ravel(), atol=1e-2)


@pytest.mark.parametrize("family", likelihoods.FAMILIES)
@pytest.mark.parametrize("seed", seeds(16))
def test_groups_under_a_likelihood(seed, family):
    X, y, given, settings = random_likelihood(seed, family)
    settings["alpha"] = settings["alpha"] or 0.01  # zero can separate the classes
    model = likelihoods.FAMILIES[family](**with_groups(seed, X, settings))
    model.fit(sparse.csr_array(X) if seed % 3 == 0 else X, y, **given)
    likelihoods.assert_optimal(model, X, y, given)


def test_sweeps_by_name_take_constraints():
    """A solver that is asked for has no fallback, so it may warn once in a while."""
    n_warned = 0
    for seed in range(60):
        X, y, weights, settings = random_lasso(seed, with_rows=True)
        try:
            model = ConstrainedLasso(solver="cd", **settings).fit(X, y, weights)
        except ConvergenceWarning:
            n_warned += 1
        else:
            regression.assert_optimal(model, X, y, weights)
    assert n_warned <= 3


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize("shape", [(200, 40), (40, 120)])
@pytest.mark.parametrize("seed", seeds(8))
def test_groups_under_a_zero_sum_on_mixed_units(seed, shape, standardize):
    X, y = correlated(*shape, 0.5, n_true=8, seed=seed)
    X = X * 10 ** np.random.default_rng(seed).uniform(-3, 4, shape[1])
    total = LinearConstraint(np.ones((1, shape[1])), 0, 0)
    model = ConstrainedLasso(0.1, constraints=total, standardize=standardize)
    model.set_params(feature_groups=np.arange(shape[1]) // 4).fit(X, y)
    value = oracle.fitted_objective(model, X, y)
    assert model.dual_gap_ <= 1e-6 * value
    assert abs(model.coef_.sum()) <= 1e-11 * np.abs(model.coef_).sum()
    assert value <= oracle.lasso_optimum(model, X, y) * (1 + 1e-5)


@pytest.mark.parametrize("seed", seeds(16))
def test_sparse_groups_in_order_on_mixed_units(seed):
    """Checks that come too often would undo the multipliers' slow progress."""
    rng, (X, y) = np.random.default_rng(seed), correlated(200, 40, 0.5, 8, seed)
    X = (X + rng.normal(size=40)) * 10 ** rng.uniform(-2, 4, 40)
    model = ConstrainedLasso(0.02, group_ratio=0.5, standardize=True)
    model.set_params(
        feature_groups=np.arange(40) // 4, constraints=Monotone(list(range(15)))
    )
    model.fit(X, y / y.std())
    assert np.diff(model.coef_[:15]).min() >= -1e-11 * np.abs(model.coef_).max()
    assert model.dual_gap_ <= 1e-6 * oracle.fitted_objective(model, X, y / y.std())


@pytest.mark.parametrize("kind", [ConstrainedLogistic, ConstrainedPoisson])
def test_groups_leave_a_sparse_design_sparse(rng, kind):
    X = sparse.csc_array(random_sparse(rng, (20_000, 400), 0.005))
    y = rng.logistic(X @ rng.standard_normal(400)) > 0
    model = kind(1e-5, feature_groups=np.arange(400) // 20)
    tracemalloc.start()
    model.fit(X, y * 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert model.coef_.all()
    assert peak < 8 * X.shape[0] * X.shape[1] / 3


def test_many_disjoint_sums_take_sweeps(methods, alone):
    X, y = correlated(100, 3000, 0.5)
    sums = GroupSums(list(np.arange(3000) // 3), total=0)
    model = ConstrainedLasso(0.2, constraints=sums).fit(X, y)
    assert methods[0].solvers.is_sweeping
    assert_allclose(model.coef_.reshape(-1, 3).sum(axis=1), 0, atol=1e-12)
    # A triple is optimal if one multiplier brings all its correlations within alpha.
    corr = (X.T @ (y - model.predict(X)) / len(y)).reshape(-1, 3)
    assert np.ptp(corr, axis=1).max() == pytest.approx(2 * 0.2, rel=1e-3)


@pytest.mark.parametrize(
    "settings",
    [{}, {"constraints": LinearConstraint(np.ones((1, 200)), 0, 0)}, {"l1_ratio": 0.5}],
)
def test_a_square_root_path_stops_solving_at_a_perfect_fit(methods, settings):
    X, y = correlated(30, 200, 0.5, n_true=10)
    model = ConstrainedLasso(loss="sqrt", **settings)
    path = model.path(X, y, alphas=40, eps=1e-3)
    kinds = [type(method) for method in methods]
    assert set(kinds) == {Engine, Envelopes} and kinds.count(Envelopes) < 10
    model.set_params(alpha=path.alphas[-1])
    model.coef_, model.intercept_ = path.coefs[:, -1], path.intercepts[-1]
    assert_allclose(model.predict(X), y, atol=1e-6)
    best = oracle.lasso_optimum(model, X, y)
    assert oracle.fitted_objective(model, X, y) == pytest.approx(best, rel=2e-6)
