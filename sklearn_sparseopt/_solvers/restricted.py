"""Whole methods, which take one strength at a time and are written in Python.

On a large design, a method solves the problem restricted to some columns, and adds
those that violate optimality: the adaptive sieving of Yuan, Lin, Sun and Toh, "Adaptive
sieving: a dimension reduction technique for sparse optimization problems". That asks of
a penalty only its Python methods, so it serves any penalty.
"""

from abc import abstractmethod
from math import inf, sqrt

import numpy as np

from .._engine.progress import Status
from .._problem.problem import Problem
from .._problem.solution import Segment, Solution
from .._typing import Floats, Indices
from .method import Method, Task
from .routing import costs

_FEWEST_NEWCOMERS = 80
_LEAST_ENTRIES, _LEAST_COLUMNS = 50_000, 1000  # a smaller design is taken whole
_WIDEST_SHARE = 0.6  # of the columns; a wider restriction would save little
_WIDE = 500  # columns, on which the last digits are dear


class Restricted(Method):
    """A subclass supplies `solve_on`."""

    takes_all = False  # whether it always works on every column

    def __init__(self, task: Task, start: Solution) -> None:
        self._task, self._problem, self._effort = task, task.problem, task.effort
        self._found, self.members = Solution(*start[:3]), start.coef.nonzero()[0]
        self._whole: Problem | None = None
        self._n_violators, self._relative_gap = 0, inf

    @abstractmethod
    def solve_on(self, problem: Problem, start: Solution, tol: float) -> Solution:
        """Improve on a feasible start until the relative gap is `tol`, or give up.

        The result is feasible and certified on `problem` either way.
        """

    def solution(self) -> Solution:
        return self._found

    def advance(self, pending: Floats) -> Segment | None:
        posed, progress = self._problem.at(pending[0]), self._task.progress
        if self.takes_all:
            self.members, self._whole = np.arange(len(self._found.coef)), self._problem
        else:
            self._renew(self._shortlist(self._score(posed, at_start=True)), True)
        is_thorough = False
        while self.status == Status.RUNNING:
            is_last = progress.is_out_of_passes() or self._effort.is_spent
            self._solve(posed, is_thorough or is_last)
            if self.status != Status.RUNNING:
                break
            newcomers, found = self._check(posed)
            if found.meets(self._task.settings.tol):
                return Segment.of(found._replace(n_iter=progress.finish()))
            is_thorough = not len(newcomers)
            may_drop = progress.record(found.objective, found.gap, not is_thorough)
            if progress.is_stalled() or is_last:
                is_stalled = progress.is_stalled()
                self.status = Status.STALLED if is_stalled else Status.OUT_OF_PASSES
            elif len(newcomers):
                self._renew(newcomers, may_drop)
        return None

    def _solve(self, posed: Problem, is_thorough: bool) -> None:
        index, (coef, theta, multipliers, *_) = self.members, self._found
        tol = self._task.settings.tol
        if len(index) == len(coef):
            self._whole = working = self._whole or self._problem.compact()
        else:
            working, tol = self._problem.restrict(index), tol / 2
            is_changing = len(index) >= _WIDE and 100 * self._n_violators >= len(index)
            if is_changing and not is_thorough and self._relative_gap < inf:
                tol = max(tol, self._relative_gap / 50)
        start = Solution(coef[index], theta, multipliers)
        with np.errstate(all="ignore"):  # the certificate rejects what overflows
            local = self.solve_on(working.at(posed.penalty.lam), start, tol)
        self._found = local._replace(coef=np.zeros(len(coef)))
        self._found.coef[index] = local.coef
        self._effort.spend(costs.python_cost(2))

    def _check(self, posed: Problem) -> tuple[Indices, Solution]:
        """The columns to admit, and the present point with its gap on all columns."""
        found, newcomers = self._found, self.members[:0]
        self._task.progress.passes += 1
        if len(self.members) < len(found.coef):
            scores, eta = self._score(posed), posed.design.dot(found.coef)
            newcomers = self._shortlist(scores) if self._n_violators else newcomers
            found = posed.certify(found.coef, eta, *found[1:3], self._product)
        self._relative_gap = found.gap / found.objective if found.objective else inf
        return newcomers, found

    def _score(self, posed: Problem, at_start: bool = False) -> Floats:
        """How far each column outside the members is from being optimal at zero."""
        found, design = self._found, posed.design
        self._product = design.correlate(found.theta)
        corr, roundoff = posed.reduced_correlations(*found[1:3], self._product)
        scores = np.full(len(corr), -np.inf)
        priority = np.sqrt(posed.penalty.metric(design.norms))
        posed.penalty.raise_scores(corr, roundoff, priority, scores)
        if not at_start:
            scores[self.members] = np.minimum(scores[self.members], 0)
        scores[found.coef != 0] = -np.inf
        self._n_violators = int(np.count_nonzero(scores > 0))
        return scores

    def _shortlist(self, scores: Floats) -> Indices:
        design, n_used = self._problem.design, int(np.count_nonzero(self._found.coef))
        # A Gram matrix of this width costs about as much as a pass.
        count = (2.5 if design.is_dense else 1.5) * sqrt(design.n_features)
        # Near the end, only the violators and those close behind them can matter.
        count = min(max(count, n_used // 2), 4 * self._n_violators)
        count = max(count, _FEWEST_NEWCOMERS, n_used // 8)
        return self._problem.penalty.shortlist(scores, int(count))

    def _renew(self, newcomers: Indices, may_drop: bool) -> None:
        design, chosen = self._problem.design, self._found.coef != 0
        chosen[newcomers] = True
        chosen[self.members] |= not may_drop
        # Only the solver can zero the correlations of unpenalised columns.
        chosen[self._problem.penalty.unpenalized[-design.n_samples :]] = True
        chosen[0] |= not chosen.any()
        chosen = self._problem.penalty.completed(chosen)
        is_small = design.n_entries <= _LEAST_ENTRIES and len(chosen) <= _LEAST_COLUMNS
        chosen |= is_small or chosen.mean() >= _WIDEST_SHARE
        self.members = chosen.nonzero()[0]
