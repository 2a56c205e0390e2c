"""The vectors within bounds that have at most ``k`` non-zeros."""

from typing import NamedTuple

import numpy as np

from .._engine.prox.sparse_box import project
from .._typing import Floats, Indices


class SparseBox(NamedTuple):
    k: int
    lower: Floats
    upper: Floats

    @classmethod
    def build(
        cls, size: int, k: int, lower: Floats | float, upper: Floats | float
    ) -> "SparseBox":
        """The set, or an error if it is empty."""
        excludes_zero = np.greater(lower, 0) | np.less(upper, 0)
        n_forced = np.count_nonzero(excludes_zero) * (size // excludes_zero.size)
        if n_forced > k:
            raise ValueError(
                f"The problem is infeasible: the bounds exclude zero for {n_forced} "
                f"entries, but at most {k} may be non-zero. Allow more non-zeros, or "
                "widen the bounds."
            )
        limits = (np.broadcast_to(limit, size) for limit in (lower, upper))
        return cls(min(int(k), size), *limits)

    @property
    def forced(self) -> Indices:
        """The entries that cannot be zero."""
        return np.flatnonzero((self.lower > 0) | (self.upper < 0))

    def project(self, x: Floats) -> Floats:
        nearest = project(x, *self)
        assert nearest is not None
        return nearest

    def around(self, x: Floats, radius: float) -> "SparseBox":
        """The part within `radius` of a member, in the maximum norm."""
        return SparseBox(
            self.k,
            np.maximum(self.lower, x - radius),
            np.minimum(self.upper, x + radius),
        )
