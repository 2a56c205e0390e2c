"""The order in which a fit tries the subproblem solvers."""

from .._problem.problem import Problem
from .._problem.solution import Solution
from .effort import Effort
from .engine import Engine
from .envelopes import Envelopes
from .interior_point.solver import InteriorPoint
from .routing import choice
from .semismooth_newton.newton import SemismoothNewton
from .semismooth_newton.quadratic_models import QuadraticModels, Solve
from .subproblem import Settings, Subproblem


class Route:
    """A fit moves down this list for good when it outgrows a method.

    When one stalls, a later one takes that strength alone.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        is_path: bool,
        solve: Solve,
        effort: Effort,
    ) -> None:
        self._solve, self._effort = solve, effort
        self._problem, self._tol, self._is_path = problem, settings.tol, is_path
        self._steps = choice.methods(problem, settings.solver, is_path)
        self._home = self._place = 0

    @property
    def needs_feasible_start(self) -> bool:
        return self._steps[self._place].solver != "interior_point"

    def begin(self, start: Solution, lam: float) -> Subproblem:
        step, problem = self._steps[self._place], self._problem
        if step.solver in choice.ENGINE:
            return Engine(
                problem, start, lam, self._tol, step, self._is_path, self._effort
            )
        arguments = problem, start, self._effort
        if step.solver == "models":
            return QuadraticModels(*arguments, self._solve)
        if step.solver == "envelopes":
            return Envelopes(*arguments, self._solve)
        if step.solver == "newton":
            return SemismoothNewton(*arguments)
        return InteriorPoint(*arguments)

    def move_on(self, is_stalled: bool) -> bool:
        """Say whether there is another method."""
        if self._place == len(self._steps) - 1:
            return False
        self._place += 1
        self._home = self._home if is_stalled else self._place
        return True

    def come_back(self) -> bool:
        """Leave a method that stood in for one strength, and say if there was one."""
        was_away, self._place = self._place != self._home, self._home
        return was_away
