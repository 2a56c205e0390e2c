"""The proximal point method with semismooth Newton steps.

This is the method of Li, Lin and Toh and, for the squared loss, the SSNAL of Xu, Lin
and Liu. Constraints join the design as extra rows, ``K = [A; C]``, whose loss is the
indicator of their range, or a soft row's charge. Call the whole loss ``F`` and the
penalty ``q``. An outer step from ``(xk, zk, uk)`` maximises a smooth concave function
of ``u`` with::

    x(u) = prox[sigma q](xk - sigma K'u)
    z(u) = prox[rho F](zk + rho u)
    gradient = K x(u) - z(u) - eps (u - uk)
    Hessian = -(rho H + eps I + K P P' K')

``H`` is the Jacobian of the loss's prox and ``P P'`` that of the penalty's, times
sigma. ``P`` is as narrow as the support, which makes the Newton system cheap. ``eps``
keeps it regular on active constraints. Sigma grows from one outer step to the next, and
each result is polished on its pattern and certified.
"""

from dataclasses import dataclass

import numpy as np

from ..._engine.progress import Status
from ..._problem.affine import AffineProx
from ..._problem.losses import ProxJacobian
from ..._problem.penalty import Basis
from ..._problem.problem import Problem
from ..._problem.solution import Solution
from ..._typing import EPS, Floats
from ..effort import Effort
from ..restricted import Restricted
from ..routing import costs
from .newton_system import Stacked, newton_direction
from .polish import polish, without_traces

# Sigma is relative to columns of unit length and a loss of unit curvature. Past the
# largest value the inner problem cannot be solved in double precision.
_FIRST_SIGMA, _LARGEST_SIGMA, _GROWTH = 1.0, 1e9, 5.0
_VANISHED = 1e-9  # of a likelihood's loss: no sigma then matches its curvature
_MAX_OUTER, _MAX_INNER = 80, 50
_MAX_POINTS = 5000  # so many are tried only when rounding defeats the line search


@dataclass(frozen=True)
class _Point:
    """A dual point with all that follows from it."""

    u: Floats
    corr: Floats  # K'u
    x: Floats
    z: Floats
    basis: Basis
    jacobian: ProxJacobian


class SemismoothNewton(Restricted):
    def solve_on(self, problem: Problem, start: Solution, tol: float) -> Solution:
        found = minimize(problem, start, tol, self._effort)
        if _has_vanished(problem, found) and not found.meets(tol):
            self.status = Status.OUTGROWN
        return found if problem.loss.is_smooth else without_traces(problem, found, tol)


def minimize(problem: Problem, start: Solution, tol: float, effort: Effort) -> Solution:
    eta = problem.design.dot(start.coef)
    best = problem.certify(start.coef, eta, start.theta, start.multipliers)
    method = _ProximalPoint(problem, start, effort)
    sigma, idle = _FIRST_SIGMA, 0
    for _ in range(_MAX_OUTER):
        if best.meets(0.0) or idle == 12 or method.is_spent:
            break
        if not method.advance(sigma):
            sigma /= _GROWTH**1.5  # never accept a step from a failed inner solve
            idle += 1
            continue
        sigma = min(sigma * _GROWTH, _LARGEST_SIGMA)
        found = method.polished()
        if found.meets(tol):
            return found
        is_idle = sigma == _LARGEST_SIGMA and found.gap > best.gap / 2
        idle = idle + 1 if is_idle else 0
        best = problem.pooled(best, found)
        if _has_vanished(problem, best) or best.meets(tol / 10):
            break
    return best


def _has_vanished(problem: Problem, found: Solution) -> bool:
    return (
        problem.loss.is_curved and found.objective < _VANISHED * problem.loss.null_value
    )


