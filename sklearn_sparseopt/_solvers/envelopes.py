"""The method of multipliers, for a loss whose optimum lies at a kink.

The quantile loss has one at every sample, and the square-root loss at a perfect fit.

Each step solves the problem with a smooth envelope of the loss, by the whole engine.
Its dual point is feasible for the true problem, and centres the next envelope. On a
linear programme that ends at an exact optimum after a few steps (Rockafellar, "Monotone
operators and the proximal point algorithm").
"""

from dataclasses import replace

import numpy as np

from .._problem.problem import Problem
from .._problem.solution import Solution, better
from .method import Settings
from .restricted import Restricted
from .routing import choice

_MOST_STEPS, _PATIENCE = 200, 8
_NEAR = 0.2  # a gap at which the first, wide envelopes would add nothing
_VERTEX = 1e-12  # a gap that shows the exact optimum
# Widths are relative to the typical residual. Below the least, rounding blurs the dual.
_FIRST_WIDTH, _LEAST_WIDTH, _SHRINKAGE = 1.0, 1e-7, 4.0


class Envelopes(Restricted):
    takes_all = True

    def solve_on(self, problem: Problem, start: Solution, tol: float) -> Solution:
        design = problem.design
        best = found = problem.certify(start.coef, design.dot(start.coef), *start[1:3])
        share, idle, n_spare = _FIRST_WIDTH, 0, choice.n_spare_envelopes(problem)
        if best.meets(_NEAR):
            share /= 10
        for _ in range(_MOST_STEPS):
            if best.meets(0.0) or idle > _PATIENCE or self._effort.is_spent:
                break
            width = _width(problem, found, share)
            gap = np.clip(found.gap / (found.objective or 1), 0, 1)
            found = self._step(
                problem, found, width, max(gap * 1e-3, 1e-3 * tol, 1e-14)
            )
            if found.meets(tol) and (not n_spare or found.meets(_VERTEX)):
                return found
            if best.meets(tol) and (n_spare := n_spare - 1) < 0:
                break
            idle = 0 if found.gap < 0.9 * best.gap else idle + (share < 1e-5)
            best, share = better(best, found), share / _SHRINKAGE
        return best

    def _step(
        self, problem: Problem, last: Solution, width: float, tol: float
    ) -> Solution:
        smooth = replace(
            problem,
            loss=problem.loss.envelope(last.theta, width),
            constraints=problem.constraints.fixed_charges_times(width),
        )
        guess = smooth.start_at(last.coef)._replace(
            multipliers=width * last.multipliers
        )
        settings = Settings(tol=tol, max_iter=200)
        found = self._task.solve(smooth, width * problem.penalty.lam, guess, settings)
        duals = found.theta / width, found.multipliers / width
        return problem.certify(found.coef, problem.design.dot(found.coef), *duals)


def _width(problem: Problem, found: Solution, share: float) -> float:
    """A share of the typical residual, which is taken not to vanish at a perfect fit.

    The least residual is set by that of zero coefficients; or, if a large explained
    part of ``y`` makes that absurd, by the objective.
    """
    loss = problem.loss
    null = loss.null_value or 1
    fit = loss.value(problem.design.dot(found.coef)) / null
    unit = float(np.clip(1e4 * found.objective / null, 1e-8, 1))
    width = max(share * max(fit, 1e-2 * unit), _LEAST_WIDTH * unit)
    return width / loss.typical_curvature
