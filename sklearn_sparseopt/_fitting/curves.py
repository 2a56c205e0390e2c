"""Evaluating a nearly isotonic curve, and choosing its tau where Cp does not apply."""

import numpy as np

from .._engine.penalty import chain
from .._typing import Floats

_FOLDS, _CANDIDATES = 5, 20
_MOST_TIES = 0.05  # of pairs of points


def interpolate(x: Floats, knots: Floats, values: Floats) -> Floats:
    """As ``np.interp``, whose slopes overflow between knots that crowd against 0."""
    if len(knots) == 1:
        return np.full(len(x), values[0])
    x = np.clip(x, knots[0], knots[-1])
    right = np.maximum(knots.searchsorted(x), 1)
    share = (x - knots[right - 1]) / (knots[right] - knots[right - 1])
    start, stop = values[right - 1], values[right]
    found = (1 - share) * start + share * stop
    return np.clip(found, np.minimum(start, stop), np.maximum(start, stop))


def is_discrete(y: Floats, weights: Floats | None, totals: Floats) -> bool:
    """Whether `y` keeps to a few values over many distinct ``x``, of weights `totals`.

    Such noise is seldom Gaussian or of one variance, as Cp assumes.
    """
    if len(totals) < 4 * _FOLDS:
        return False
    shares = np.bincount(np.unique(y, return_inverse=True)[1], weights) / totals.sum()
    # The chance that two points are equal, less the chance that they are repeats.
    return bool(shares @ shares - np.sum((totals / totals.sum()) ** 2) > _MOST_TIES)


def has_ties(y: Floats, weights: Floats, variance: float) -> bool:
    """Whether neighbours tie far more often than Gaussian noise would have them.

    Tied neighbours join at no cost, so the pieces then undercount the degrees of
    freedom at every small tau, and Cp prefers a curve that follows the noise.
    """
    variances = variance * (1 / weights[:-1] + 1 / weights[1:])
    ties = np.diff(y) ** 2 <= 0.02**2 * variances  # 1.6% of Gaussian pairs
    return bool(ties.sum() > 2 + _MOST_TIES * len(ties))


def cross_validated_tau(x: Floats, y: Floats, weights: Floats, taus: Floats) -> float:
    """The largest of some `taus` within a standard error of the least held-out loss."""
    # Counted from the last knot, since the curve changes most over the last few.
    steps = np.geomspace(1, len(taus), _CANDIDATES).round().astype(np.intp)
    taus = taus[len(taus) - np.unique(steps)]
    losses = np.empty((len(taus), len(x)))
    for fold in range(min(_FOLDS, len(x))):
        held = np.arange(len(x)) % _FOLDS == fold
        knots, kept = x[~held], weights[~held]
        for row, tau in zip(losses, taus, strict=True):
            z = y[~held]
            chain.smooth(z, kept, tau, 0)
            row[held] = weights[held] * (y[held] - interpolate(x[held], knots, z)) ** 2
    losses -= losses[losses.sum(axis=1).argmin()].copy()
    losses /= np.abs(losses).max() or 1.0  # so that their squares cannot overflow
    is_close = losses.mean(axis=1) <= losses.std(axis=1) / np.sqrt(len(x))
    return float(taus[is_close.argmax()])
