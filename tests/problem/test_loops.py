"""The innermost loops, in each instruction set that this processor runs.

Lengths cover every remainder of the loops' steps of 4, 8 and 16.
"""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit, huber
from sklearn import linear_model

from sklearn_sparseopt import ConstrainedLasso, lasso_path
from sklearn_sparseopt._fitting.formulation import make_design
from sklearn_sparseopt._linalg.simd import loops
from sklearn_sparseopt._problem.design import Rows
from sklearn_sparseopt._problem.logistic_losses import LogisticLoss
from sklearn_sparseopt._problem.robust_losses import HuberLoss
from sklearn_sparseopt.prox import sparse_box

from ..random_problems import random_sparse

LENGTHS = [*range(1, 37), 1543]
INTEGERS = [bool, "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"]
TIGHT = {"tol": 1e-14, "max_iter": 10**6}


@pytest.fixture(autouse=True, params=loops.instruction_sets())
def instruction_set(request):
    loops.use(request.param)
    yield
    loops.use(loops.instruction_sets()[0])


def test_an_absent_instruction_set_is_refused():
    with pytest.raises(ValueError, match="'mmx' cannot be used"):
        loops.use("mmx")


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize("center", [False, True])
def test_products_with_a_design(rng, order, dtype, is_weighted, center):
    for n, p in zip(LENGTHS, LENGTHS[::-1], strict=True):
        X = np.asarray(3 + rng.standard_normal((n, p)), dtype, order=order)
        weights = rng.uniform(1, 3, n) if is_weighted else np.ones(n)
        centred = X - center * np.average(X, axis=0, weights=weights)
        centred *= np.sqrt(weights / weights.mean())[:, np.newaxis]
        rows = Rows.weighted(n, weights if is_weighted else None)
        design = make_design(X, rows, center)
        for count in 1, 1, 13:  # the first reading also takes the moments
            thetas = rng.standard_normal((count, n))
            assert_allclose(design.correlate_many(thetas), thetas @ centred, atol=1e-11)
        assert_allclose(design.norms, np.linalg.norm(centred, axis=0), atol=1e-12)
        assert_allclose(design.all_columns(), centred.T, atol=1e-13)


def over_the_range(rng, dtype, shape):
    """Entries from all of an integer type's range, the two ends included."""
    if dtype is bool:  # NumPy takes any byte but zero for true
        return (rng.choice([0, 0, 1, 2, 255], shape).astype(np.uint8)).view(bool)
    least, most = np.iinfo(dtype).min, np.iinfo(dtype).max
    X = rng.integers(least, most, shape, dtype, endpoint=True)
    X >>= rng.choice([0, 4 * X.itemsize], shape).astype(dtype)
    X.flat[0], X.flat[-1] = least, most
    return X


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", INTEGERS)
def test_integers_are_converted_as_numpy_does(rng, order, dtype):
    X = np.asarray(over_the_range(rng, dtype, (23, 39)), order=order)
    design, expected = make_design(X, Rows.weighted(23, None), False), X.astype(float)
    assert_array_equal(design.correlate_many(np.eye(23)), expected)
    assert_array_equal(design.all_columns(), expected.T)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", [*INTEGERS, np.float32, np.float64])
@pytest.mark.parametrize("weighting", ["none", "all rows", "a run", "scattered"])
def test_every_reading_of_every_type(rng, order, dtype, weighting):
    for n, p in (5, 1100), (19, 37), (70, 3), (1543, 21):
        is_float = np.dtype(dtype).kind == "f"
        X = over_the_range(rng, np.int16 if is_float else dtype, (n, p))
        X = np.asarray(X, dtype, order=order)
        X[:, 1], weights = X[0, 1], rng.uniform(1, 3, n) ** (weighting != "none")
        weights[{"a run": [0], "scattered": [1, 3]}.get(weighting, [])] = 0
        A = X.astype(float) - np.average(X.astype(float), axis=0, weights=weights)
        kept = weights[weights > 0, np.newaxis]
        A = A[weights > 0] * np.sqrt(kept / kept.mean())
        rows = Rows.weighted(n, None if weighting == "none" else weights)
        design, size = make_design(X, rows, True), np.abs(X.astype(float)).max()
        close = partial(assert_allclose, rtol=0, atol=1e-12 * size * (n + p))
        scattered = np.flatnonzero(rng.random(p) < 0.6)
        for count in 1, 1, 2, 4, 25:
            thetas = rng.standard_normal((count, len(A)))
            close(design.kernel.correlate(thetas, scattered), thetas @ A[:, scattered])
            close(design.correlate_many(thetas), thetas @ A)
        close(design.dot(coef := rng.standard_normal(p)), A @ coef)
        close(design.all_columns(), A.T)
        close(design.norms, np.linalg.norm(A, axis=0))
        if p < 100:
            close(design.gram / size, A.T @ A / size)


def test_huber(rng):
    for n in LENGTHS:
        (y, eta), delta = rng.standard_normal((2, n)), rng.random(n)
        loss = HuberLoss(y, -1.0, 1.0, delta)
        assert_allclose(loss.value(eta), huber(delta, y - eta).sum(), rtol=1e-13)
        assert_array_equal(loss.dual_point(eta), np.clip(y - eta, -delta, delta))


def test_exponentials_and_logarithms(rng):
    for n in LENGTHS:
        signs = rng.choice([-1.0, 1.0], n)
        eta = rng.standard_normal(n) * 10 ** rng.uniform(-8, 2, n)
        loss = LogisticLoss((signs > 0) * 1, np.ones(n))
        assert_allclose(loss.value(eta), np.logaddexp(0, -signs * eta).sum(), 1e-14)
        assert_allclose(loss.dual_point(eta), signs * expit(-signs * eta), 2e-15)


def test_sparse_box(rng):
    for n in LENGTHS:
        x, k = rng.integers(-4, 5, n) * 1.0, (n + 1) // 2
        lower, upper = -rng.integers(4, size=n) * 1.0, rng.integers(4, size=n) * 1.0
        lower[-1] = upper[-1] = rng.choice([-2, 2])  # this one must be kept
        clipped = np.clip(x, lower, upper)
        gains = np.append((x**2 - (x - clipped) ** 2)[:-1], np.inf)
        clipped[np.argsort(-gains, kind="stable")[k:]] = 0
        assert_array_equal(sparse_box(x, k, lower, upper), clipped)


@pytest.mark.parametrize("shape", [(21, 150), (59, 70), (1601, 43)])
@pytest.mark.parametrize("is_sparse", [False, True])
def test_paths(rng, shape, is_sparse):
    X = random_sparse(rng, shape, 0.4) if is_sparse else rng.standard_normal(shape)
    y = X @ rng.standard_normal(shape[1])
    alphas, coefs, _ = lasso_path(X, y, alphas=30, eps=0.03, tol=1e-12)
    expected = linear_model.lasso_path(X, y, alphas=alphas, **TIGHT)[1]
    assert_allclose(coefs, expected, atol=1e-6)


@pytest.mark.parametrize("positive", [False, True])
def test_many_targets(rng, positive):
    X, Y = rng.standard_normal((45, 37)), rng.standard_normal((45, 30))
    found = ConstrainedLasso(0.05, positive=positive, tol=1e-12).fit(X, Y)
    expected = linear_model.Lasso(0.05, positive=positive, **TIGHT).fit(X, Y)
    assert_allclose(found.coef_, expected.coef_, atol=1e-7)
