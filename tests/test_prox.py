from itertools import product

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import isotonic_regression

from sklearn_sparseopt import prox

from .oracle import minimize
from .random_problems import seeds


def assert_jacobian_matches(operator, x, rng):
    z, jacobian = operator(x, return_jacobian=True)
    direction = rng.standard_normal(len(x))
    slope = (operator(x + 1e-7 * direction) - z) / 1e-7
    assert_allclose(jacobian @ direction, slope, atol=1e-5)
    dense = jacobian @ np.eye(len(x))
    assert_allclose(dense @ dense, dense.T, atol=1e-12)


@pytest.mark.parametrize("seed", seeds(40))
def test_affine_l1_against_clarabel(seed):
    rng = np.random.default_rng(seed)
    n = rng.choice([1, 2, 5, 30])
    x = rng.integers(-3, 4, n) if seed % 2 else 2 * rng.standard_normal(n)
    a = np.append(rng.choice([-2, -1, 0, 0.3, 1], n - 1), 1.0)
    alpha, c = rng.choice([0, 0.5, 1, 10]), rng.choice([0, 0, 1, -7])
    z = prox.affine_l1(x, alpha, a, c)
    v = cp.Variable(n)
    best = minimize(cp.sum_squares(v - x) / 2 + alpha * cp.norm1(v), [a @ v == c])
    assert a @ z == pytest.approx(c, abs=1e-13)
    assert np.sum((z - x) ** 2) / 2 + alpha * np.abs(z).sum() == pytest.approx(
        best, abs=1e-8
    )


@pytest.mark.parametrize("seed", seeds(20))
def test_affine_l1_jacobian(seed):
    rng = np.random.default_rng(seed)
    a, c = rng.choice([-2, 0, 1, 1], 12), rng.choice([0, 1])
    alpha = rng.choice([0, 0.5, 5])

    def operator(x, **options):
        return prox.affine_l1(x, alpha, a, c, **options)

    assert_jacobian_matches(operator, rng.standard_normal(12), rng)


@pytest.mark.parametrize("seed", seeds(60))
def test_nearly_isotonic_against_clarabel(seed):
    rng = np.random.default_rng(seed)
    n = rng.choice([2, 3, 8, 60])
    x = rng.integers(-3, 4, n) if seed % 2 else 2 * rng.standard_normal(n)
    alpha, tau = rng.choice([0, 0.5, 1]), rng.choice([0, 0.1, 1, 5, 100])

    def goal(z):
        falls = cp.sum(cp.pos(-cp.diff(z)))
        return cp.sum_squares(z - x) / 2 + alpha * cp.norm1(z) + tau * falls

    found = goal(cp.Constant(prox.nearly_isotonic(x, alpha, tau))).value
    # Any point is feasible here, so below Clarabel's value it is Clarabel that errs.
    assert -1e-5 < found - minimize(goal(cp.Variable(n))) < 1e-8


@pytest.mark.parametrize("seed", seeds(20))
def test_nearly_isotonic_jacobian(seed):
    rng = np.random.default_rng(seed)
    alpha, tau = rng.choice([0, 0.3]), rng.choice([0, 0.4, np.inf])

    def operator(x, **options):
        return prox.nearly_isotonic(x, alpha, tau, **options)

    assert_jacobian_matches(operator, rng.standard_normal(15), rng)


@pytest.mark.parametrize("tau", [1e4, 1e300, np.inf])
def test_nearly_isotonic_ends_at_isotonic_regression(rng, tau):
    x = rng.standard_normal(500) + np.linspace(0, 3, 500)
    z, expected = prox.nearly_isotonic(x, 0, tau), isotonic_regression(x).x
    assert_allclose(z, expected, atol=1e-12)
    assert len(np.unique(z)) == len(np.unique(expected))


@pytest.mark.parametrize("tau", [-1, np.nan, None])
def test_nearly_isotonic_refuses(tau):
    with pytest.raises(ValueError, match="'tau' parameter"):
        prox.nearly_isotonic([1, 2], 1, tau)


