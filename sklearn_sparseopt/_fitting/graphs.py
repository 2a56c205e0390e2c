"""From a self-representation to the graph that is clustered, and its labels.

Points near subspaces need the weights as they are. Points on curved sets, such as
images, do better with links that are weighted by nearness. The choice needs no labels.
"""

import numpy as np
from scipy import sparse

from .._typing import EPS, Floats, Indices, Matrix
from . import spectral
from .subspace_models import coding_length, leading_coordinates

_TIGHTER = 0.99  # coding lengths that differ by less say nothing


def best_graph(
    points: Floats, coefs: Matrix, n_clusters: int, seed: int
) -> tuple[Matrix, Indices]:
    """Nearness must give both a wider eigengap and tighter clusters."""
    graph = spectral.affinity(coefs)
    labels = spectral.partition(graph, n_clusters, seed)
    if not 1 < n_clusters < len(points) / 3 or spectral.n_pieces(graph) >= n_clusters:
        return graph, labels
    near = spectral.affinity(_by_nearness(coefs, points))
    if spectral.eigengap(near, n_clusters) <= spectral.eigengap(graph, n_clusters):
        return graph, labels
    others, reduced = (
        spectral.partition(near, n_clusters, seed),
        leading_coordinates(points),
    )
    noise = max(np.mean((points - coefs @ points) ** 2), EPS * np.mean(points**2))
    lengths = [coding_length(reduced, each, noise) for each in (labels, others)]
    return (near, others) if lengths[1] < _TIGHTER * lengths[0] else (graph, labels)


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
