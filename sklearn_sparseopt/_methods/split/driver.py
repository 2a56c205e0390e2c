"""The way in: solve problems that lie on one table, in passes that they all share."""

import sys
from functools import partial

from ..._problem.compression import compress_sums
from ..._problem.problem import Problem
from ..._problem.solution import Segment
from ..._problem.split.problem import SplitProblem
from ..._problem.split.table import Table
from ..._solvers.driver import Settings, solve, solve_path, starting_point
from ..._typing import EPS
from . import sizes
from .gathered import follow_on_columns
from .members import feasible_start, needed_columns
from .newton import NewtonWindow
from .tiles import answer
from .track import Track


class Passes:
    """Counts the passes over a table, and reports them if it is `verbose`."""

    def __init__(self, table: Table, verbose: int) -> None:
        self.table, self._verbose, self._count = table, verbose, 0

    def report(self, news: str) -> None:
        self._count += 1
        if self._verbose:
            print(f"pass {self._count}: {news}", file=sys.stderr, flush=True)

    def report_on(self, tracks: list[Track]) -> None:
        solved, total = (
            sum(t.n_solved for t in tracks),
            sum(len(t.lams) for t in tracks),
        )
        gap = min(max(track.relative_gap for track in tracks), 1)
        self.report(
            f"{solved} of {total} solved, duality gap {gap:.2g} of the objective"
        )


def follow(passes: Passes, tracks: list[Track], settings: Settings) -> None:
    """Give each track all of its solutions."""
    for track in tracks:
        if small := compressed(track.problem, settings):
            _follow_in_memory(track, small, settings)
    if not (left := [track for track in tracks if track.pending]):
        return
    table, after_pass = passes.table, partial(passes.report_on, tracks)
    takes_all = sizes.takes_all_columns(table, left)
    if _suits_gathering(table, left, takes_all):
        follow_on_columns(table, left, settings, after_pass)
    windows = [
        NewtonWindow(t, takes_all, len(left), settings) for t in left if t.pending
    ]
    while windows := [window for window in windows if window.track.pending]:
        queries = [window.query() for window in windows]
        answers = table.over_rows(partial(answer, queries))
        for window, own in zip(windows, answers, strict=True):
            window.receive(own)
        after_pass()


def _suits_gathering(table: Table, tracks: list[Track], takes_all: bool) -> bool:
    """Whether to begin so. Newton steps take over if the columns outgrow their room."""
    problem, (n, size) = tracks[0].problem, table.shape
    # A loss with a kink can fit few rows perfectly, where no model of it would serve.
    if takes_all and (problem.like.is_smooth or n > 4 * size):
        return False
    start = feasible_start(problem, tracks[0].start)
    return sizes.can_gather(table, tracks, needed_columns(problem, [start]))


def compressed(problem: SplitProblem, settings: Settings) -> Problem | None:
    """An equivalent small problem, if the survey's Gram matrix is accurate enough."""
    moments, n = problem.moments, problem.n_samples
    if moments is None or not (moments.has_gram and problem.like.is_quadratic):
        return None
    # The chunks' means are rounded, which counts where they dwarf the spread.
    precision = problem.precision * moments.gram_error + EPS * moments.largest_mean(n)
    sums = moments.sums(n, problem.is_centred)
    if (found := compress_sums(*sums, precision, settings.tol / 10)) is None:
        return None
    return Problem(*found, problem.penalty, problem.constraints)


def _follow_in_memory(track: Track, small: Problem, settings: Settings) -> None:
    start = starting_point(small, track.start)
    if len(track.lams) == 1:  # which has multipliers in every case
        track.segments = [Segment.of(solve(small, track.lams[0], start, settings))]
    else:
        track.segments = list(solve_path(small, track.lams, start, settings))
    track.n_solved, track.relative_gap = len(track.lams), 0.0
