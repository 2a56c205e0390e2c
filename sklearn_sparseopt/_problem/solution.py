"""What solvers return: points, each with the certificate's verdict on it.

The `verdicts` kernel says what the five numbers of a verdict mean.
"""

from math import isfinite
from typing import NamedTuple

import numpy as np

from .._engine import verdicts
from .._typing import Floats, Indices, Mask


class Solution(NamedTuple):
    """A feasible point, a dual point, and how close to optimal they prove it."""

    coef: Floats
    theta: Floats
    multipliers: Floats
    objective: float = np.inf
    gap: float = np.inf
    floor: float = 0.0
    excused: float = 0.0
    noise: float = 0.0
    n_iter: int = 0
    stalled: bool = False  # more iterations would not have helped

    @property
    def verdict(self) -> tuple[float, ...]:
        return self[3:8]

    @property
    def is_perfect(self) -> bool:
        """Whether the objective is zero but for rounding."""
        return self.objective <= self.excused

    def meets(self, tol: float) -> bool:
        """Whether a solver may stop."""
        return verdicts.is_met(self.objective, self.gap, self.floor, tol)

    def proves(self, tol: float) -> bool:
        """Whether a fit may end without a warning."""
        return verdicts.is_proven(self.objective, self.gap, self.excused, tol)


def better(first: Solution, second: Solution) -> Solution:
    """The solution with the lower objective or, if rounding hides that, gap."""
    if not isfinite(second.objective):  # infeasible, or lost to overflow
        return first
    if not isfinite(first.objective):
        return second
    if abs(first.objective - second.objective) <= first.noise + second.noise:
        return first if first.gap < second.gap else second
    return first if first.objective < second.objective else second


class Segment(NamedTuple):
    """Solutions at neighbouring strengths, a row for each, on a few `variables`."""

    variables: Indices
    values: Floats
    thetas: Floats
    multipliers: Floats
    verdicts: Floats
    n_iter: int = 0
    stalled: bool = False

    @classmethod
    def of(cls, found: Solution) -> "Segment":
        used = found.coef.nonzero()[0]
        parts = found.coef[used], found.theta, found.multipliers, found.verdict
        return cls._make([used, *(np.array([part]) for part in parts), *found[8:]])

    @property
    def gaps(self) -> Floats:
        return self.verdicts[:, 1]

    def count_met(self, tol: float) -> int:
        """How many in a row meet the tolerance."""
        return verdicts.count_met(self.verdicts, tol)

    def unproven(self, tol: float) -> Indices:
        return verdicts.unproven(self.verdicts, tol)

    def rows(self, part: slice) -> "Segment":
        values, thetas, multipliers, judged = (field[part] for field in self[1:5])
        return Segment(self.variables, values, thetas, multipliers, judged, *self[5:])

    def solution(self, size: int, row: int = -1) -> Solution:
        coef = np.zeros(size)
        coef[self.variables] = self.values[row]
        dual, verdict = (self.thetas[row], self.multipliers[row]), self.verdicts[row]
        return Solution._make([coef, *dual, *verdict.tolist(), *self[5:]])


class Fits(NamedTuple):
    """The fields of a `Solution` without its dual point, a row for each target."""

    coefs: Floats
    multipliers: Floats
    verdicts: Floats
    n_iters: Indices
    stalled: Mask

    @classmethod
    def unsolved(cls, count: int, size: int, n_rows: int) -> "Fits":
        points = np.zeros((count, size)), np.zeros((count, n_rows))
        judged = np.tile(verdicts.NO_VERDICT, (count, 1))
        return cls(*points, judged, np.ones(count, np.intp), np.zeros(count, bool))

    @classmethod
    def of(cls, found: Solution) -> "Fits":
        rows = found.coef[np.newaxis], found.multipliers[np.newaxis]
        others = found.verdict, found.n_iter, found.stalled
        return cls._make([*rows, *(np.array([part]) for part in others)])

    @property
    def gaps(self) -> Floats:
        return self.verdicts[:, 1]

    def solution(self, k: int) -> Solution:
        coef, multipliers, verdict, *others = (field[k] for field in self)
        return Solution._make([coef, np.empty(0), multipliers, *verdict, *others])

    def write(self, index: Indices | slice, fields: tuple[np.ndarray, ...]) -> None:
        """Set the leading fields of some targets."""
        for own, given in zip(self, fields, strict=False):
            own[index] = given

    def unproven(self, tol: float, part: slice = slice(None)) -> Indices:
        """Positions within `part` of those that do not prove the tolerance."""
        return verdicts.unproven(self.verdicts[part], tol)
