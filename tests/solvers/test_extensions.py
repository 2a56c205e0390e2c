"""A new loss and a new penalty, each one class, run through the common loop."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

from benchmarks.data import correlated
from sklearn_sparseopt._fitting.formulation import make_design
from sklearn_sparseopt._problem.constraints import Constraints
from sklearn_sparseopt._problem.design import Rows
from sklearn_sparseopt._problem.elastic_net import ElasticNet
from sklearn_sparseopt._problem.groups import Groups
from sklearn_sparseopt._problem.losses import Curvature, Loss, ProxJacobian, SquaredLoss
from sklearn_sparseopt._problem.penalty import Basis, Face, Penalty
from sklearn_sparseopt._problem.problem import Problem
from sklearn_sparseopt._solvers.driver import (
    Settings,
    solve,
    solve_path,
    starting_point,
)

from ..oracle import minimize

X, y = correlated(40, 1500, 0.5, n_true=5)
X *= np.abs(X) > 0.5
LAM = 12.0


class Expectile(Loss):
    """The squared loss, counted `above` times on positive residuals, else `below`."""

    def __init__(self, y, above, below):
        self.y, self.above, self.below = y, above, below
        self.null_value = self.value(0 * y)

    def _weights(self, residual):
        return np.where(residual > 0, self.above, self.below)

    def value(self, eta):
        return self.dual_point(eta) @ (self.y - eta) / 2

    def dual_point(self, eta):
        return self._weights(self.y - eta) * (self.y - eta)

    def dual_value(self, theta):
        return theta @ self.y - theta @ (theta / self._weights(theta)) / 2

    def curvature(self, eta, damping):
        return Curvature(self._weights(self.y - eta))

    def prox(self, v, step):
        shrink = 1 / (1 + step * self._weights(self.y - v))
        return self.y - shrink * (self.y - v), ProxJacobian(shrink)


class Pinball(Penalty):
    """The l1 norm, with negative coefficients at three times the cost."""

    def _slopes(self, v):
        return self.lam * np.where(v > 0, 1.0, -3.0)

    def value(self, coef):
        return self._slopes(coef) @ coef

    def project(self, coef):
        return coef

    def metric(self, norms):
        return 1 / norms**2

    def prox(self, v, steps):
        coef = v - np.clip(v, -3 * self.lam * steps, self.lam * steps)
        used = np.flatnonzero(coef)
        return coef, Basis(len(v), used, np.sqrt(steps[used]))

    def face(self, coef):
        used = np.flatnonzero(coef)
        basis = Basis(len(coef), used, np.ones(len(used)))
        return Face(basis, self._slopes(coef), np.zeros(len(coef)))

    def dual_candidates(self, corr, roundoff, limit):
        worst = np.max((np.abs(corr) - roundoff) / np.abs(self._slopes(corr)))
        return [(min(limit, 1 / max(worst, 1)), 0.0)]

    def restrict(self, index):
        return self

    def raise_scores(self, corr, roundoff, priority, scores):
        excess = np.abs(corr) - roundoff - np.abs(self._slopes(corr))
        np.maximum(scores, excess * priority, out=scores)


class PairedMax(Penalty):
    """The sum of ``max(|a|, |b|)`` over neighbouring pairs of coefficients.

    That is the l1 norm of the pairs' half sums and half differences, ``turn(w) / 2``.
    """

    def _basis(self, turned, scale):
        mixing = np.kron(np.eye(len(turned) // 2), [[1, 1], [1, -1]]) / np.sqrt(2)
        return Basis(len(turned), np.arange(len(turned)), scale, mixing[:, turned != 0])

    def value(self, coef):
        return self.lam * np.abs(turn(coef)).sum() / 2

    def project(self, coef):
        return coef

    def metric(self, norms):
        return 2 / pair_sums(norms**2)

    def prox(self, v, steps):
        turned = turn(v) - np.clip(turn(v), -self.lam * steps, self.lam * steps)
        return turn(turned) / 2, self._basis(turned, np.sqrt(steps))

    def face(self, coef):
        turned = turn(coef) * (np.abs(turn(coef)) > 1e-14 * np.abs(coef).max())
        gradient = self.lam * turn(np.sign(turned)) / 2
        return Face(self._basis(turned, np.ones(len(coef))), gradient, 0 * coef)

    def dual_candidates(self, corr, roundoff, limit):
        worst = pair_sums(np.abs(corr) - roundoff).max() / self.lam
        return [(min(limit, 1 / max(worst, 1)), 0.0)]

    def restrict(self, index):
        return self

    def completed(self, chosen):
        return pair_sums(chosen) > 0

    def raise_scores(self, corr, roundoff, priority, scores):
        excess = pair_sums(np.abs(corr) - roundoff) - self.lam
        np.maximum(scores, excess * priority, out=scores)


def turn(w):
    return np.c_[w[::2] + w[1::2], w[::2] - w[1::2]].ravel()


def pair_sums(values):
    return values.reshape(-1, 2).sum(axis=1).repeat(2)


def expectile(residual):
    return (3 * cp.sum_squares(cp.pos(residual)) + cp.sum_squares(cp.neg(residual))) / 2


def pose(loss, penalty, form=np.asarray, center=False, zero_sum=False):
    design, size = make_design(form(X), Rows.weighted(len(X), None), center), X.shape[1]
    rows = Constraints.build(np.ones((1, size)), np.zeros(1), np.zeros(1))
    return Problem(design, loss, penalty, rows if zero_sum else Constraints.none(size))


def check(problem, goal, zero_sum=False):
    """The objective is the optimum's, and the gap bounds the error of a rough fit."""
    w = cp.Variable(X.shape[1])
    optimum = minimize(goal(w), [cp.sum(w) == 0] * zero_sum)
    found = solve(problem, LAM, starting_point(problem), Settings(tol=1e-9))
    assert found.meets(1e-9)
    assert -1e-7 < goal(cp.Constant(found.coef)).value / optimum - 1 < 1e-8
    rough = solve(problem, LAM, starting_point(problem), Settings(tol=0.9))
    error = goal(cp.Constant(rough.coef)).value - optimum
    assert 1e-6 * optimum < error <= rough.gap


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("center", [False, True])
@pytest.mark.parametrize("zero_sum", [False, True])
def test_a_new_loss_gets_the_compiled_active_set(alone, form, center, zero_sum):
    def goal(w):
        return expectile(y - (X - center * X.mean(axis=0)) @ w) + LAM * cp.norm1(w)

    loss, penalty = Expectile(y, 3.0, 1.0), ElasticNet.build(X.shape[1])
    check(pose(loss, penalty, form, center, zero_sum), goal, zero_sum)


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_a_new_loss_gets_the_compiled_sweeps_on_groups(alone, form):
    def goal(w):
        norms = cp.norm(cp.reshape(w, (500, 3), order="C"), axis=1)
        return expectile(y - X @ w) + LAM * np.sqrt(3) * cp.sum(norms)

    penalty = Groups.build(ElasticNet.build(1500), np.arange(1500) // 3, 1.0)
    check(pose(Expectile(y, 3.0, 1.0), penalty, form, zero_sum=True), goal, True)


def test_a_new_loss_with_a_new_penalty_under_a_constraint():
    def goal(w):
        return expectile(y - X @ w) + LAM * cp.sum(cp.pos(w) + 3 * cp.neg(w))

    check(pose(Expectile(y, 3.0, 1.0), Pinball(), zero_sum=True), goal, True)


def test_a_new_loss_with_a_new_block_penalty_under_a_constraint():
    def goal(w):
        return expectile(y - X @ w) + LAM * cp.sum(cp.maximum(*map(cp.abs, pairs(w))))

    def pairs(w):
        return w[::2], w[1::2]

    check(pose(Expectile(y, 3.0, 1.0), PairedMax(), zero_sum=True), goal, True)


@pytest.mark.parametrize("zero_sum", [False, True])
def test_a_new_penalty(zero_sum):
    def goal(w):
        return cp.sum_squares(y - X @ w) / 2 + LAM * cp.sum(cp.pos(w) + 3 * cp.neg(w))

    check(pose(SquaredLoss(y), Pinball(), zero_sum=zero_sum), goal, zero_sum)


@pytest.mark.parametrize("solver", ["auto", "active_set", "cd", "newton"])
@pytest.mark.parametrize(("above", "below"), [(2.0, 2.0), (3.0, 1.0)])
def test_no_certificate_trusts_a_claim_to_be_quadratic(solver, above, below):
    """The first loss is quadratic, though not the squared loss. The second is not."""
    honest, claiming = Expectile(y, above, below), Expectile(y, above, below)
    claiming.is_quadratic = True
    penalty, lams = ElasticNet.build(X.shape[1]), LAM * np.geomspace(1.5, 1, 5)
    problem = pose(honest, penalty)
    optimum = solve(
        problem, LAM, starting_point(problem), Settings(tol=1e-12)
    ).objective
    problem = pose(claiming, penalty)
    *_, last = solve_path(problem, lams, starting_point(problem), Settings(solver))
    found = last.solution(X.shape[1])
    value = honest.value(X @ found.coef) + LAM * np.abs(found.coef).sum()
    assert found.objective == pytest.approx(value, rel=1e-12)
    assert value - optimum <= found.gap + 1e-11 * optimum
    assert found.meets(1e-6) or solver in ("active_set", "cd")
