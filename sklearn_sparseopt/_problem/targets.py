"""Problems that differ only in their target."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._typing import Floats
from .design import Rows
from .losses import Loss
from .problem import Problem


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
    # One sum serves all targets, unless it overflows. vdot does so without a warning.
    is_safe = np.vdot(values, values) < np.inf
    if not (is_safe or np.isfinite(np.einsum("...i,...i", values, values).max())):
        raise ValueError("y has values too large to square in float64; rescale it.")
    return np.ascontiguousarray(values)
