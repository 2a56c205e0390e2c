import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from sklearn_sparseopt._fitting.formulation import make_design
from sklearn_sparseopt._problem.design import Rows

LAYOUTS = {
    "C": np.ascontiguousarray,
    "F": np.asfortranarray,
    "float32 C": lambda X: X.astype(np.float32),
    "float32 F": lambda X: X.astype(np.float32, order="F"),
    "reversed rows": lambda X: X[::-1].copy()[::-1],
    "reversed columns": lambda X: np.asfortranarray(X[:, ::-1])[:, ::-1],
    "strided": lambda X: np.repeat(X, 2, axis=1)[:, ::2],
    "sparse": sparse.csr_array,
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("shape", [(1, 3), (7, 1), (1203, 60), (6, 8200)])
@pytest.mark.parametrize("center", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
def test_view_equals_the_explicit_matrix(rng, layout, shape, center, weighted):
    X = rng.integers(1, 9, shape) * (rng.random(shape) < 0.08) * 1.0
    X[:, 0] += 100
    s = (
        np.append(rng.integers(3, size=len(X) - 1), 1.0)
        if weighted
        else np.ones(len(X))
    )
    A = X - center * np.average(X, axis=0, weights=s)
    A = (np.sqrt(s / s[s > 0].mean())[:, None] * A)[s > 0]
    rows = Rows.weighted(len(X), s if weighted else None)
    design = make_design(LAYOUTS[layout](X), rows, center)
    index = np.arange(0, shape[1], 1 + shape[1] // 30)
    assert_allclose(design.columns(index), A[:, index].T, atol=1e-11)
    for view, matrix in [(design, A), (design.restrict(index), A[:, index])]:
        w, thetas = rng.standard_normal(matrix.shape[1]), rng.random((3, len(A)))
        assert_allclose(view.norms, np.linalg.norm(matrix, axis=0), atol=1e-7)
        assert_allclose(view.dot(w), matrix @ w, atol=1e-9)
        assert_allclose(view.correlate(thetas[0]), thetas[0] @ matrix, atol=1e-8)
        assert_allclose(view.correlate_many(thetas), thetas @ matrix, atol=1e-8)
        if len(w) < 100:
            assert_allclose(view.gram, matrix.T @ matrix, atol=1e-7)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("count", [2, 9, 12, 25])
@pytest.mark.parametrize("shape", [(1, 1), (9, 4), (16, 70), (2100, 5)])
@pytest.mark.parametrize("mean", [0, 2**20])
def test_the_products_with_several_vectors(rng, layout, shape, count, mean):
    X, vectors = (
        rng.integers(-9, 9, shape) * 1.0,
        rng.standard_normal((count, shape[0])),
    )
    design = make_design(LAYOUTS[layout](X + mean), Rows.weighted(len(X), None), True)
    expected = vectors @ (X - X.mean(axis=0))
    assert_allclose(design.correlate_many(vectors), expected, atol=1e-7)
