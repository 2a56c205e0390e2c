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
    """Solutions at neighbouring strengths, as the rows of a CSR matrix.

    Dual points are large. So unless all were asked for, `thetas` and `multipliers` have
    only those of the first and the last row.
    """

    starts: Indices
    variables: Indices
    values: Floats
    verdicts: Floats
    n_iters: Indices
    thetas: Floats
    multipliers: Floats
    stalled: bool = False

    @classmethod
    def of(cls, found: Solution) -> "Segment":
        used = found.coef.nonzero()[0]
        parts = found.verdict, found.n_iter, found.theta, found.multipliers
        rows = (np.array([part]) for part in parts)
        starts = np.array([0, len(used)])
        return cls._make([starts, used, found.coef[used], *rows, found.stalled])

    @property
    def gaps(self) -> Floats:
        return self.verdicts[:, 1]

    def unproven(self, tol: float) -> Indices:
        return verdicts.unproven(self.verdicts, tol)

    def entries(self, row: int) -> tuple[Indices, Floats]:
        """The variables that a row uses, and their values."""
        part = slice(self.starts[row], self.starts[row + 1])
        return self.variables[part], self.values[part]

    def rows(self, first: int, stop: int) -> "Segment":
        """Some of the solutions, with the last dual point for all of them."""
        starts = self.starts[first : stop + 1]
        return self._replace(
            starts=starts - starts[0],
            variables=self.variables[starts[0] : starts[-1]],
            values=self.values[starts[0] : starts[-1]],
            verdicts=self.verdicts[first:stop],
            n_iters=self.n_iters[first:stop],
            thetas=self.thetas[-1:],
            multipliers=self.multipliers[-1:],
        )

    def solution(self, size: int, row: int = -1) -> Solution:
        """A row without a dual point of its own gets the last."""
        row %= len(self.verdicts)
        dual = min(row, len(self.thetas) - 1)
        coef, (variables, values) = np.zeros(size), self.entries(row)
        coef[variables] = values
        point = coef, self.thetas[dual], self.multipliers[dual]
        verdict, n_iter = self.verdicts[row].tolist(), int(self.n_iters[row])
        return Solution._make([*point, *verdict, n_iter, self.stalled])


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
        return cls(
            found.coef[np.newaxis],
            found.multipliers[np.newaxis],
            np.array([found.verdict]),
            np.array([found.n_iter]),
            np.array([found.stalled]),
        )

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
