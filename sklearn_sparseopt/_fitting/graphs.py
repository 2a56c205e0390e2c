"""From a self-representation to the graph that is clustered, and its labels.

No graph suits all data. Two links a point keep subspaces apart, but three hold each one
together. Points on curved sets, such as images, do better with links that are weighted
by nearness. The choice between them needs no labels.
"""

import numpy as np
from scipy import sparse

from .._checks.notices import collect_warnings
from .._typing import EPS, Floats, Indices, Matrix
from . import spectral
from .subspace_models import coding_length, leading_coordinates

_CLEARER = 1.15  # fewer links must widen the eigengap by this factor


def best_graph(
    points: Floats, coefs: Matrix, n_clusters: int, seed: int
) -> tuple[Matrix, Indices]:
    graph = spectral.affinity(coefs, 3)
    labels = spectral.partition(graph, n_clusters, seed)
    if not 1 < n_clusters < len(points) / 3 or spectral.n_pieces(graph) >= n_clusters:
        return graph, labels
    with collect_warnings():  # the other graphs have the same components
        fewer = spectral.affinity(coefs, 2)
        gaps = [spectral.eigengap(each, n_clusters) for each in (graph, fewer)]
        if gaps[1] > _CLEARER * gaps[0]:
            graph, labels = fewer, spectral.partition(fewer, n_clusters, seed)
        near = spectral.affinity(_by_nearness(coefs, points), 3)
        others = spectral.partition(near, n_clusters, seed)
    noise = max(np.mean((points - coefs @ points) ** 2), EPS * np.mean(points**2))
    reduced = leading_coordinates(points)
    lengths = [coding_length(reduced, each, noise) for each in (labels, others)]
    return (near, others) if lengths[1] < lengths[0] * (1 - 1e-9) else (graph, labels)


def _by_nearness(coefs: Matrix, points: Floats) -> Matrix:
    """Each weight over the distance that it spans."""
    weighted = sparse.csr_array(coefs, copy=True)
    for i, point in enumerate(points):
        row = slice(*weighted.indptr[i : i + 2])
        distances = np.linalg.norm(points[weighted.indices[row]] - point, axis=1)
        weighted.data[row] /= (
            np.maximum(distances, EPS * distances.max(initial=0)) + 1e-300
        )
    return weighted
