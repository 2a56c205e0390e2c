"""The choice of a solver for each working set, and the change of course."""

from collections.abc import Iterator
from functools import partial
from math import isfinite

import numpy as np

from .._problem.chain import Chain
from .._problem.problem import Problem, Solution
from .level_sets import LevelSetSolver
from .subproblem.active_set import ActiveSetSolver
from .subproblem.base import Factory, Solver, better
from .subproblem.coordinate_descent import CoordinateDescentSolver
from .subproblem.newton import NewtonSolver

_WIDEST_GRAM = 6000
_FEWEST_SWEEPS = 60  # a smaller budget seldom converges
_NARROWEST_FOR_SWEEPS = 250  # below this the exact method takes no time to speak of


def solver_factory(name: str, problem: Problem) -> Factory:
    """What builds the solver for each working set of one fit or path."""
    exact = _exact_solver(problem)
    if name == "auto":
        build = partial(_AutoSolver, experience=_Experience())
        return Factory(build, exact.chooses_columns, True)
    named: dict[str, type[Solver]] = {
        "newton": NewtonSolver,
        "active_set": exact,
        "cd": CoordinateDescentSolver,
    }
    if objection := named[name].objection(problem):
        raise ValueError(
            f"solver={name!r} does not apply to this model: {objection}. "
            "Use solver='auto'."
        )
    return Factory(named[name], named[name].chooses_columns, name == "active_set")


def _exact_solver(problem: Problem) -> type[Solver]:
    return LevelSetSolver if isinstance(problem.penalty, Chain) else ActiveSetSolver


class _Experience:
    """What earlier working sets showed about the problem."""

    def __init__(self) -> None:
        self.sweeps_that_failed = 0.0


class _AutoSolver(Solver):
    """Coordinate descent while it is the cheaper, then the active set, then Newton."""

    def __init__(self, problem: Problem, experience: _Experience) -> None:
        super().__init__(problem)
        self._experience = experience
        self._width = problem.design.n_features + len(problem.constraints)
        self._exact: Solver | None = None

    def solve(self, lam: float, start: Solution, tol: float) -> Solution:
        best = None
        for found in self._attempts(lam, start, tol):
            if found.meets(tol):
                return found
            best = found if best is None else better(best, found)
        if best is not None and isfinite(best.objective):
            start = best
        return NewtonSolver(self.problem).solve(lam, start, tol)

    def _attempts(self, lam: float, start: Solution, tol: float) -> Iterator[Solution]:
        can_factorize = self._width <= _WIDEST_GRAM
        if sweeps := self._sweep_budget(start, can_factorize):
            solver = CoordinateDescentSolver(self.problem, sweeps)
            yield solver.descend(lam, start, tol)
            self._experience.sweeps_that_failed = sweeps
        exact = _exact_solver(self.problem)
        fits = can_factorize or exact.chooses_columns
        if fits and not exact.objection(self.problem):
            self._exact = self._exact or exact(self.problem)
            yield self._exact.solve(lam, start, tol)

    def _sweep_budget(self, start: Solution, can_factorize: bool) -> float:
        """The sweeps that cost what the active set would, or 0 if not worth trying."""
        rank = min(self._width, self.problem.design.n_samples)
        is_narrow = rank < _NARROWEST_FOR_SWEEPS and can_factorize
        if is_narrow or self._exact:
            return 0
        if CoordinateDescentSolver.objection(self.problem):
            return 0
        if not can_factorize:
            return 3000
        design, width = self.problem.design, self._width
        newcomers = max(width - int(np.count_nonzero(start.coef)), width / 10) / 2
        # In multiply-adds from memory: BLAS forms the Gram matrix 20 times as fast.
        exact = design.n_entries * width / 40 + newcomers * width * rank / 2
        sweeps = exact / (2 * design.n_entries + 20 * width)
        is_promising = sweeps >= max(
            _FEWEST_SWEEPS, 4 * self._experience.sweeps_that_failed
        )
        return min(sweeps, 3000) if is_promising else 0
