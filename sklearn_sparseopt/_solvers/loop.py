"""The one outer loop: solve on a working set, price the other columns, admit, certify.

A path goes by *windows* of neighbouring strengths, which one pass over the design
checks together. A single fit is a path of one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import ceil, inf

import numpy as np

from .._problem.feasibility import feasible_point
from .._problem.problem import Problem
from .._problem.solution import Segment, Solution
from .._typing import Floats
from .effort import Effort
from .route import Route
from .routing import costs
from .semismooth_newton.quadratic_models import Solve
from .subproblem import Settings, Subproblem


@dataclass
class _Progress:
    """The work spent on the strength at the head of the window."""

    passes: float = 0.0
    objective: float = inf
    gap: float = inf
    idle: int = 0
    slow: int = 0

    def record(self, objective: float, gap: float, has_newcomers: bool) -> bool:
        """Note a round that missed, and say whether it lowered the objective."""
        descended = objective < self.objective * (1 - 1e-14)
        is_slow = not (has_newcomers or gap < self.gap / 2)
        self.slow = self.slow + 1 if is_slow else 0
        self.idle = self.idle + 1 if is_slow and not descended else 0
        self.objective, self.gap = min(self.objective, objective), min(self.gap, gap)
        return descended

    @property
    def is_stalled(self) -> bool:
        return self.idle >= costs.PATIENCE or self.slow >= costs.SLOW_PATIENCE


def _sharing(effort: Effort, solve: Solve) -> Solve:
    def nested(
        problem: Problem, lam: float, start: Solution, settings: Settings
    ) -> Solution:
        effort.spend(costs.python_cost(10))
        return solve(
            problem, lam, start, replace(settings, effort=effort, is_nested=True)
        )

    return nested


class WorkingSetSolver:
    """Solves a problem at decreasing strengths, from a start within the bounds.

    `solve` is the driver's, for methods that pose problems of their own.
    """

    def __init__(
        self, problem: Problem, start: Solution, settings: Settings, solve: Solve
    ) -> None:
        self._problem, self._settings = problem, settings
        self._effort = settings.effort or Effort(costs.most_effort(problem))
        self._solve = _sharing(self._effort, solve)
        self._last: Solution | Segment = start
        self._progress = _Progress()

    def path(self, lams: Sequence[float]) -> Iterator[Segment]:
        """Certified solutions, a few at a time. One that misses `tol` comes alone."""
        pending = np.array(lams, dtype=np.float64)
        self._route = Route(
            self._problem, self._settings, len(pending) > 1, self._solve, self._effort
        )
        self._subproblem: Subproblem | None = None
        while n_pending := len(pending):
            if self._subproblem is None:
                start = self._start(self._route.needs_feasible_start)
                self._subproblem = self._route.begin(start, pending[0])
            for segment in self._window(self._subproblem.open_window(pending)):
                pending = pending[len(segment.gaps) :]
                yield segment
            if not 0 < len(pending) < n_pending:
                continue
            for segment in self._while_fit_is_perfect(lams[-len(pending) - 1], pending):
                pending = pending[1:]
                yield segment

    def _while_fit_is_perfect(self, lam: float, pending: Floats) -> Iterator[Segment]:
        """Carry the last solution, which was found at `lam`, on to lower strengths.

        A loss with a kink at a perfect fit stays there at every lower strength. The
        dual point then only shrinks in proportion to the strength.
        """
        problem, last, tol = self._problem, self._last, self._settings.tol
        if problem.loss.is_smooth or not isinstance(last, Segment) or not lam:
            return
        found = last.solution(problem.design.n_features)
        if problem.penalty.at(lam).value(found.coef) < (1 - tol) * found.objective:
            return
        eta = problem.design.dot(found.coef)
        duals = found.theta, found.multipliers, problem.design.correlate(found.theta)
        for lower in pending:
            shrunk = (part * (lower / lam) for part in duals)
            trial = problem.at(lower).certify(found.coef, eta, *shrunk)
            if not trial.meets(tol):
                return
            yield self._accept(Segment.of(trial), False)

    def _window(self, lams: Floats) -> Iterator[Segment]:
        """Rounds on some strengths, until they are done or the method changes."""
        subproblem, progress = self._subproblem, self._progress
        assert subproblem is not None
        pricer, tol, is_thorough = subproblem.pricer, self._settings.tol, False
        while True:
            is_last = (
                progress.passes >= self._settings.max_iter or self._effort.is_spent
            )
            found = subproblem.solve(lams, tol, is_thorough or is_last)
            self._effort.spend(costs.python_cost(2) + subproblem.cost / len(lams))
            if subproblem.must_hand_over:
                yield from self._hand_over(subproblem, lams[0], False)
                return
            lams = lams[: len(found.values)]
            progress.passes += subproblem.price(lams, found, is_thorough or is_last)
            newcomers = subproblem.choose_newcomers()
            gap, n_met = inf, 0
            if pricer.has_checked_all and not subproblem.is_rough:
                count = pricer.n_clear if len(newcomers[0]) else len(lams)
                segment = subproblem.certify(count) if count else None
                if segment and (n_met := segment.count_met(tol)):
                    subproblem.accept(n_met)
                    yield self._accept(segment.rows(slice(n_met)), False)
                    lams, progress = lams[n_met:], self._progress
                elif segment:
                    gap = segment.gaps[0]
            if not len(lams):
                return
            has_newcomers = len(newcomers[0]) > 0
            # Dropping members is safe only while the objective falls.
            may_drop = n_met > 0 or progress.record(found.objective, gap, has_newcomers)
            if not n_met and (progress.is_stalled or is_last):
                yield from self._hand_over(subproblem, lams[0], progress.is_stalled)
                return
            subproblem.resume(n_met, *newcomers, may_drop)
            is_thorough = not has_newcomers
            lams = lams if has_newcomers else lams[:1]

    def _hand_over(
        self, subproblem: Subproblem, lam: float, is_stalled: bool
    ) -> Iterator[Segment]:
        """Turn to the next method or, if there is none, report what was reached."""
        problem, found = self._problem.at(lam), subproblem.solution()
        if problem.admits(found.coef):
            self._last = found
        is_stalled |= subproblem.has_failed or self._effort.is_spent
        if (is_stalled or subproblem.must_hand_over) and self._route.move_on(
            is_stalled
        ):
            self._subproblem, self._progress = None, _Progress(self._progress.passes)
            return
        start = self._start(True)
        eta = problem.design.dot(start.coef)
        found = problem.certify(start.coef, eta, start.theta, start.multipliers)
        self._subproblem = None
        is_stalled |= subproblem.must_hand_over
        yield self._accept(Segment.of(found), is_stalled)

    def _accept(self, segment: Segment, is_stalled: bool) -> Segment:
        n_iter = min(max(ceil(self._progress.passes), 1), self._settings.max_iter)
        self._last, self._progress = segment, _Progress()
        if self._settings.effort is None:
            self._effort.left = costs.most_effort(self._problem)
        if self._route.come_back():
            self._subproblem = None
        return segment._replace(n_iter=n_iter, stalled=is_stalled)

    def _start(self, must_be_feasible: bool) -> Solution:
        problem, last = self._problem, self._last
        if isinstance(last, Segment):
            return last.solution(problem.design.n_features)
        if must_be_feasible and not problem.constraints.hold_at(last.coef):
            point = feasible_point(problem.constraints, problem.penalty.entrywise)
            last = self._last = problem.start_at(point)
        return last
