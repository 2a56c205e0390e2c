"""Tall least squares on a pivoted factor, for as long as the penalty bounds its error.

See `pivoted_factor` for the bound. It grows as the strength falls, so the end of a path
may be left for the data themselves.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._problem.pivoted_factor import PivotedFactor
from .._problem.problem import Problem
from .._problem.solution import Segment, Solution
from .method import Settings

_SHARE = 0.1  # of the tolerance, which is set aside for the factor's error

Follow = Callable[[Problem, Sequence[float], Solution, Settings], Iterator[Segment]]


def on_pivoted_factor(
    problem: Problem,
    lams: Sequence[float],
    start: Solution,
    settings: Settings,
    follow: Follow,
) -> Iterator[Segment]:
    """The solutions until the bound first fails, with gaps that hold for the data.

    There may be none. `follow` solves the small problem.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        slopes = np.multiply(lams, problem.penalty.least_slope(problem.design.norms))
    if not slopes[0] > 0 or (factor := PivotedFactor.of(problem)) is None:
        return
    small = factor.small_problem()
    inner = settings._replace(tol=(1 - _SHARE) * settings.tol)
    for segment in follow(small, lams, small.restart(start), inner):
        objectives = segment.verdicts[:, 0]
        # The error counts twice in a gap: at the solution, and at the optimum.
        allowances = _SHARE * settings.tol * objectives / 2
        errors = factor.errors(objectives, slopes[: len(objectives)], allowances)
        count = int(np.logical_and.accumulate(errors <= allowances).sum())
        verdicts = segment.verdicts.copy()
        verdicts[:, 1] += 2 * errors
        segment = segment._replace(verdicts=verdicts)
        if count < len(objectives):
            if count:
                yield segment.rows(0, count)
            return
        yield segment
        slopes = slopes[count:]
