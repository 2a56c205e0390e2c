"""The order in which a fit tries the subproblem solvers."""

from collections.abc import Callable
from functools import partial

from .._problem.problem import Problem, Solution
from . import routing
from .subproblem.base import Settings, Subproblem
from .subproblem.coordinate_descent import CoordinateDescent
from .subproblem.newton import SemismoothNewton
from .subproblem.pivoting import Pivoting

Method = Callable[[Problem, Solution, float, float], Subproblem]


class Route:
    """A fit moves down this list for good when it outgrows a method.

    When a method stalls, the last one takes that strength alone.
    """

    def __init__(self, problem: Problem, settings: Settings, is_path: bool) -> None:
        self._problem, self._tol = problem, settings.tol
        self._methods = [
            _method(name, is_path) for name in routing.methods(problem, settings.solver)
        ]
        self._home = self._place = 0

    def begin(self, start: Solution, lam: float) -> Subproblem:
        return self._methods[self._place](self._problem, start, lam, self._tol)

    def move_on(self, is_stalled: bool) -> bool:
        """Say whether there is another method."""
        last = len(self._methods) - 1
        if self._place == last:
            return False
        self._place = last if is_stalled else self._place + 1
        self._home = self._home if is_stalled else self._place
        return True

    def come_back(self) -> bool:
        """Leave a method that stood in for one strength, and say if there was one."""
        was_away, self._place = self._place != self._home, self._home
        return was_away


def _method(step: routing.Step, is_path: bool) -> Method:
    if step.solver == "active_set":
        return partial(Pivoting, limit=step.limit, is_path=is_path)
    if step.solver == "cd":
        return partial(CoordinateDescent, limit=step.limit)
    return SemismoothNewton
