"""The Tweedie and negative binomial kernels, against scikit-learn and SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize_scalar
from sklearn.metrics import mean_tweedie_deviance

from sklearn_sparseopt._fitting.families import NegativeBinomial, Tweedie

N = 600  # more than two blocks of the kernels
FAMILIES = [
    *map(Tweedie, [1.001, 1.3, 1.5, 1.99, 2.0]),
    *map(NegativeBinomial, [1e-3, 0.7, 50.0]),
]
each_family = pytest.mark.parametrize("family", FAMILIES, ids=str)


def draw(rng, family, size=N):
    y = rng.poisson(rng.gamma(1, 3, size)) + 0.5 * (family.name == "Gamma")
    offset, unit = rng.standard_normal(size), rng.uniform(0.5, 2, size)
    return family.loss(y, offset, unit, True), y, offset, unit


@each_family
def test_the_value_and_its_derivatives(rng, family):
    loss, y, offset, unit = draw(rng, family)
    eta, v = rng.standard_normal((2, N))
    logs, weights = eta / unit + offset, unit**2
    if isinstance(family, Tweedie):
        options = {"sample_weight": weights, "power": family.power}
        expected = mean_tweedie_deviance(y, np.exp(logs), **options) * weights.sum() / 2
    else:
        r = 1 / family.dispersion
        best, found = (
            stats.nbinom.logpmf(y, r, r / (r + m)) for m in (y, np.exp(logs))
        )
        expected = weights @ (best - found)
        assert_allclose(family.log_likelihoods(y, logs), found, atol=1e-9)
    assert loss.value(eta) == pytest.approx(expected, rel=1e-10)
    assert weights @ family.deviances(y, logs) == pytest.approx(2 * expected, rel=1e-10)
    up, down, theta = eta + 1e-5 * v, eta - 1e-5 * v, loss.dual_point(eta)
    assert (loss.value(down) - loss.value(up)) / 2e-5 == pytest.approx(theta @ v, 1e-5)
    change = (loss.dual_point(down) - loss.dual_point(up)) / 2e-5
    assert_allclose(loss.curvature(eta, 0).times(v), change, atol=1e-6, rtol=1e-6)


@each_family
@pytest.mark.parametrize("step", [1e-6, 1, 1e6])
def test_the_prox_is_stationary_however_far_out_it_starts(rng, family, step):
    loss = draw(rng, family)[0]
    v = rng.standard_normal(N) * 10.0 ** rng.integers(-2, 6, N)
    z, jacobian = loss.prox(v, step)
    newton_steps = (z - v - step * loss.dual_point(z)) * jacobian.diagonal
    assert (np.abs(newton_steps) <= 1e-9 * (1 + np.abs(z))).all()
    assert_allclose(
        1 / jacobian.diagonal, 1 + step * loss.curvature(z, 0).diagonal, 1e-6
    )


@each_family
@pytest.mark.parametrize("distance", [0.01, 0.5, 4])
def test_the_slack_is_bounded_at_any_dual_point(rng, family, distance):
    for _ in range(20):
        loss = draw(rng, family, 1)[0]
        eta = rng.standard_normal(1)
        other = eta + distance * rng.choice([-1, 1])
        theta = loss.dual_point(other)
        exact = loss.value(eta) - loss.value(other) + theta @ (eta - other)
        bound = loss.compiled(1).slack_bound(eta, theta)
        assert (
            exact * (1 - 1e-6) <= bound < (1.001 * exact if distance < 0.1 else np.inf)
        )


def test_large_counts_keep_their_digits():
    y, d, dispersion = np.array([1e12]), 1e-3, 0.5
    loss = NegativeBinomial(dispersion).loss(y, np.log(y), np.ones(1), True)
    gamma_limit = (np.expm1(-d) + d) / dispersion
    assert loss.value(np.array([d])) == pytest.approx(gamma_limit, rel=1e-8)


@each_family
def test_the_best_intercept(rng, family):
    loss, y, offset, unit = draw(rng, family)
    expected = minimize_scalar(lambda b: loss.value(b * unit), (-1, 1)).x
    assert family.best_intercept(y, offset, unit**2) == pytest.approx(
        expected, abs=1e-5
    )
