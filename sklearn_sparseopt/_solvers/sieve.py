"""Working sets: solve on a few columns, check all of them, add the worst violators.

On wide data the passes over ``X`` are most of the time, so two things cut their number.
A large design is first sieved down to a pool of candidates, which is sieved in its
turn. And along a path, one pass checks a window of neighbouring strengths at once.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._problem.design import Design
from .._problem.problem import Problem, Solution
from .._typing import Floats, Indices
from . import rolling
from .subproblem.base import Factory, Solver

_FEWEST_NEWCOMERS = 48
_POOL_SHARE = 24  # a pool holds one column in this many
_SMALLEST_POOLED = 3_000_000  # entries; a smaller design is cheap to pass over
_LARGEST_UNSIEVED = 50_000  # entries; a round of the sieve costs more than it saves
_WINDOW_SPAN, _WINDOW_LENGTH = 2.0, 12
_NARROWEST_LOOSE = 500  # columns of a working set that may be solved roughly
_PATIENCE = 3  # rounds without progress before giving up
_SLOW_PATIENCE = 10  # if only the objective creeps down


@dataclass
class _Progress:
    """The rounds spent on the strength at the head of the window."""

    rounds: int = 0
    idle: int = 0
    slow: int = 0
    objective: float = np.inf
    gap: float = np.inf

    def record(self, found: Solution, has_newcomers: bool) -> bool:
        """Note a round that missed, and say whether it lowered the objective."""
        descended = found.objective < self.objective - found.floor
        is_slow = not (has_newcomers or found.gap < self.gap / 2)
        self.slow = self.slow + 1 if is_slow else 0
        self.idle = self.idle + 1 if is_slow and not descended else 0
        self.objective = min(self.objective, found.objective)
        self.gap = min(self.gap, found.gap)
        return descended

    @property
    def is_stalled(self) -> bool:
        return self.idle >= _PATIENCE or self.slow >= _SLOW_PATIENCE


class Sieve(Solver):
    """Runs the solvers that `inner` builds on working sets of a problem."""

    def __init__(self, problem: Problem, inner: Factory, max_iter: int) -> None:
        super().__init__(problem)
        self._inner, self._max_iter = inner, max_iter
        design = problem.design
        self._size = design.n_features
        self._pools = needs_pools(design)
        self._takes_all = design.n_entries <= _LARGEST_UNSIEVED and self._size <= 1000
        self._takes_all |= inner.chooses_columns and not self._pools
        self._memory: Floats | None = None  # correlations, averaged over the rounds
        self._last: tuple[Indices, Design] | None = None

    def solve(self, lam: float, start: Solution, tol: float) -> Solution:
        return next(self.path([lam], start, tol))

    def path(
        self, lams: Sequence[float], start: Solution, tol: float
    ) -> Iterator[Solution]:
        pending, progress = list(lams), _Progress()
        if len(pending) == 1 and self._may_roll():
            problem = self.problem.at(pending[0])
            start = rolling.roll(problem, Solution(*start[:3]), tol, self._max_iter - 1)
            if start.meets(tol):
                yield start
                return
            progress.rounds = start.n_iter
        keep = np.flatnonzero(start.coef != 0)
        scores = self._first_scores(pending[0], start)
        while pending:
            window = window_of(self.problem, pending)
            index = self._working_set(keep, scores)
            aim = max(tol, self._rough_tol(index, scores, start))
            local = self._solve_on(index, window, start, aim)
            checked, scores = self._check(index, window, local, tol)
            for found in checked:
                start, descended = self._widen(index, found), True
                progress.rounds += 1
                if not found.meets(tol):
                    descended = progress.record(found, scores.max() > 0)
                    if not progress.is_stalled and progress.rounds < self._max_iter:
                        break
                    start = start._replace(stalled=progress.is_stalled)
                yield start._replace(n_iter=progress.rounds)
                pending, progress = pending[1:], _Progress()
            # Dropping columns is safe only while the objective falls.
            may_drop = descended and len(index) < self._size
            keep = index[_in_use(local)] if may_drop else index

    def _may_roll(self) -> bool:
        return self._inner.may_pivot and rolling.applies_to(self.problem)

    def _working_set(self, keep: Indices, scores: Floats) -> Indices:
        """The columns in use, and the most promising of the others."""
        # A Gram matrix of this width costs about as much as a pass.
        width = 2.5 if self.problem.design.is_dense else 1.5
        count = max(int(width * self._size**0.5), len(keep) // 2)
        # Near the end, only the violators and those close behind them can matter.
        count = min(count, 4 * int(np.sum(scores > 0)))
        count = max(count, _FEWEST_NEWCOMERS, len(keep) // 8)
        if self._pools:
            count = max(2 * count, self._size // _POOL_SHARE)
        if self._takes_all or len(keep) + count >= 0.6 * self._size:
            return np.arange(self._size)
        scores[keep] = -np.inf
        chosen = np.zeros(self._size, dtype=bool)
        chosen[self.problem.penalty.shortlist(scores, count)] = True
        chosen[keep] = chosen[self._always] = True
        index = chosen.nonzero()[0]
        if len(index) >= 0.6 * self._size:
            return np.arange(self._size)
        return index if len(index) else np.arange(1)

    @cached_property
    def _always(self) -> Indices:
        """Unpenalised columns, whose correlations only the inner solver can zero."""
        return self.problem.penalty.unpenalized[-self.problem.design.n_samples :]

    def _rough_tol(self, index: Indices, scores: Floats, last: Solution) -> float:
        """What is accurate enough while many columns are still to enter.

        A wide working set goes to coordinate descent, whose last digits are dear.
        """
        is_wide = _NARROWEST_LOOSE <= len(index) < self._size and not self._pools
        is_changing = is_wide and 100 * np.count_nonzero(scores > 0) >= len(index)
        if is_changing and 0 < last.objective < np.inf:
            return last.gap / last.objective / 50
        return 0.0

    def _solve_on(
        self, index: Indices, window: list[float], start: Solution, tol: float
    ) -> list[Solution]:
        if len(index) == self._size:
            return list(self._whole.path(window, start, tol))
        working = self.problem.restrict(index)
        start = Solution(start.coef[index], start.theta, start.multipliers)
        if self._pools:
            solver: Solver = Sieve(working, self._inner, 200)
        else:
            solver = self._inner.build(working)
            self._hand_over(index, working.design)
        return list(solver.path(window, start, tol / 2))

    def _hand_over(self, index: Indices, design: Design) -> None:
        """Let a working set reuse the products of columns that the last one had too."""
        if self._last and design.n_samples >= 1000:  # else copying costs as much
            last_index, last_design = self._last
            _, mine, theirs = np.intersect1d(index, last_index, True, True)
            design.borrow(last_design, mine, theirs)
        self._last = index, design

    @cached_property
    def _whole(self) -> Solver:
        return self._inner.build(self.problem.compact())

    def _first_scores(self, lam: float, start: Solution) -> Floats:
        scores = np.full(self._size, -np.inf)
        if not self._takes_all:
            problem = self.problem.at(lam)
            product = problem.design.correlate(start.theta)
            corr, noise = problem.pull(start.theta, start.multipliers, product)
            problem.penalty.raise_scores(corr, noise, self._priority, scores)
            self._memory = corr
        return scores

    def _check(
        self, index: Indices, window: list[float], local: list[Solution], tol: float
    ) -> tuple[list[Solution], Floats]:
        """Certify a working set's solutions against all columns, and score those."""
        scores = np.full(self._size, -np.inf)
        if len(index) == self._size:
            return local, scores
        thetas = np.array([found.theta for found in local])
        products = self.problem.design.correlate_many(thetas)
        checked = []
        for lam, found, product in zip(window, local, products, strict=True):
            problem = self.problem.at(lam)
            corr, noise = problem.pull(found.theta, found.multipliers, product)
            bound = problem.dual_bound(found.theta, found.multipliers, corr, noise)
            checked.append(found._replace(gap=max(found.objective - bound, 0.0)))
            if not checked[-1].meets(tol) or found is local[-1]:
                problem.penalty.raise_scores(corr, noise, self._priority, scores)
        scores[index] = np.minimum(scores[index], 0)
        if len(window) == 1 and not self._pools and not checked[0].meets(tol):
            scores = self._steadied(problem, corr, noise, scores)
        return checked, scores

    def _steadied(
        self, problem: Problem, corr: Floats, noise: Floats, scores: Floats
    ) -> Floats:
        """Rank many violators by correlations averaged with earlier ones.

        A small working set overshoots, so the latest worst violators are largely its
        own doing. Columns that stay near the top are the better bet.
        """
        earlier, self._memory = self._memory, corr
        if earlier is None or not earlier.any():
            return scores
        if np.count_nonzero(scores > 0) <= _FEWEST_NEWCOMERS:
            return scores
        share = min(1.0, np.abs(corr).max() / np.abs(earlier).max())
        self._memory = (corr + share * earlier) / 2
        steady = np.full(self._size, -np.inf)
        problem.penalty.raise_scores(self._memory, noise, self._priority, steady)
        worst = self.problem.penalty.shortlist(scores, 1)
        steady[worst] = np.inf  # one true violator ensures progress
        return steady

    @cached_property
    def _priority(self) -> Floats:
        return np.sqrt(self.problem.penalty.metric(self.problem.design.norms))

    def _widen(self, index: Indices, found: Solution) -> Solution:
        if len(index) == self._size:
            return found
        coef = np.zeros(self._size)
        coef[index] = found.coef
        return found._replace(coef=coef)


def window_of(problem: Problem, pending: Sequence[float]) -> list[float]:
    """The leading strengths that one pass should check together."""
    if not problem.loss.is_quadratic:
        return [pending[0]]  # solving twice would cost more than the passes saved
    length = min(_WINDOW_LENGTH, max(1, problem.design.n_samples // 6))
    return [lam for lam in pending[:length] if lam * _WINDOW_SPAN >= pending[0]]


def needs_pools(design: Design) -> bool:
    is_wide = design.n_features >= 40 * _FEWEST_NEWCOMERS
    return is_wide and design.n_entries >= _SMALLEST_POOLED


def _in_use(solutions: list[Solution]) -> Indices:
    used = solutions[0].coef != 0
    for found in solutions[1:]:
        used |= found.coef != 0
    return used.nonzero()[0]
