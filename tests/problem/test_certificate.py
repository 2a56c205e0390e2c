"""The certificate is handed bad points, and judged in 60 digits."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import null_space

from sklearn_sparseopt._problem.constraints import Constraints
from sklearn_sparseopt._problem.design import Block
from sklearn_sparseopt._problem.elastic_net import ElasticNet
from sklearn_sparseopt._problem.losses import SquaredLoss
from sklearn_sparseopt._problem.problem import Problem

from ..random_problems import seeds
from ..solvers.test_extensions import Expectile
from .known_optima import LIKELIHOODS, RESIDUAL_LOSSES, N, P, known_optimum

KINDS = [
    *((loss, kind) for loss in RESIDUAL_LOSSES for kind in ("net", "groups", "chain")),
    *((loss, "net") for loss in LIKELIHOODS),
]


def draw(seed, loss, penalty):
    rng = np.random.default_rng(seed)
    explained = 1 if loss in LIKELIHOODS else rng.choice([1, 1, 2**24, 2**34, 2**44])
    with_rows = penalty != "chain" and seed % 2
    return rng, known_optimum(rng, loss, penalty, with_rows, explained)


def certify(problem, coef, theta, multipliers):
    return problem.certify(coef, problem.design.dot(coef), theta, multipliers)


def noise(rng, size):
    """Of any scale, from none to far too much."""
    return rng.standard_normal(size) * rng.choice([0, 0, 1e-14, 1e-9, 1e-5, 1e-2, 3])


def rough_primal(rng, known):
    """Mostly within the bounds, and along the rows."""
    problem, move = known.problem, noise(rng, P)
    is_free = problem.penalty.project(known.coef + move) == known.coef + move
    move *= is_free | (rng.random() < 0.1)
    if len(problem.constraints) and is_free.any() and rng.random() < 0.8:
        basis = null_space(problem.constraints.matrix[:, is_free])
        move[is_free] = basis @ (move[is_free] @ basis)
    return known.coef + move


def rough_dual(rng, known, coef):
    theta = [known.theta, known.problem.start_at(coef).theta][rng.integers(2)]
    multipliers = known.multipliers + noise(rng, len(known.multipliers))
    if len(multipliers) and rng.random() < 0.3:  # huge, on two copies of one row
        multipliers[[0, -1]] += np.array([1, -1]) * 10.0 ** rng.integers(6, 20)
    return rng.choice([1, 1, 1, 1, -1, 1e6]) * theta + noise(rng, N), multipliers


@pytest.mark.parametrize(("loss", "penalty"), KINDS)
def test_the_bound_is_never_above_the_optimum(loss, penalty):
    n_telling = n_points = 0
    for seed in seeds(20):
        rng, known = draw(seed, loss, penalty)
        for _ in range(25):
            coef = rough_primal(rng, known)
            found = certify(known.problem, coef, *rough_dual(rng, known, coef))
            assert found.gap >= 0
            if found.gap < np.inf:
                assert known.excess(found.coef) <= found.gap, seed
            n_telling += found.gap < 1e-3 * found.objective
            n_points += 1
    assert n_telling > 0.08 * n_points


@pytest.mark.parametrize(("loss", "penalty"), KINDS)
def test_an_exact_pair_proves_what_double_precision_allows(loss, penalty):
    for seed in seeds(20):
        _, known = draw(seed, loss, penalty)
        found = certify(known.problem, known.coef, known.theta, known.multipliers)
        blur = 2e-15 * known.coef[0]
        assert found.proves(1e-11 + 30 * (blur if loss == "quantile" else blur**2)), (
            seed
        )


@pytest.mark.parametrize("loss", RESIDUAL_LOSSES)
@pytest.mark.parametrize("explained", [2**24, 2**34])
def test_a_large_explained_part_excuses_no_error(rng, loss, explained):
    known = known_optimum(rng, loss, "net", False, explained)
    coef = known.coef + np.eye(P)[0] * 1e3
    found = certify(known.problem, coef, known.theta, known.multipliers)
    assert known.excess(coef) > 1e-8 * found.objective
    assert not found.meets(1e-9) and not found.proves(1e-9)


def test_a_dual_value_above_the_objective_proves_nothing(rng):
    class Faulty(Expectile):
        def dual_value(self, theta):
            return super().dual_value(theta) + 100

    y, design = rng.standard_normal(3), Block(np.eye(3), np.ones(3))
    parts = ElasticNet.build(3).at(10.0), Constraints.none(3)
    for kind, is_proven in (Expectile, True), (Faulty, False):
        problem = Problem(design, kind(y, 1.0, 1.0), *parts)
        found = certify(problem, np.zeros(3), y, np.empty(0))
        assert found.proves(0.5) == found.meets(0.5) == is_proven
    assert found.gap >= found.objective > 0


def test_a_point_beyond_a_bound_is_not_accepted():
    penalty = ElasticNet.build(1, upper=1.0).at(0.0)
    loss, design = SquaredLoss(np.array([3.0])), Block(np.eye(1), np.ones(1))
    problem = Problem(design, loss, penalty, Constraints.none(1))
    assert certify(problem, np.ones(1), np.array([2.0]), np.empty(0)).proves(1e-12)
    assert not certify(problem, np.array([1.5]), np.array([1.5]), np.empty(0)).meets(
        0.5
    )


def test_a_row_holds_to_its_own_terms():
    matrix = np.array([[1.0, 0, 0], [0, 1, 1]])
    rows = Constraints.build(matrix, np.zeros(2), np.array([np.inf, 0]))
    assert rows.hold_at(np.array([1e11, 1, -1 + 1e-12]))
    assert not rows.hold_at(np.array([1e11, 1, -1 + 1e-9]))
    dusty = np.array([1.0, 1e-17, 0])
    assert not rows.hold_at(dusty)
    assert rows.without_dust(dusty).tolist() == [1, 0, 0]


def test_the_error_of_a_stand_in_for_the_data_is_charged(rng):
    known = known_optimum(rng, "squared", "net", False)
    loss = SquaredLoss(known.problem.loss.y, distortion=1e-8)
    problem = replace(known.problem, loss=loss)
    found = certify(problem, known.coef, known.theta, known.multipliers)
    assert found.gap == pytest.approx(3e-8 * found.objective, rel=1e-4)
    assert found.meets(0.0) and not found.proves(1e-8)
