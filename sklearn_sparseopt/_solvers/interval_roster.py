"""A rolling working set of signed intervals, for a chain penalty.

As in `level_sets`, the problem is a non-negative lasso with a column for each interval.
There are too many to number, so the members live in slots, which newcomers reuse.
"""

import numpy as np

from .._kernels.prox import intervals
from .._kernels.working_set.interval_scout import IntervalScout
from .._kernels.working_set.interval_shelf import IntervalShelf
from .._kernels.working_set.roster import Roster
from .._problem.chain import Chain, Intervals
from .._problem.problem import Problem, Solution
from .._typing import Floats

# Each interval of a start is summed apart, so their lengths may add up to only so many
# times the number of columns.
_DEEPEST_START = 10


class IntervalRoster:
    """Starts on the level sets of `start`, with room for three times `limit`."""

    def __init__(
        self, problem: Problem, start: Solution, margin: float, limit: int
    ) -> None:
        penalty, self._design, room = problem.penalty, problem.design, 3 * limit
        assert isinstance(penalty, Chain)
        used, heights = penalty.level_sets(start.coef)
        starts, stops = np.zeros((2, room), dtype=np.intp)
        self._slots = Intervals(starts, stops, np.zeros(room))
        box = np.zeros((3, room))
        costs, box[2] = box[0], np.inf
        given = *used, penalty.costs(used)
        for slots, values in zip((*self._slots, costs), given, strict=True):
            slots[: len(values)] = values
        self.roster = Roster(
            IntervalShelf(self._design.shelf(start.coef.nonzero()[0]), *self._slots),
            box,
            np.empty((0, room)),
            np.empty((3, 0)),
            start.theta,
            start.multipliers,
            problem.precision,
        )
        self.roster.extend(np.arange(len(heights)), heights)
        sides = np.array(penalty.sides())
        self.scout = IntervalScout(
            self.roster, costs, penalty.edges, penalty.lam, sides, margin
        )

    @staticmethod
    def can_hold(problem: Problem, coef: Floats, limit: int) -> bool:
        assert isinstance(problem.penalty, Chain)
        starts, stops, _ = problem.penalty.level_sets(coef)[0]
        is_shallow = (stops - starts).sum() <= _DEEPEST_START * len(coef)
        return len(starts) <= limit and bool(is_shallow)

    def solution(self) -> tuple[Floats, Floats]:
        """The coefficients, and their product with the design."""
        starts, stops, signs = self._slots
        coef = np.zeros(self._design.n_features)
        intervals.add_up(starts, stops, signs * self.roster.solution()[0], coef)
        return coef, self._design.dot(coef)
