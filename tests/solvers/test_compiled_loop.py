"""The engine takes a whole path in one call, under the quantile loss too."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import LinearConstraint
from sklearn.linear_model import Lasso, QuantileRegressor

from benchmarks import everyday, grid
from benchmarks.data import correlated
from sklearn_sparseopt import ConstrainedLasso
from sklearn_sparseopt._problem.dense import DenseDesign
from sklearn_sparseopt._solvers.engine import Engine

from .. import oracle
from ..random_problems import seeds


def solver_calls(run):
    """How many Python functions of the solvers are called."""
    names = []
    sys.setprofile(lambda frame, *_: names.append(frame.f_code.co_filename))
    try:
        run()
    finally:
        sys.setprofile(None)
    return sum("_solvers" in name for name in names)


@pytest.mark.parametrize("penalty", ["plain", "groups"])
@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_a_longer_path_makes_no_more_python_calls(loss, penalty):
    X, y = correlated(60, 400, 0.5)
    y, model = grid.outcome(loss, y / y.std()), grid.model(loss, penalty, "free", 400)
    short, long = (
        solver_calls(lambda n=n: model.path(X, y, alphas=n, eps=0.05)) for n in (3, 60)
    )
    assert 0 < long <= short


def rows_of(restriction, size):
    if restriction == "zero sum":
        return LinearConstraint(np.ones((1, size)), 0, 0)
    steps = np.diff(np.eye(20, size), axis=0)
    return LinearConstraint(steps, 0, np.inf) if restriction == "monotone" else None


@pytest.mark.parametrize("restriction", ["free", "positive", "zero sum", "monotone"])
@pytest.mark.parametrize("penalty", grid.PENALTIES)
@pytest.mark.parametrize("shape", [(40, 100), (300, 30)])
def test_a_quantile_path_stays_on_the_engine(methods, shape, penalty, restriction):
    X, y = correlated(*shape, 0.5, n_true=8)
    model = grid.model("quantile", penalty, restriction, X.shape[1])
    path = model.path(X, y, alphas=6, eps=0.05)
    # At the top of a path a whole edge is optimal, and envelopes may have to finish.
    assert sum(not isinstance(method, Engine) for method in methods) <= 1
    model.set_params(
        alpha=path.alphas[-1], constraints=rows_of(restriction, X.shape[1])
    )
    model.coef_, model.intercept_ = path.coefs[:, -1], path.intercepts[-1]
    best = oracle.lasso_optimum(model, X, y)
    excess = oracle.fitted_objective(model, X, y) - best
    assert abs(excess) <= path.dual_gaps[-1] + 1e-8 * best <= 1.1e-6 * best


@pytest.mark.parametrize("seed", seeds(12))
def test_barrier_steps_end_on_the_vertex(alone, seed):
    rng = np.random.default_rng(seed)
    X, y = correlated(rng.choice([30, 200]), 40, 0.5, n_true=5, seed=seed)
    weights, level = rng.uniform(0.2, 3, len(y)), rng.choice([0.1, 0.5, 0.8])
    ours = ConstrainedLasso(0.02, loss="quantile", quantile=level)
    ours.fit(sparse.csc_array(X) if seed % 2 else X, y, weights)
    theirs = QuantileRegressor(alpha=0.02, quantile=level).fit(X, y, weights)
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-8)


@pytest.mark.parametrize("order", "CF")
def test_a_dense_truth_brings_in_all_columns(methods, order):
    X, y = correlated(1500, 300, 0.0, n_true=300)
    model = ConstrainedLasso(0.3, tol=1e-10).fit(np.asarray(X, order=order), y)
    assert np.count_nonzero(model.coef_) < 280 and methods[0].working_set.width == 300
    assert_allclose(model.coef_, Lasso(0.3, tol=1e-12).fit(X, y).coef_, atol=1e-4)


@pytest.mark.parametrize("loss", ["squared", "classes"])
def test_tall_sparse_columns_give_the_steps_of_dense_ones(alone, rng, loss):
    """They are met in tiles. With the same Gram matrix, a rough fit ends alike."""
    X = rng.random((20_000, 8)) * (rng.random((20_000, 8)) < 0.3)
    y = grid.outcome(loss, X @ rng.standard_normal(8) + rng.standard_normal(20_000))
    model = grid.model(loss, "plain", "free", 8).set_params(alpha=1e-3, tol=1e-3)
    model.set_params(fit_intercept=False, solver="active_set")
    tiled = model.fit(sparse.csc_array(X), y).coef_
    error = tiled - model.fit(X, y).coef_
    # With four classes, a column's coefficients can shift together at no cost.
    assert_allclose(
        np.diff(error, axis=0) if loss == "classes" else error, 0, atol=1e-8
    )


@pytest.mark.parametrize("share", [0.1, 0.01])
@pytest.mark.parametrize("name", ["1,000 x 100", "one-hot"])
def test_barrier_steps_recover_after_many_newcomers(alone, name, share):
    """From too small a first gap they diverge, or need many more rounds."""
    X, y = everyday.design(name)
    model = ConstrainedLasso(loss="quantile", quantile=0.8)
    model.set_params(alpha=share * model.path(X, y, alphas=1).alphas[0]).fit(X, y)
    assert model.n_iter_ <= 8


def test_a_perfect_quantile_fit_is_kept_at_all_lower_alphas():
    X, y = correlated(20, 200, 0.5, n_true=8)
    path = ConstrainedLasso(loss="quantile").path(X, y, alphas=20, eps=0.02)
    assert_allclose(X @ path.coefs[:, -1] + path.intercepts[-1], y, atol=1e-8)
    assert_array_equal(path.coefs[:, -1], path.coefs[:, -4])


def test_a_single_fit_reads_the_columns_only_in_the_engine(monkeypatch):
    X, y = correlated(60, 400, 0.5)
    expected = Lasso(0.5, tol=1e-12).fit(X, y).coef_
    monkeypatch.setattr(DenseDesign, "correlate_many", None)
    assert_allclose(ConstrainedLasso(0.5).fit(X, y).coef_, expected, atol=1e-6)


@pytest.mark.parametrize("loss", ["squared", "sqrt"])
def test_sweeps_centre_the_gram_matrix_of_sparse_columns(alone, methods, rng, loss):
    """With a wrong one, they would not end where they do on dense columns."""
    levels = rng.integers(20, size=(3000, 6))
    X = np.eye(20)[levels].reshape(3000, -1) * rng.uniform(1, 2, (3000, 120))
    y = X @ rng.standard_normal(120) + rng.standard_normal(3000)
    model = grid.model(loss, "groups", "zero sum", 120).set_params(alpha=0.003)
    found = model.fit(sparse.csc_array(X), y).coef_
    assert model.n_iter_ <= 5
    assert_allclose(found, model.fit(X, y).coef_, atol=1e-3)
