"""Bands and graphs take sparse factors under every loss, and the kernels they use."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial import Delaunay

import sklearn_sparseopt as so
from sklearn_sparseopt._linalg.band import BandLU
from sklearn_sparseopt._linalg.elimination import column_counts
from sklearn_sparseopt._linalg.sparse_gram import SparseGram
from sklearn_sparseopt._solvers.interior_point.solver import InteriorPoint
from sklearn_sparseopt._solvers.routing import choice
from sklearn_sparseopt.constraints import Equal, Monotone, Polynomial, Soft

from ..random_problems import random_sparse, seeds
from ..soft_problems import LOSSES, assert_optimal, model_and_target


def structure(name, size, rng):
    """A rule, and coefficients that nearly meet it."""
    places, nodes = rng.random((size, 2)), rng.permutation(size)
    if name == "map":
        pairs = Delaunay(places).simplices[:, [0, 1, 1, 2, 0, 2]].reshape(-1, 2)
        return Equal(graph=pairs.tolist()), 1.0 * (places[:, 0] > 0.5)
    if name == "tree":
        pairs = np.c_[nodes[1:], nodes[np.arange(size - 1) // 2]]
        return Equal(graph=pairs.tolist()), np.argsort(nodes) / size
    rule = Polynomial() if name == "trend" else Equal()
    return rule, np.sin(np.linspace(0, 7, size))


@pytest.mark.parametrize("name", ["chain", "trend", "map", "tree"])
@pytest.mark.parametrize("loss", LOSSES)
def test_every_loss_ends_on_the_first_method(alone, methods, loss, name, rng):
    rule, coef = structure(name, size := 300, rng)
    X = sparse.vstack([sparse.eye_array(size)] * 2, "csc")
    model, y = model_and_target(loss, X @ coef, rng)
    tau = (10 if name == "trend" else 0.5) / size
    model.set_params(alpha=0.01 / size, constraints=Soft(rule, tau)).fit(X, y)
    assert isinstance(methods[0], InteriorPoint) or name == "chain"  # which may pivot
    assert_optimal(model, X, y)


@pytest.mark.parametrize("name", ["map", "tree"])
def test_a_graph_in_any_order_is_factored_sparsely(methods, name, rng):
    rule, y = structure(name, 2000, rng)
    so.ConstrainedLasso(0, constraints=Soft(rule, 1e-4)).fit(sparse.eye_array(2000), y)
    assert not choice.factors_densely(methods[0]._problem)


@pytest.mark.parametrize("form", [sparse.csc_array, lambda X: X.toarray()])
@pytest.mark.parametrize("loss", ["squared_error", "quantile", "poisson"])
def test_a_bounded_fit_on_a_banded_design(methods, loss, form, rng):
    lags = np.arange(-12, 13)
    X = sparse.diags_array(np.exp(-(lags**2) / 32) / 10, offsets=lags, shape=(600, 600))
    model, y = model_and_target(loss, X @ np.sin(np.arange(600) / 30), rng)
    model.set_params(alpha=0, bounds=(-1, 1)).fit(form(X), y)
    assert isinstance(methods[-1], InteriorPoint)
    assert_optimal(model, sparse.csr_array(X), y)


def test_a_quantile_trend_on_a_large_map_loses_no_pivot(alone, rng):
    rule, coef = structure("map", size := 10_000, rng)
    model, y = model_and_target("quantile", coef, rng)
    model.set_params(alpha=0, constraints=Soft(rule, 0.3 / size))
    assert model.fit(sparse.eye_array(size), y).dual_gap_ < 1e-10


@pytest.mark.parametrize("first", [0, 3])
def test_separation_is_found_beside_many_rows(first, rng, recwarn):
    """A first count of zero can sink without end, and breaks no rising order."""
    y = np.r_[first, 1 + rng.poisson(np.linspace(1, 5, 2999))]
    model = so.ConstrainedPoisson(0, constraints=Soft(Monotone(), 1e-3))
    model.fit(sparse.eye_array(3000), y)
    assert ["separate" in str(w.message) for w in recwarn] == [True] * (first == 0)


@pytest.mark.parametrize("seed", seeds(5))
def test_a_band_is_solved_with_zeros_on_its_diagonal(seed):
    rng, width = np.random.default_rng(seed), 1 + seed % 4
    upper = np.tril(np.triu(rng.standard_normal((30, 30)), 1), width)
    rows, columns = map(np.ascontiguousarray, upper.nonzero())
    found = (given := rng.standard_normal((2, 30))).copy()
    BandLU(30, width, rows, columns, upper[rows, columns]).solve(found)
    assert_allclose(found @ (upper + upper.T), given, atol=1e-12 * np.abs(found).max())


def test_a_singular_band_is_refused():
    with pytest.raises(RuntimeError, match="singular"):
        BandLU(2, 1, np.array([0, 0, 1]), np.array([0, 1, 1]), np.ones(3))


def test_a_sparse_gram_matrix_follows_its_weights(rng):
    matrix, weights = (
        sparse.csr_array(random_sparse(rng, (40, 25), 0.1)),
        rng.random(40),
    )
    gram, dense = SparseGram(matrix), matrix.toarray()
    found = sparse.csc_array((gram.values(weights), gram.rows, gram.starts), (25, 25))
    assert_allclose(found.toarray(), np.triu(dense.T * weights @ dense))


def test_column_counts_are_those_of_the_dense_factor(rng):
    half, order = random_sparse(rng, (60, 60), 0.03), rng.permutation(60)
    matrix = sparse.csr_array(half + half.T + 30 * sparse.eye_array(60))
    pattern = matrix.indptr.astype(np.intp), matrix.indices.astype(np.intp)
    factor = np.linalg.cholesky(matrix.toarray()[np.ix_(order, order)])
    assert_array_equal(
        column_counts(*pattern, order, np.inf), (factor != 0).sum(axis=0)
    )
    assert column_counts(*pattern, order, 10) is None
