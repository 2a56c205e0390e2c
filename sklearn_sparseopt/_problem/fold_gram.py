"""A fold's Gram matrix as that of all rows, less that of its held-out rows.

Five folds then form the products of each row twice, and not four times. With ``G`` on
the rows that stay, whose weights add up to ``W`` and whose means differ from the whole
data's by ``d``, the fold's own centring leaves ``G - W d d'``.
"""

from threading import Lock
from typing import Any

import numpy as np

from .._typing import Floats
from .dense import DenseDesign

# Within these limits, a difference has at most `ERROR_GROWTH` times the rounding error
# of a Gram matrix that is formed from the fold's rows.
_LEAST_VARIANCE = 0.25  # that a column keeps in the fold, as a share
_LARGEST_MEAN = 100  # in standard deviations
ERROR_GROWTH = 20
_MOST_HELD_OUT = 0.4  # of the rows; beyond this, nothing is saved


class FoldGrams:
    """Serves the folds of `whole`, on any threads. A pickled copy serves none."""

    def __init__(self, whole: DenseDesign | None = None) -> None:
        self._whole, self._lock = whole, Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return FoldGrams, ()

    def __call__(self, fold: DenseDesign) -> tuple[Floats, float] | None:
        """The fold's Gram matrix and `ERROR_GROWTH`, unless it must form its own."""
        whole = self._whole
        if (
            whole is None
            or whole.X is not fold.X
            or whole.is_centred != fold.is_centred
        ):
            return None
        given, kept = (view.rows.spread(view.rows.scale) for view in (whole, fold))
        total = given[fold.rows.index].sum()
        is_part = np.allclose(
            kept * total, given * (kept > 0) * fold.n_samples, rtol=1e-14, atol=0
        )
        held_out = np.flatnonzero(kept[whole.rows.index] == 0)
        if not is_part or len(held_out) > _MOST_HELD_OUT * whole.n_samples:
            return None
        deviations = fold.norms / np.sqrt(fold.n_samples)
        is_steady = deviations**2 * total >= _LEAST_VARIANCE * whole.norms**2
        is_steady &= (abs(fold.means) <= _LARGEST_MEAN * deviations) | (
            whole.norms == 0
        )
        if not is_steady.all():
            return None
        with self._lock:
            gram = whole.gram
        gram = gram - whole.gram_of_rows(held_out)
        shifts = (fold.means - whole.means) * (whole.norms > 0)
        gram -= np.outer(total * shifts, shifts)
        gram *= fold.n_samples / total
        return gram, ERROR_GROWTH
