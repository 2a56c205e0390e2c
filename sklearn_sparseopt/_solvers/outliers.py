"""Far outliers under a loss whose slope is limited, as the Huber and quantile are.

Beyond that limit, moving a sample's ``y`` further out adds a constant to the loss and
leaves the optimum where it is. But it inflates the objective that `tol` is a share of:
one missing-value code of 999999999 would let any fit pass. So such values are pulled in
to a modest distance, and the gap is found there.

That problem differs from the true one by a constant wherever the moved samples stay on
their side of the fit. Each solution is checked for that, with half the distance to
spare, and samples that fail move out again. So the gap holds for the true problem too,
unless its optimum predicts a moved sample by that half, ten typical deviations,
differently from a point that is optimal to `tol`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._problem.problem import Problem
from .._problem.robust_losses import SlopeLimitedLoss
from .._problem.solution import Segment, Solution
from .._typing import Floats, Mask

SolvePath = Callable[[Problem, Sequence[float], Solution], Iterator[Segment]]

_REACH = 20  # in typical deviations of y
_LEAST_INFLATION = 10  # of the loss; outliers that do less stay where they are
_GROWTH = 100  # of a sample's distance, when the fit comes near it


def with_outliers_pulled_in(
    problem: Problem, lams: Sequence[float], start: Solution, solve_path: SolvePath
) -> Iterator[Segment]:
    """`solve_path`, with any far values of ``y`` brought nearer."""
    loss, size = problem.loss, problem.design.n_features
    if not isinstance(loss, SlopeLimitedLoss):
        yield from solve_path(problem, lams, start)
        return
    reach = _first_reach(loss)
    while len(lams):
        limits = reach + loss.curved_width
        near = loss.with_target(np.clip(loss.y, -limits, limits))
        if loss.null_value <= _LEAST_INFLATION * near.null_value:
            yield from solve_path(problem, lams, start)
            return
        posed, is_moved = replace(problem, loss=near), near.y != loss.y
        for segment in solve_path(posed, lams, posed.start_at(start.coef)):
            count, is_reached = _count_clear(posed, segment, is_moved, reach)
            if count:
                yield segment.rows(0, count)
            lams, start = lams[count:], segment.solution(size)
            if is_reached.any():
                reach = np.where(is_reached, _GROWTH * reach, reach)
                break


def _first_reach(loss: SlopeLimitedLoss) -> Floats:
    """How far from zero each sample may lie. With an intercept, ``y`` is centred."""
    deviations = np.abs(loss.y / loss.unit)
    deviations = deviations[deviations > 0]
    return _REACH * (np.median(deviations) if len(deviations) else 0.0) * loss.unit


def _count_clear(
    posed: Problem, segment: Segment, is_moved: Mask, reach: Floats
) -> tuple[int, Mask]:
    """How many leading fits stay clear of the moved samples, and which are reached."""
    assert isinstance(posed.loss, SlopeLimitedLoss)
    sides = np.sign(posed.loss.y) * is_moved
    for row in range(len(segment.gaps)):
        eta = posed.design.dot(segment.solution(posed.design.n_features, row).coef)
        if (is_reached := sides * eta > reach / 2).any():
            return row, is_reached
    return len(segment.gaps), np.zeros_like(is_moved)
