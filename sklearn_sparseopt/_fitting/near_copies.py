"""Points so near each other that sparse self-representation links them to nothing else.

No distance defines a near copy. What does is a gap: a point's few nearest neighbours
are many times nearer than the next one.
"""

import numpy as np

from .._typing import EPS, Floats, Indices
from .spectral import STRAY_SHARE

# Ratios of distances. Up to 5% of real motion tracks show a narrow gap by chance, so
# that counts only where it is more common.
_NARROW, _CLEAR, _WIDEST = 3.0, 10.0, 1000.0
_CHANCE_SHARE = 0.08
_FEWEST_PER_CLUSTER = 10


def originals(points: Floats, n_clusters: int, up_to_sign: bool) -> Indices:
    """For each point, the first of its copies and near copies, itself included."""
    size, squares = len(points), np.einsum("ij,ij->i", points, points)
    gaps, found = _required_gaps(size, n_clusters), np.empty((2, size), dtype=np.intp)
    roundoff = (16 + points.shape[1]) * EPS * squares
    for start in range(0, size, 256):
        part = slice(start, start + 256)
        products, own = points[part] @ points.T, squares[part, np.newaxis]
        distances = own + squares - 2 * (np.abs(products) if up_to_sign else products)
        np.maximum(distances, roundoff[part, np.newaxis], out=distances)
        np.fill_diagonal(distances[:, start:], 0)
        ordered = np.sort(distances, axis=1)[:, : len(gaps) + 1]
        for firsts, least in zip(found, (_NARROW, _CLEAR), strict=True):
            is_gap = ordered[:, 1:] > np.maximum(gaps, least) ** 2 * ordered[:, :-1]
            radii = np.max(ordered[:, :-1], axis=1, where=is_gap, initial=0)
            radii = np.maximum(radii, roundoff[part])
            firsts[part] = (distances <= radii[:, np.newaxis]).argmax(axis=1)
    is_common = np.mean(found[0] != np.arange(size)) > _CHANCE_SHARE
    firsts = found[0 if is_common else 1]
    while (firsts[firsts] != firsts).any():  # a copy of a copy
        firsts = firsts[firsts]
    return firsts


def _required_gaps(size: int, n_clusters: int) -> Floats:
    """The gap that marks 1, 2, ... points as copies rather than as a small cluster.

    No set may take in so many points that too few are left to cluster.
    """
    counts = np.arange(1, size - _FEWEST_PER_CLUSTER * n_clusters)
    shares = counts / max(STRAY_SHARE * size / n_clusters, 2)
    return np.minimum(_NARROW * shares**2, _WIDEST)
