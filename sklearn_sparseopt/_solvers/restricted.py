"""Working sets that are posed as problems of their own, and solved anew in each round.

This asks of a penalty only its Python methods, so it serves any penalty.
"""

from abc import abstractmethod
from math import inf

import numpy as np

from .._problem.problem import Problem
from .._problem.solution import Segment, Solution
from .._typing import Floats, Indices
from .effort import Effort
from .routing import admission
from .subproblem import Iterates, Subproblem


class ScorePricer:
    """Scores all columns in one pass, by `Penalty.raise_scores`."""

    has_checked_all, n_clear, n_violators = True, 1, 0

    def __init__(self, problem: Problem) -> None:
        self._priority = np.sqrt(problem.penalty.metric(problem.design.norms))
        self.scores = np.empty(0)

    def search(self, problem: Problem, found: Solution, members: Indices) -> None:
        self.product = problem.design.correlate(found.theta)
        corr, roundoff = problem.reduced_correlations(
            found.theta, found.multipliers, self.product
        )
        self.scores = np.full(len(corr), -np.inf)
        problem.penalty.raise_scores(corr, roundoff, self._priority, self.scores)
        self.scores[members] = np.minimum(self.scores[members], 0)
        self.n_violators = int(np.count_nonzero(self.scores > 0))


class Restricted(Subproblem):
    """A subclass supplies `solve_on`."""

    pricer: ScorePricer
    takes_all = False  # whether the working set is always every column, as given

    def __init__(self, problem: Problem, start: Solution, effort: Effort) -> None:
        self._problem, self._found, self._effort = problem, Solution(*start[:3]), effort
        self._members = start.coef.nonzero()[0]
        self._whole: Problem | None = None
        self.pricer, self._relative_gap = ScorePricer(problem), inf

    @abstractmethod
    def solve_on(self, problem: Problem, start: Solution, tol: float) -> Solution:
        """Improve on a feasible start until the relative gap is `tol`, or give up.

        The result is feasible and certified on `problem` either way.
        """

    def open_window(self, pending: Floats) -> Floats:
        if self.takes_all:
            self._members, self._whole = np.arange(len(self._found.coef)), self._problem
        else:
            problem = self._problem.at(pending[0])
            self.pricer.search(problem, self._found, self._found.coef.nonzero()[0])
            self._renew(self._shortlist(), True)
        return pending[:1]

    def solve(self, lams: Floats, tol: float, is_thorough: bool) -> Iterates:
        index, (coef, theta, multipliers, *_) = self._members, self._found
        self._posed = self._problem.at(lams[0])
        if len(index) == len(coef):
            self._whole = working = self._whole or self._problem.compact()
        else:
            working, tol = self._problem.restrict(index), tol / 2
            rough = admission.rough_tol(
                len(index), self.pricer.n_violators, self._relative_gap
            )
            tol = max(tol, 0 if is_thorough else rough)
        start = Solution(coef[index], theta, multipliers)
        with np.errstate(all="ignore"):  # the certificate rejects what overflows
            local = self.solve_on(working.at(lams[0]), start, tol)
        self._found = local._replace(coef=np.zeros(len(coef)))
        self._found.coef[index] = local.coef
        rows = local.coef[None], local.theta[None], local.multipliers[None]
        return Iterates(index, *rows, local.objective)

    def price(self, lams: Floats, found: Iterates, is_thorough: bool) -> float:
        if not self.takes_all:
            self.pricer.search(self._posed, self._found, self._members)
        return 1.0

    def choose_newcomers(self) -> tuple[Indices, Floats]:
        chosen = self._shortlist() if self.pricer.n_violators else self._members[:0]
        return chosen, self.pricer.scores[chosen]

    def _shortlist(self) -> Indices:
        used, scores = self._found.coef.nonzero()[0], self.pricer.scores
        count = admission.n_renewed(
            self._problem.design, len(used), self.pricer.n_violators
        )
        scores[used] = -np.inf
        return self._problem.penalty.shortlist(scores, count)

    def certify(self, count: int) -> Segment:
        found = self._found
        if len(self._members) < len(found.coef):
            eta = self._problem.design.dot(found.coef)
            found = self._posed.certify(
                found.coef, eta, *found[1:3], self.pricer.product
            )
        self._relative_gap = found.gap / found.objective if found.objective else inf
        return Segment.of(found)

    def resume(
        self, n_met: int, newcomers: Indices, scores: Floats, may_drop: bool
    ) -> None:
        if len(newcomers):
            self._renew(newcomers, may_drop)

    def _renew(self, newcomers: Indices, may_drop: bool) -> None:
        design, chosen = self._problem.design, self._found.coef != 0
        chosen[newcomers] = True
        chosen[self._members] |= not may_drop
        # Only the solver can zero the correlations of unpenalised columns.
        chosen[self._problem.penalty.unpenalized[-design.n_samples :]] = True
        chosen[0] |= not chosen.any()
        chosen = self._problem.penalty.completed(chosen)
        chosen |= not admission.is_worth_restricting(design, int(chosen.sum()))
        self._members = chosen.nonzero()[0]

    def solution(self) -> Solution:
        return self._found
