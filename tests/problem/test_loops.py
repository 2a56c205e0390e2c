"""The innermost loops, in each instruction set that this processor runs.

Lengths cover every remainder of the loops' steps of 4, 8 and 16.
"""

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
