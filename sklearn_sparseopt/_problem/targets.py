"""Problems that differ only in their target, and their solutions side by side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._typing import Floats, Indices, Mask
from .design import Rows
from .losses import Loss
from .problem import Problem, Solution


@dataclass(frozen=True)
class Targets(Sequence[Problem]):
    """Each is made when it is asked for, since there may be millions."""

    first: Problem
    table: Floats  # a row for each target, as given
    offsets: Floats
    rows: Rows
    make_loss: Callable[[Floats], Loss]

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, k: Any) -> Any:
        first = self.first
        loss = self.make_loss(centred(self.table[k], self.offsets[k], self.rows))
        return Problem(first.design, loss, first.penalty, first.constraints)

    def block(self, part: slice) -> Floats:
        """Some targets as the problems have them, a row for each."""
        return centred(self.table[part], self.offsets[part, np.newaxis], self.rows)


def centred(values: Floats, offset: Floats | float, rows: Rows) -> Floats:
    values = rows.take(np.subtract(values, offset, order="C"))
    if not np.isfinite(np.einsum("...i,...i", values, values).max()):
        raise ValueError("y has values too large to square in float64; rescale it.")
    return np.ascontiguousarray(values)


class Fits(NamedTuple):
    """The fields of a `Solution` without its dual point, a row for each target."""

    coefs: Floats
    multipliers: Floats
    objectives: Floats
    gaps: Floats
    floors: Floats
    n_iters: Indices
    stalled: Mask

    @classmethod
    def unsolved(cls, count: int, size: int, n_rows: int) -> "Fits":
        points = np.zeros((count, size)), np.zeros((count, n_rows))
        verdicts = np.full((3, count), np.inf)
        return cls._make(
            [*points, *verdicts, np.ones(count, int), np.zeros(count, bool)]
        )

    @classmethod
    def of(cls, found: Solution) -> "Fits":
        rows = found.coef[np.newaxis], found.multipliers[np.newaxis]
        return cls._make([*rows, *(np.array([part]) for part in found[3:])])

    def solution(self, k: int) -> Solution:
        coef, *others = (field[k] for field in self)
        return Solution(coef, np.empty(0), *others)

    def write(self, index: Indices | slice, fields: Sequence[Any]) -> None:
        """Set the leading fields of some targets."""
        for own, given in zip(self, fields, strict=False):
            own[index] = given

    def missed(self, tol: float, part: slice = slice(None)) -> Indices:
        """Positions within `part` of those that do not meet the tolerance."""
        allowed = self.floors[part] + (tol * self.objectives[part] if tol else 0)
        return (~((self.gaps[part] <= allowed) & (allowed < np.inf))).nonzero()[0]
