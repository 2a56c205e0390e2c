"""Coordinate descent with Anderson extrapolation.

See Bertrand and Massias, "Anderson acceleration of coordinate descent". The method wins
on sparse, well-conditioned data and on large supports, where a sweep is far cheaper
than a factorisation.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._engine.inner import coordinate
from .._problem.design import Design
from .._problem.problem import Problem
from .._problem.solution import Solution, better
from .._typing import Floats
from .effort import Effort
from .restricted import Restricted
from .routing import choice, costs
from .semismooth_newton import newton
from .semismooth_newton.polish import polish

_MEMORY = 6  # sweeps between extrapolations


class CoordinateDescent(Restricted):
    def __init__(
        self, problem: Problem, start: Solution, effort: Effort, limit: choice.Limit
    ) -> None:
        super().__init__(problem, start, effort)
        self._limit = limit

    def solve_on(self, problem: Problem, start: Solution, tol: float) -> Solution:
        n_used = int(np.count_nonzero(start.coef))
        budget = choice.sweep_budget(self._limit, problem.design, n_used)
        found = _descend(problem, start.coef, tol, int(budget), self._effort)
        if found.meets(tol):
            return found
        if self._limit is not choice.Limit.NONE:
            self.must_hand_over = True
            return found
        # Sweeps find the signs long before the digits.
        found = better(found, polish(problem, found))
        # On a support of dependent columns they only creep, and the polish cannot help.
        is_singular = np.count_nonzero(found.coef) >= problem.design.n_samples
        if is_singular and not found.meets(tol):
            return newton.minimize(problem, found, tol, self._effort)
        return found


def _descend(
    problem: Problem, coef: Floats, tol: float, max_sweeps: int, effort: Effort
) -> Solution:
    terms, sweep = coordinate_terms(problem), _sweeper(problem.design)
    has_free_columns = bool((terms[:, 1] + terms[:, 2] == 0).any())
    residual = problem.start_at(coef).theta
    history, last = np.empty((_MEMORY, len(coef))), np.inf
    for _ in range(max_sweeps // _MEMORY + 1):
        coef = coef.copy()
        sweep(terms, coef, residual, history)
        eta = problem.design.dot(coef)
        found = problem.certify(coef, eta, problem.loss.dual_point(eta), np.empty(0))
        if has_free_columns and last - found.objective < tol * found.objective:
            found = better(found, polish(problem, found, free_only=True))
        effort.spend(costs.python_cost(6))
        if found.meets(tol) or found.objective >= last or effort.is_spent:
            break
        last = found.objective
        coef, residual = _extrapolate(problem, found, history)
    return found


def _extrapolate(
    problem: Problem, found: Solution, history: Floats
) -> tuple[Floats, Floats]:
    """The extrapolated point and its residual if better, or else the last ones."""
    moves = np.diff(history, axis=0)
    products = moves @ moves.T
    if products.any():
        products += 1e-12 * products.trace() * np.eye(len(moves))
        weights = np.linalg.solve(products / products.trace(), np.ones(len(moves)))
        trial = (weights / weights.sum()) @ history[1:]
        trial = problem.penalty.project(np.where(history[-1] == 0, 0, trial))
        eta = problem.design.dot(trial)
        if problem.loss.value(eta) + problem.penalty.value(trial) < found.objective:
            return trial, problem.loss.dual_point(eta)
    return found.coef, problem.start_at(found.coef).theta


def coordinate_terms(problem: Problem) -> Floats:
    penalty = problem.elastic_net
    weights = penalty.l1 * penalty.weights, penalty.ridges
    squares = problem.design.norms**2
    return np.column_stack([squares, *weights, penalty.lower, penalty.upper])


def _sweeper(design: Design) -> Callable[[Floats, Floats, Floats, Floats], None]:
    if design.is_dense or design.matrix_design is not design:
        return partial(coordinate.sweep_dense, design.all_columns())
    return partial(coordinate.sweep_sparse, design.matrix_design.kernel)
