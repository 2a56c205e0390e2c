"""Coordinate descent with Anderson extrapolation.

See Bertrand and Massias, "Anderson acceleration of coordinate descent". The method wins
on sparse, well-conditioned data and on large supports, where a sweep is far cheaper
than a factorisation.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._kernels.subproblem import coordinate
from ..._problem.design import Block, Design
from ..._problem.elastic_net import ElasticNet
from ..._problem.problem import Problem, Solution
from ..._problem.sparse import SparseDesign, csc_parts
from ..._typing import Floats
from .base import Solver, better
from .polish import polish

_MEMORY = 6  # sweeps between extrapolations


class CoordinateDescentSolver(Solver):
    def __init__(self, problem: Problem, max_sweeps: float = 3000) -> None:
        super().__init__(problem)
        self._sweep = _sweeper(problem.design)
        self._max_sweeps = max_sweeps

    @staticmethod
    def objection(problem: Problem) -> str | None:
        if not isinstance(problem.penalty, ElasticNet):
            return "it needs a penalty that treats each coefficient alone"
        if len(problem.constraints):
            return "it cannot keep linear constraints"
        return None if problem.loss.is_quadratic else "it needs the squared loss"

    def solve(self, lam: float, start: Solution, tol: float) -> Solution:
        found = self.descend(lam, start, tol)
        if found.meets(tol):
            return found
        # Sweeps find the signs long before the digits.
        return better(found, polish(self.problem.at(lam), found))

    def descend(self, lam: float, start: Solution, tol: float) -> Solution:
        """Sweep until `tol` is met or the budget is spent."""
        problem = self.problem.at(lam)
        terms = _terms(problem)
        has_free_columns = bool((terms[:, 1] + terms[:, 2] == 0).any())
        coef, residual = start.coef, problem.loss.dual_point(self._eta(start.coef))
        history = np.empty((_MEMORY, len(coef)))
        last = np.inf
        for _ in range(int(self._max_sweeps) // _MEMORY + 1):
            coef = coef.copy()
            self._sweep(terms, coef, residual, history)
            found = self._certify(problem, coef)
            if has_free_columns and last - found.objective < tol * found.objective:
                found = better(found, polish(problem, found, free_only=True))
            if found.meets(tol) or found.objective >= last:
                break
            last = found.objective
            coef, residual = self._extrapolate(problem, found, history)
        return found

    def _eta(self, coef: Floats) -> Floats:
        return self.problem.design.dot(coef)

    def _certify(self, problem: Problem, coef: Floats) -> Solution:
        eta = self._eta(coef)
        return problem.certify(coef, eta, problem.loss.dual_point(eta), np.empty(0))

    def _extrapolate(
        self, problem: Problem, found: Solution, history: Floats
    ) -> tuple[Floats, Floats]:
        """The extrapolated point and its residual if better, or else the last ones."""
        moves = np.diff(history, axis=0)
        products = moves @ moves.T
        if products.any():
            products += 1e-12 * products.trace() * np.eye(len(moves))
            weights = np.linalg.solve(products / products.trace(), np.ones(len(moves)))
            trial = (weights / weights.sum()) @ history[1:]
            trial = problem.penalty.project(np.where(history[-1] == 0, 0, trial))
            eta = self._eta(trial)
            if problem.loss.value(eta) + problem.penalty.value(trial) < found.objective:
                return trial, problem.loss.dual_point(eta)
        return found.coef, problem.loss.dual_point(self._eta(found.coef))


def _terms(problem: Problem) -> Floats:
    penalty = problem.penalty
    assert isinstance(penalty, ElasticNet)
    return np.column_stack(
        [
            problem.design.norms**2,
            penalty.l1 * penalty.weights,
            penalty.ridge * penalty.weights,
            penalty.lower,
            penalty.upper,
        ]
    )


def _sweeper(design: Design) -> Callable[[Floats, Floats, Floats, Floats], None]:
    if isinstance(design, SparseDesign):
        parts = csc_parts(design.matrix)
        return partial(coordinate.sweep_sparse, *parts, design.offsets, design.unit)
    if isinstance(design, Block):
        return partial(coordinate.sweep_dense, design.transposed)
    return partial(coordinate.sweep_dense, design.columns(np.arange(design.n_features)))