class _ProximalPoint:
    """The outer iterate, and the inner problem that moves it."""

    def __init__(self, problem: Problem, start: Solution, effort: Effort) -> None:
        self.problem, self.n, self.effort = problem, problem.design.n_samples, effort
        self.metric, self.affine = problem.metric, _affine_prox(problem)
        n_sums = len(problem.constraints) if self.affine else 0
        self.point_cost = costs.prox_cost(problem, n_sums)
        self.matrix = Stacked(problem, self.metric, with_constraints=not self.affine)
        self.x, self.z = start.coef, self.matrix.dot(start.coef)
        self.u, self.n_points = -start.theta, 0
        if not self.affine:
            self.u = np.append(self.u, start.multipliers / self.matrix.row_scales)

    @property
    def is_spent(self) -> bool:
        return self.n_points > _MAX_POINTS or self.effort.is_spent

    def advance(self, sigma: float) -> bool:
        """Take one outer step, unless its inner problem cannot be solved."""
        curvature = self.problem.loss.typical_curvature
        self.steps = sigma / curvature * self.metric
        self.rho = sigma / curvature * len(self.x)
        self.eps = max(1e-3 / sigma, 1e-13 * sigma) / curvature
        point = self._point(self.u, self.matrix.correlate(self.u))
        for _ in range(_MAX_INNER):
            image = self.matrix.dot(point.x)
            gradient = image - point.z - self.eps * (point.u - self.u)
            if self._is_solved(point, gradient, image):
                self.x, self.z, self.u = point.x, point.z, point.u
                self.width = point.basis.width
                return True
            direction = self._direction(point, gradient)
            if direction is None or self.effort.is_spent:
                return False
            point = self._search(point, direction, float(gradient @ direction))
        return False

    def polished(self) -> Solution:
        self.effort.spend(costs.factor_cost(self.problem, self.width, True))
        if self.affine:
            multipliers = self.affine.multipliers
        else:
            multipliers = self.u[self.n :] * self.matrix.row_scales
            # Unless the prox put a row on a limit, its multiplier is its term's slope.
            values = self.z[self.n :]
            sides = self.matrix.sides(values)
            slopes = sides * np.where(sides, self.problem.charges, 0)
            np.copyto(multipliers, slopes, where=self.matrix.is_off_limits(values))
        if self.problem.loss.is_smooth:
            found = self.problem.start_at(self.x)
            return polish(self.problem, found._replace(multipliers=multipliers))
        # At a kink only the dual iterate knows which subgradient is the right one.
        found = Solution(self.x, -self.u[: self.n], multipliers)
        return polish(self.problem, found, anchor=self.z[: self.n])

    def _point(self, u: Floats, corr: Floats) -> _Point:
        self.n_points += 1
        self.effort.spend(self.point_cost)
        prox = self.affine or self.problem.penalty
        x, basis = prox.prox(self.x - self.steps * corr, self.steps)
        z, jacobian = self.matrix.prox_loss(self.z + self.rho * u, self.rho)
        return _Point(u, corr, x, z, basis, jacobian)

    def _is_solved(self, point: _Point, gradient: Floats, image: Floats) -> bool:
        """Whether the gradient is small beside the outer step, or beside rounding."""
        curvature = self.problem.loss.typical_curvature
        progress = np.sum((point.x - self.x) ** 2 / self.steps)
        progress += np.sum((point.z - self.z) ** 2) / self.rho
        progress += self.eps * np.sum((point.u - self.u) ** 2)
        rounding = np.linalg.norm(image) + np.linalg.norm(point.z)
        rounding += np.linalg.norm(point.u) * max(
            self.rho / len(self.x) * np.sqrt(point.basis.width + 1), 1 / curvature
        )
        size = float(gradient @ gradient)
        allowed = max(0.05 * progress / curvature, (16 * EPS * rounding) ** 2)
        return bool(size <= allowed < np.inf)

    def _direction(self, point: _Point, gradient: Floats) -> Floats | None:
        self.effort.spend(costs.factor_cost(self.problem, point.basis.width, False))
        diagonal = self.rho * point.jacobian.diagonal + self.eps
        rows = point.jacobian.rows
        if rows is not None:
            rows = np.sqrt(self.rho) * rows
        return newton_direction(self.matrix, point.basis, diagonal, rows, gradient)

    def _search(self, point: _Point, direction: Floats, slope: float) -> _Point:
        """A step at which the slope has nearly vanished, or the full one.

        Slopes stay accurate where values, as in Armijo's rule, drown in rounding.
        """
        corr = self.matrix.correlate(direction)
        low, low_slope, high, high_slope, length = 0.0, slope, 1.0, 0.0, 1.0
        for attempt in range(40):
            trial = self._point(
                point.u + length * direction, point.corr + length * corr
            )
            change = trial.z - point.z + self.eps * length * direction
            found = slope + float(corr @ (trial.x - point.x) - direction @ change)
            if found >= -1e-3 * slope and (length == 1 or found <= slope / 2):
                break
            if found > 0:
                low, low_slope = length, found
            else:
                high, high_slope = length, found
            share = (low_slope - slope / 10) / (low_slope - high_slope)
            length = low + (high - low) * (share if attempt % 2 == 0 else 0.3)
        return trial


def _affine_prox(problem: Problem) -> AffineProx | None:
    """Equalities on disjoint groups can go into the prox, where they hold exactly."""
    penalty, constraints = problem.separable, problem.constraints
    if not len(constraints) or penalty is None or penalty.is_bounded:
        return None
    groups = constraints.disjoint_groups()
    return None if groups is None else AffineProx(penalty, groups, constraints.lower)
