"""The sieve's short cut for one lasso, or one fit under a chain penalty.

The general sieve poses and certifies a new problem in each round. Here one working set
rolls on in compiled code, with its factorisation, and is certified once at the end.
Whatever this does not finish, the general sieve takes up where it stopped.
"""

from math import isfinite

import numpy as np
from scipy import sparse

from .._kernels.working_set.column_scout import ColumnScout
from .._kernels.working_set.roster import Roster
from .._kernels.working_set.tour import Tour
from .._problem.chain import Chain
from .._problem.elastic_net import ElasticNet
from .._problem.problem import Problem, Solution
from .._typing import Floats
from .interval_roster import IntervalRoster

# Beyond these, coordinate descent may be the cheaper.
LARGEST_SUPPORT, _LARGEST_SPARSE_SUPPORT = 600, 350
_MOST_CIRCLES = 60


def applies_to(problem: Problem) -> bool:
    penalty, rows = problem.penalty, problem.constraints
    is_plain = problem.design.has_shelf and problem.loss.is_quadratic
    if isinstance(penalty, Chain):
        # A forced order has only intervals that reach an end, and a scan yields one.
        return is_plain and problem.design.is_dense and penalty.tau != np.inf
    is_lasso = isinstance(penalty, ElasticNet) and penalty.l1_ratio == 1
    has_few_rows = len(rows) <= 100 and not sparse.issparse(rows.matrix)
    return is_lasso and is_plain and has_few_rows


def roll(problem: Problem, start: Solution, tol: float, max_circles: int) -> Solution:
    """Improve on a feasible start. The result is certified, unless it is that start."""
    limit = LARGEST_SUPPORT if problem.design.is_dense else _LARGEST_SPARSE_SUPPORT
    kind = IntervalRoster if isinstance(problem.penalty, Chain) else _ColumnRoster
    if max_circles < 1 or not kind.can_hold(problem, start.coef, limit):
        return start
    working = kind(problem, start, tol / 2, limit)
    roster, tour = working.roster, Tour(working.scout, limit)
    circles, product = tour.run(min(max_circles, _MOST_CIRCLES))
    if not isfinite(roster.noise):  # the factor broke down
        return start
    coef, eta = working.solution()
    found = problem.certify(coef, eta, roster.theta, roster.multipliers, product)
    if not isfinite(found.objective):
        return start
    return found._replace(n_iter=min(circles, max_circles))


class _ColumnRoster:
    """The lasso's counterpart of `IntervalRoster`."""

    def __init__(
        self, problem: Problem, start: Solution, margin: float, limit: int
    ) -> None:
        self.roster = roster_at(problem, start)
        self.scout = ColumnScout(self.roster, problem.penalty.lam, margin)

    @staticmethod
    def can_hold(problem: Problem, coef: Floats, limit: int) -> bool:
        return bool(np.count_nonzero(coef != 0) <= limit)

    def solution(self) -> tuple[Floats, Floats]:
        return self.roster.solution()


def roster_at(problem: Problem, start: Solution) -> Roster:
    """A working set of the columns that `start` uses."""
    assert isinstance(problem.penalty, ElasticNet)
    rows, used = problem.constraints, (start.coef != 0).nonzero()[0]
    roster = Roster(
        problem.design.shelf(used),
        problem.penalty.box,
        rows.matrix,
        np.array([rows.slacks(start.coef), rows.lower, rows.upper]),
        start.theta,
        start.multipliers,
        problem.precision,
    )
    if len(used):
        roster.extend(used, start.coef[used])
    return roster
