"""The mean of the held-out scores, and its standard error.

Folds that hold out the same rows have correlated scores, so repeating them must not
shrink the error as new data would. Let ``k`` scores have the variance ``v``, and let
``r`` be their mean correlation over all pairs. Their mean then has the variance
``v * (1 + (k - 1) * r) / k``, and their sample variance ``s**2`` estimates
``v * (1 - r)``. So the squared standard error is::

    s**2 * (1 / k + r / (1 - r))

A score is taken as a mean of independent terms, one for each held-out row. Two scores'
correlation is then the *overlap* of their rows, ``|A & B| / sqrt(|A| * |B|)``.

Folds that share no rows give the usual ``s**2 / k``. The same folds listed several
times give exactly what they give once. For random splits, ``r / (1 - r)`` is about
``n_test / n_train``, which is Nadeau and Bengio's correction.
"""

from typing import Any

import numpy as np

from .._checks.arrays import Data
from .._typing import Floats, Mask

_ALL_SHARED = 1 - 1e-9  # an overlap of one, but for rounding


def mean_and_error(scores: Floats, overlap: float) -> tuple[Floats, Floats]:
    """The mean and its standard error, over the folds (last axis) with scores."""
    scores = scores[..., is_scored(scores)]
    count = scores.shape[-1]
    with np.errstate(invalid="ignore"):
        mean = scores.sum(axis=-1) / count
        variance = np.sum((scores - mean[..., None]) ** 2, axis=-1) / max(count - 1, 1)
    if overlap >= _ALL_SHARED:  # one held-out set, so the folds count as one
        return mean, np.sqrt(variance)
    return mean, np.sqrt(variance * (1 / max(count, 1) + overlap / (1 - overlap)))


def fold_overlap(data: Data, folds: list[Any], scores: Floats) -> float:
    """The mean overlap of the held-out rows, over all pairs of folds with scores.

    With sample weights, it is the cosine between two folds' vectors of weights.
    """
    tests = [folds[k][1] for k in np.flatnonzero(is_scored(scores))]
    if len(tests) < 2:
        return 0.0
    positions = np.arange(len(data.y))
    earlier, total = np.zeros(len(positions)), 0.0  # the sum of the unit vectors so far
    for test in tests:
        rows, counts = np.unique(positions[test], return_counts=True)
        weights = counts * (1.0 if data.weights is None else data.weights[rows])
        weights /= weights.max()
        weights /= np.linalg.norm(weights)
        total += earlier[rows] @ weights
        earlier[rows] += weights
    return float(2 * total / (len(tests) * (len(tests) - 1)))


def is_scored(scores: Floats) -> Mask:
    is_missing = np.isnan(scores).reshape(-1, scores.shape[-1])
    return np.asarray(~is_missing.all(axis=0))