def test_affine_l1_vanishes_exactly():
    assert_array_equal(prox.affine_l1([10.3, 10.9, 9.1], 1.0), 0)
    assert_array_equal(prox.affine_l1([10.3, 10.9, 3], 1.0, [1, 1, 0]), [0, 0, 2])


@pytest.mark.parametrize("scale", [1e-100, 1e-8, 1e8, 1e100])
def test_affine_l1_follows_scale(rng, scale):
    x, a = rng.standard_normal((2, 50))
    scaled = prox.affine_l1(scale * x, scale * 0.5, a / scale, 2.0)
    assert_allclose(scaled / scale, prox.affine_l1(x, 0.5, a, 2.0), atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, np.nan], 1), "x contains NaN"),
        (([], 1), "non-empty vector"),
        (([[1, 2]], 1), "non-empty vector"),
        (([1j], 1), "real numbers"),
        (([1, 2], -1), "'alpha' parameter"),
        (([1, 2], 1, [1]), "a has 1 entries"),
        (([1, 2], 1, [0, 0], 1), "infeasible"),
        (([1, 2], 1, None, np.inf), "'c' parameter"),
    ],
)
def test_affine_l1_refuses(arguments, message):
    with pytest.raises(ValueError, match=message):
        prox.affine_l1(*arguments)


@pytest.mark.parametrize("seed", seeds(10))
def test_sparse_box_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    for size in rng.integers(1, 8, 30):
        # Halves give many ties, and some intervals exclude zero.
        x = rng.integers(-6, 7, size) / 2 if seed % 2 else 2 * rng.standard_normal(size)
        lower = rng.choice([-np.inf, -2, -1, -0.5, 0, 0.5], size)
        upper = np.maximum(lower, rng.choice([-0.5, 0, 1, 2, 2, np.inf], size))
        k, clipped = rng.integers(size + 2), np.clip(x, lower, upper)
        masks = np.array(list(product([1, 0], repeat=size)))
        points = masks[masks.sum(axis=1) <= k] * clipped
        points = points[((lower <= points) & (points <= upper)).all(axis=1)]
        if not len(points):
            with pytest.raises(ValueError, match="infeasible"):
                prox.sparse_box(x, k, lower, upper)
            continue
        # The masks' order makes the first minimum the one that keeps earlier entries.
        best = points[np.sum((points - x) ** 2, axis=1).argmin()]
        assert_array_equal(prox.sparse_box(x, k, lower, upper), best)


@pytest.mark.parametrize("step", [0, 1, 2, -1])
@pytest.mark.parametrize("k", [40, 700, 1299])
def test_sparse_box_of_a_long_vector_equals_a_stable_sort(rng, k, step):
    x, lower, upper = rng.integers(-8, 9, 1300) / 2, -1.0, 2.5
    if step:
        lower, upper = rng.choice([0.5, 1, 3], (2, 2600))
        lower[rng.random(2600) < 0.99] *= -1
        upper = np.maximum(lower, upper)
        lower, upper = lower[::step][:1300], upper[::step][:1300]
    clipped = np.clip(x, lower, upper)
    gains = np.where(np.greater(lower, 0), np.inf, x**2 - (x - clipped) ** 2)
    clipped[np.argsort(-gains, kind="stable")[k:]] = 0
    assert_array_equal(prox.sparse_box(x, k, lower, upper), clipped)


def test_sparse_box_takes_no_short_cut_inside_the_box():
    assert_array_equal(prox.sparse_box([0.2, 0.9], 1, [0.1, -1], [2.1, 1]), [0.2, 0])


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_sparse_box_at_any_scale(scale):
    x = scale * np.array([1, 3, -2, 1e-3])
    assert_array_equal(prox.sparse_box(x, 2, None, None), x * [0, 1, 1, 0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, np.nan], 1, 0, 1), "x contains NaN"),
        (([1, 2], 0.5, 0, 1), "'k' parameter"),
        (([1, 2], 1, 1, 0), "infeasible"),
        (([1, 2], 1, np.nan, 1), "NaN"),
        (([1, 2], 1, [0, 0, 0], 1), "wrong width"),
    ],
)
def test_sparse_box_refuses_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        prox.sparse_box(*arguments)
