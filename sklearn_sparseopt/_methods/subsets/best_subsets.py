"""The best subset of each size: found locally, refitted, and perhaps proven."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._problem.feasibility import InfeasibleError
from ..._problem.lazy import cached_property
from ..._problem.problem import Problem
from ..._problem.solution import Solution
from ..._problem.sparse_box import SparseBox
from ..._solvers.driver import Settings
from ..._typing import Floats, Indices
from .exact import Proof, Referee, prove
from .refinement import Refinement
from .subsets import SubsetSearch


class Subset(NamedTuple):
    members: Indices
    found: Solution
    n_swaps: int
    is_finished: bool  # whether no swap was left to make


@dataclass(frozen=True)
class BestSubsets:
    """`problem` has the bounds of `region`, a ridge term, and at most a fixed sum."""

    problem: Problem
    region: SparseBox  # for the largest size that will be asked for
    method: str
    max_swaps: int
    tol: float

    @cached_property
    def _search(self) -> SubsetSearch:
        return SubsetSearch(self.problem, self.region)

    def _refinement(self, k: int) -> Refinement:
        return Refinement(self.problem, k, self.max_swaps > 0, Settings(tol=self.tol))

    def local(self, k: int, hints: Iterable[list[int]]) -> Subset:
        """The search works on a Gram matrix, whose lost digits the refit wins back."""
        spare = self._feasible_subset(k)
        choice = self._search.best(k, self.method, self.max_swaps, hints)
        index, guess = self._search.unscale(choice)
        if not np.isfinite(guess).all():
            raise ValueError("The coefficients overflow float64; rescale X or y.")
        refinement = self._refinement(k)
        try:
            index, found = refinement.run(index, guess, choice.nearly_dependent)
        except InfeasibleError:  # the search keeps the sum only nearly
            index, found = spare, refinement.fit(spare)
        return Subset(index, found, choice.n_swaps, choice.is_finished)

    def _feasible_subset(self, k: int) -> Indices:
        if not len(rows := self.problem.constraints):
            return self.region.forced
        if k < least_size(self.region, total := rows.lower[0]):
            raise ValueError(
                f"The problem is infeasible: no {k} coefficients within the bounds sum "
                f"to {total:g}. Allow more non-zeros, or widen the bounds."
            )
        return np.sort(_by_reach(self.region, total)[:k])

    def proven(
        self,
        k: int,
        start: Subset,
        time_limit: float,
        report: Callable[[float, int, float], None],
    ) -> Proof:
        refinement = replace(self._refinement(k), settings=Settings(tol=self.tol / 100))
        referee = Referee(refinement.fit, start[:2], self.tol, time_limit, report)
        region = self.region._replace(k=min(k, self.region.k))
        return prove(self.problem, region, referee)

    def coefficients(self, subset: Subset) -> Floats:
        coef = np.zeros(self.problem.design.n_features)
        coef[subset.members] = subset.found.coef
        return coef


def _by_reach(region: SparseBox, total: float) -> Indices:
    """The forced columns, then those whose bounds reach furthest towards the sum."""
    is_short = region.upper[forced := region.forced].sum() < total
    order = np.argsort(-region.upper if is_short else region.lower, kind="stable")
    return np.append(forced, order[~np.isin(order, forced)])


def least_size(region: SparseBox, total: float) -> float:
    """The fewest non-zeros that can have this sum; infinite if none can."""
    order = _by_reach(region, total)
    low, high = (np.append(0, limit[order].cumsum()) for limit in region[1:])
    fits = (low - 1e-12 <= total) & (total <= high + 1e-12)
    fits[: len(region.forced)] = False
    return int(fits.argmax()) if fits.any() else np.inf
