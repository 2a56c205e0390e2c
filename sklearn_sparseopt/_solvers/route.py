"""A path by the methods that `routing` lists, each taking over when the last stops."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._engine.progress import Progress, Status
from .._problem.feasibility import feasible_point
from .._problem.problem import Problem
from .._problem.solution import Segment, Solution
from .._typing import Floats
from .effort import Effort
from .engine import Engine
from .envelopes import Envelopes
from .interior_point.solver import InteriorPoint
from .method import Method, Settings, Solve, Task
from .routing import choice, costs
from .semismooth_newton.newton import SemismoothNewton
from .semismooth_newton.quadratic_models import QuadraticModels

_WHOLE_METHODS: dict[str, Callable[[Task, Solution], Method]] = {
    "envelopes": Envelopes,
    "interior_point": InteriorPoint,
    "models": QuadraticModels,
    "newton": SemismoothNewton,
}


class Route:
    """Solves a problem at decreasing strengths, from a start within the bounds.

    It moves down its list for good when it outgrows a method. When one stalls, a later
    one takes that strength alone. `solve` is the driver's.
    """

    def __init__(
        self, problem: Problem, start: Solution, settings: Settings, solve: Solve
    ) -> None:
        self._problem, self._settings, self._solve = problem, settings, solve
        self._effort = settings.effort or Effort(costs.most_effort(problem))
        self._progress = Progress(settings.max_iter)
        self._last: Solution | Segment = start
        self._home = self._place = 0

    def path(self, lams: Sequence[float]) -> Iterator[Segment]:
        """Certified solutions, some at a time. One that misses `tol` comes alone."""
        pending, method = np.array(lams, dtype=np.float64), None
        self._is_path = len(pending) > 1
        self._steps = choice.methods(
            self._problem, self._settings.solver, self._is_path, bool(pending[0])
        )
        while len(pending):
            method = method or self.begin(pending[0])
            is_away = self._place != self._home
            segment = method.advance(pending[:1] if is_away else pending)
            if segment is None:
                segment = self._hand_over(method, pending[0])
            elif method.status != Status.RUNNING:
                yield self._accept(segment)
                pending = pending[len(segment.gaps) :]
                segment = self._hand_over(method, pending[0])
            if is_away or method.status != Status.RUNNING:
                method = None
            if segment is None:
                continue
            yield self._accept(segment)
            lam, pending = pending[len(segment.gaps) - 1], pending[len(segment.gaps) :]
            for segment in self._while_fit_is_perfect(lam, pending):
                pending = pending[1:]
                yield self._accept(segment)

    def begin(self, lam: float) -> Method:
        step = self._steps[self._place]
        start = self._start(must_be_feasible=step.solver != "interior_point")
        task = Task(
            self._problem,
            self._settings,
            self._is_path,
            self._effort,
            self._progress,
            self._solve_nested,
        )
        if step.solver in choice.ENGINE:
            return Engine(task, start, lam, step)
        return _WHOLE_METHODS[step.solver](task, start)

    def move_on(self, is_stalled: bool) -> bool:
        """Say whether there is another method."""
        if self._place == len(self._steps) - 1:
            return False
        self._place += 1
        self._home = self._home if is_stalled else self._place
        return True

    def _solve_nested(
        self, problem: Problem, lam: float, start: Solution, settings: Settings
    ) -> Solution:
        self._effort.spend(costs.python_cost(10))
        settings = settings._replace(effort=self._effort, is_nested=True)
        return self._solve(problem, lam, start, settings)

    def _hand_over(self, method: Method, lam: float) -> Segment | None:
        """Turn to the next method or, if there is none, report what was reached."""
        problem, found = self._problem.at(lam), method.solution()
        if problem.admits(found.coef) and not self._has_diverged(problem, found):
            self._last = found
        is_stalled = method.status == Status.STALLED or self._effort.is_spent
        is_over = is_stalled or method.status == Status.OUTGROWN
        if is_over and self.move_on(is_stalled):
            self._progress.forget_rounds()
            return None
        start = self._start(must_be_feasible=True)
        eta = problem.design.dot(start.coef)
        found = problem.certify(start.coef, eta, start.theta, start.multipliers)
        return Segment.of(
            found._replace(n_iter=self._progress.finish(), stalled=is_over)
        )

    def _has_diverged(self, problem: Problem, found: Solution) -> bool:
        """Whether a point is far worse than the start, as after barrier steps."""
        start = self._start(must_be_feasible=False)
        if not problem.admits(start.coef):
            return False
        return not problem.objective(found.coef) <= 2 * problem.objective(start.coef)

    def _accept(self, segment: Segment) -> Segment:
        self._last, self._place = segment, self._home
        if self._settings.effort is None:
            self._effort.left = self._effort.full
        return segment

    def _start(self, must_be_feasible: bool) -> Solution:
        problem, last = self._problem, self._last
        if isinstance(last, Segment):
            return last.solution(problem.design.n_features)
        if must_be_feasible and not problem.constraints.hold_at(last.coef):
            point = feasible_point(problem.constraints, problem.entrywise)
            last = self._last = problem.start_at(point)
        return last

    def _while_fit_is_perfect(self, lam: float, pending: Floats) -> Iterator[Segment]:
        """Carry the last solution, which was found at `lam`, on to lower strengths.

        A loss with a kink at a perfect fit stays there at every lower strength. The
        dual point then only shrinks in proportion to the strength.
        """
        problem, tol = self._problem, self._settings.tol
        if problem.loss.is_smooth or not (len(pending) and lam):
            return
        found = self._start(must_be_feasible=False)
        if problem.penalty.at(lam).value(found.coef) < (1 - tol) * found.objective:
            return
        eta = problem.design.dot(found.coef)
        duals = found.theta, found.multipliers, problem.design.correlate(found.theta)
        for lower in pending:
            shrunk = (part * (lower / lam) for part in duals)
            trial = problem.at(lower).certify(found.coef, eta, *shrunk)
            if not trial.meets(tol):
                return
            yield Segment.of(trial._replace(n_iter=1))
