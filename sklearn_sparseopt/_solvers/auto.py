"""The choice of a solver for each working set, and the change of course."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from .._problem.problem import Problem, Solution
from .active_set import ActiveSetSolver
from .base import Solver, better
from .coordinate_descent import CoordinateDescentSolver
from .newton import NewtonSolver

SOLVERS: dict[str, type[Solver]] = {
    "newton": NewtonSolver,
    "active_set": ActiveSetSolver,
    "cd": CoordinateDescentSolver,
}

_WIDEST_GRAM = 6000
_FEWEST_SWEEPS = 60  # a smaller budget seldom converges
_NARROWEST_FOR_SWEEPS = 250  # below this the exact method takes no time to speak of


def solver_factory(name: str, problem: Problem) -> Callable[[Problem], Solver]:
    """What builds the solver for each working set of one fit or path."""
    if name == "auto":
        experience = _Experience()
        return lambda working: _AutoSolver(working, experience)
    if objection := SOLVERS[name].objection(problem):
        raise ValueError(
            f"solver={name!r} does not apply to this model: {objection}. "
            "Use solver='auto'."
        )
    return SOLVERS[name]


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
        self._has_factorized = False

    def solve(self, lam: float, start: Solution, tol: float) -> Solution:
        best = None
        for found in self._attempts(lam, start, tol):
            if found.meets(tol):
                return found
            best = found if best is None else better(best, found)
        best = best or start
        if NewtonSolver.objection(self.problem):
            return best
        return NewtonSolver(self.problem).solve(lam, best, tol)

    def _attempts(self, lam: float, start: Solution, tol: float) -> Iterator[Solution]:
        can_factorize = self._width <= _WIDEST_GRAM
        if sweeps := self._sweep_budget(start, can_factorize):
            solver = CoordinateDescentSolver(self.problem, sweeps)
            yield solver.descend(lam, start, tol)
            self._experience.sweeps_that_failed = sweeps
        if ActiveSetSolver.objection(self.problem):
            return
        if can_factorize or NewtonSolver.objection(self.problem):
            self._has_factorized = True
            yield self._active_set.solve(lam, start, tol)

    @cached_property
    def _active_set(self) -> ActiveSetSolver:
        return ActiveSetSolver(self.problem)

    def _sweep_budget(self, start: Solution, can_factorize: bool) -> float:
        """The sweeps that cost what the active set would, or 0 if not worth trying."""
        rank = min(self._width, self.problem.design.n_samples)
        is_narrow = rank < _NARROWEST_FOR_SWEEPS and can_factorize
        if is_narrow or self._has_factorized:
            return 0
        if CoordinateDescentSolver.objection(self.problem):
            return 0
        if not can_factorize:
            return 3000
        design, width = self.problem.design, self._width
        newcomers = max(width - np.count_nonzero(start.coef), width / 10) / 2
        exact = design.n_entries * width / 40 + newcomers * width * rank / 2
        sweeps = exact / (2 * design.n_entries + 20 * width)
        is_promising = sweeps >= max(
            _FEWEST_SWEEPS, 4 * self._experience.sweeps_that_failed
        )
        return min(sweeps, 3000) if is_promising else 0
