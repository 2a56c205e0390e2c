"""What the sieve asks of a solver."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from math import isfinite
from typing import NamedTuple

from ..._problem.problem import Problem, Solution


class Solver(ABC):
    """A method bound to one problem, whose work carries over between strengths."""

    chooses_columns = False  # whether it keeps a working set of its own

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @staticmethod
    def objection(problem: Problem) -> str | None:
        """Why the method does not apply, if it does not."""
        return None

    @abstractmethod
    def solve(self, lam: float, start: Solution, tol: float) -> Solution:
        """Improve on a feasible start until the relative gap is `tol`, or give up.

        The result is feasible and certified either way.
        """

    def path(
        self, lams: Sequence[float], start: Solution, tol: float
    ) -> Iterator[Solution]:
        """Solve at each strength in turn, starting from the last solution."""
        for lam in lams:
            start = self.solve(lam, start, tol)
            yield start


class Factory(NamedTuple):
    build: Callable[[Problem], Solver]
    chooses_columns: bool
    may_pivot: bool  # whether the active-set method is allowed


def better(first: Solution, second: Solution) -> Solution:
    """The solution with the lower objective or, if rounding hides that, gap."""
    if not isfinite(second.objective):  # infeasible, or lost to overflow
        return first
    if not isfinite(first.objective):
        return second
    if abs(first.objective - second.objective) > max(first.floor, second.floor):
        return first if first.objective < second.objective else second
    return first if first.gap < second.gap else second
