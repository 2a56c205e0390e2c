"""A model of the quantile loss, from a sample of the rows that are near their kinks.

The loss has no curvature to sum. But around a point, it is its tangent plus a hinge for
each row, which starts where that row's residual changes sign. The model has the exact
tangent, and a sample of the hinges. A row is sampled with a chance that falls as one
over its residual, and its hinge is divided by that chance (Duffield, Lund and Thorup,
"Priority sampling for estimation of arbitrary subset sums").

So long steps see a fair estimate of the loss, and the nearest rows are all there. Once
a step crosses only those, the model is exact, and its dual point is one of the whole
loss. The far rows are then pooled, as in Portnoy and Koenker, "The Gaussian hare and
the Laplacian tortoise".
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._problem.design import Block
from ..._problem.robust_losses import QuantileLoss
from ..._problem.solution import Solution
from ..._typing import Floats, Indices

_TIE = 1e-12  # a residual is zero below this share of the terms that it comes from
_DUST = 1e-9  # of a slope, as a share of its range


class KinkSample(NamedTuple):
    """Some rows of a problem, each with its weight in it."""

    positions: Indices  # in ``X``
    design: Floats
    y: Floats
    unit: Floats
    descent: Floats
    chances: Floats


class KinkDual(NamedTuple):
    """`share` times the descent at `base`, but with `values` in some rows."""

    base: Floats
    share: float
    positions: Indices
    values: Floats

    def write(self, descent: Floats, positions: Indices) -> None:
        """Turn the descent at `base` into the dual point, on some increasing rows."""
        descent *= self.share
        own = slice(*np.searchsorted(self.positions, [positions[0], positions[-1] + 1]))
        descent[np.searchsorted(positions, self.positions[own])] = self.values[own]


def without_ties(loss: Any, eta: Floats, descent: Floats) -> Floats:
    """Give `descent` zeros where only rounding decides a residual's sign.

    Such a sign could change from one pass to the next.
    """
    descent[np.abs(loss.y - eta) <= _TIE * (np.abs(loss.y) + np.abs(eta).mean())] = 0
    return descent


def sample_kinks(
    loss: Any,
    eta: Floats,
    descent: Floats,
    positions: Indices,
    share: float,
    design_rows: Callable[[Indices], Floats],
) -> KinkSample:
    """About a `share` of the rows; and as many again of those that are on their kink.

    Those keep their own weight, since one that was raised would be out of bounds in the
    dual point of every solution.
    """
    quota = int(share * len(eta)) + 2
    draws = np.random.default_rng(positions[0]).random(len(eta))
    distances = np.abs(loss.y - eta) / loss.unit
    is_chosen, chances = np.ones(len(eta), dtype=bool), np.ones(len(eta))
    if len(tied := np.flatnonzero(descent == 0)) > quota:
        is_chosen[tied] = draws[tied] * len(tied) < quota
    if len(others := np.flatnonzero(descent)) > quota:
        priorities = draws[others] * distances[others]
        threshold = np.partition(priorities, quota)[quota]
        is_chosen[others] = priorities < threshold
        chances[others] = np.minimum(threshold / distances[others], 1)
    chosen = np.flatnonzero(is_chosen)
    y, unit, rows = loss.y[chosen], loss.unit[chosen], design_rows(chosen)
    return KinkSample(
        positions[chosen], rows, y, unit, descent[chosen], chances[chosen]
    )


class KinkModel:
    """A quantile loss on the sampled rows, and on one more that completes the tangent.

    `start` and `tangent` are the point and ``A'descent`` there, on its variables.
    """

    def __init__(
        self, samples: list[KinkSample], quantile: float, start: Floats, tangent: Floats
    ) -> None:
        self._sample = sample = KinkSample._make(
            map(np.concatenate, zip(*samples, strict=True))
        )
        # The loss is homogeneous, so a row can carry its whole weight.
        self._factors = sample.unit / sample.chances
        rows, y = sample.design * self._factors[:, np.newaxis], sample.y * self._factors
        slopes = sample.descent / sample.unit
        # The last row has its kink as far off as the loss could ever fall.
        pooled = (tangent - slopes @ rows) / quantile
        reach = 2 * np.abs(y - rows @ start).sum() / quantile
        columns = np.ascontiguousarray(np.vstack([rows, pooled]).T)
        self.design = Block(columns, np.linalg.norm(columns, axis=1))
        y = np.append(y, reach + pooled @ start)
        self.loss, self._quantile = QuantileLoss(y, quantile, np.ones(len(y))), quantile

    def dual(self, base: Floats, found: Solution) -> KinkDual | None:
        """None if the solution has crossed a kink that stands for others too."""
        sample, share = self._sample, found.theta[-1] / self._quantile
        changes = found.theta[:-1] * sample.unit - share * sample.descent
        is_crossed = np.abs(changes) > _DUST * sample.unit
        if abs(share - 1) > _DUST or (is_crossed & (sample.chances < 1)).any():
            return None
        values = share * sample.descent + changes / sample.chances
        return KinkDual(base, share, sample.positions, values)
