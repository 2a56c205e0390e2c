"""Spectral clustering of a sparse graph that may fall apart, which is the good case.

Each connected component has its own zero eigenvalue, which iterative eigensolvers
cannot count reliably. So components are found exactly and solved one by one, by shift
and invert, which also pulls apart the tiny eigenvalues of a nearly disconnected graph.
"""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.sparse.linalg import LinearOperator, eigsh, splu
from sklearn.cluster import KMeans
from sklearn.preprocessing import normalize

from .._checks.notices import warn
from .._typing import Floats, Indices, Matrix

_LINKS = 3
_MOST_CLUSTERS, _TINY = 50, 1e-3  # eigenvalues that are smaller all count as zero
_LARGEST_DENSE = 600
_SHIFT = 1e-5
STRAY_SHARE = 0.1  # of an average cluster: a smaller component is not one of them


def affinity(coefs: Matrix) -> Matrix:
    """Symmetric weights from each point's strongest links, the first of which counts 1.

    Links to the wrong subspace are mostly weak ones. Of those, only the ones in the
    heaviest spanning forest stay, so that pruning cuts no component in two.
    """
    weights = sparse.csr_array(normalize(abs(coefs), norm="max"))
    rows = np.repeat(np.arange(weights.shape[0]), np.diff(weights.indptr))
    order = np.lexsort((-weights.data, rows))
    is_strong = np.empty(len(rows), dtype=bool)
    is_strong[order] = np.arange(len(rows)) - weights.indptr[rows] < _LINKS
    strong, forest = weights.copy(), minimum_spanning_tree(-weights.maximum(weights.T))
    strong.data *= is_strong
    return sparse.csr_array((strong + strong.T).maximum(-forest.minimum(forest.T)))


def n_pieces(graph: Matrix) -> int:
    return int(connected_components(graph, directed=False)[0])


def eigengap(graph: Matrix, n_clusters: int) -> float:
    """How far the next eigenvalue stands above those of the clusters."""
    values = _spectrum(graph, n_clusters + 1)
    return float(values[-1] / (values[:-1].mean() + 1e-6) - 1)


def count_clusters(graph: Matrix) -> int:
    """Where the Laplacian's eigenvalues rise by the largest factor; two at least."""
    values = _spectrum(graph, min(_MOST_CLUSTERS, graph.shape[0] // 5) + 1) + _TINY
    if len(values) < 3:
        return min(2, graph.shape[0])
    return 2 + int(np.argmax(values[2:] / values[1:-1]))


def _spectrum(graph: Matrix, count: int) -> Floats:
    """The lowest eigenvalues, without those of a few stray points."""
    _, owners = connected_components(graph, directed=False)
    sizes = np.bincount(owners)
    kept = np.flatnonzero(sizes >= min(4, sizes.max()))
    pieces = (np.flatnonzero(owners == c) for c in kept)
    values = [_lowest(graph[nodes][:, nodes], count, 0)[0] for nodes in pieces]
    return np.maximum(np.sort(np.concatenate(values))[:count], 0)


def partition(graph: Matrix, n_clusters: int, seed: int) -> Indices:
    """A label for each node, or -1 for those in components that were set aside."""
    components = _main_components(graph, n_clusters)
    labels = np.full(graph.shape[0], -1)
    if len(components) == n_clusters:
        for label, nodes in enumerate(components):
            labels[nodes] = label
        return labels
    embedding = normalize(_embedding(graph, components, n_clusters, seed))
    kmeans = KMeans(n_clusters, n_init=20, random_state=seed)
    labels[np.concatenate(components)] = kmeans.fit_predict(embedding)
    return labels


def _main_components(graph: Matrix, n_clusters: int) -> list[Indices]:
    """The largest components, at most `n_clusters` of them."""
    _, owners = connected_components(graph, directed=False)
    sizes = np.bincount(owners)
    order = np.argsort(-sizes, kind="stable")
    n_large = int(np.sum(sizes > max(1, STRAY_SHARE * len(owners) / n_clusters)))
    if n_large > n_clusters > 1 or (n_large == 0 and len(sizes) > n_clusters > 1):
        warn(
            f"The affinity graph falls into {len(sizes)} unconnected pieces, more than "
            f"n_clusters={n_clusters}. The largest became the clusters, and the rest "
            "joined the ones that fit them best. Raise n_clusters, or connect the "
            "graph with an l1_ratio below 1 or a smaller alpha (which for "
            "alpha='auto' means a larger gamma)."
        )
    enough = int(np.searchsorted(np.cumsum(sizes[order]), n_clusters)) + 1
    count = n_clusters if len(sizes) == n_clusters and sizes.min() > 2 else n_large
    return [
        np.flatnonzero(owners == c)
        for c in order[: min(max(count, enough), n_clusters)]
    ]


def _embedding(
    graph: Matrix, components: list[Indices], count: int, seed: int
) -> Floats:
    """The lowest eigenvectors of the normalised Laplacian, over all components."""
    wanted = count - len(components) + 1
    pairs = [_lowest(graph[nodes][:, nodes], wanted, seed) for nodes in components]
    values = np.concatenate([np.append(-1, found[1:]) for found, _ in pairs])
    vectors = linalg.block_diag(*(found for _, found in pairs))
    return vectors[:, np.argsort(values, kind="stable")[:count]]


def _lowest(graph: Matrix, count: int, seed: int) -> tuple[Floats, Floats]:
    size, degrees = graph.shape[0], graph.sum(axis=1)
    scale = sparse.diags_array(1 / np.sqrt(np.where(degrees > 0, degrees, 1)))
    laplacian = sparse.eye_array(size) - scale @ graph @ scale
    if size <= max(_LARGEST_DENSE, 3 * count):
        return linalg.eigh(
            laplacian.toarray(), subset_by_index=[0, min(count, size) - 1]
        )
    factor = splu(
        sparse.csc_matrix(laplacian + _SHIFT * sparse.eye_array(size)),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    inverse = LinearOperator((size, size), factor.solve, dtype=np.float64)
    start = np.random.default_rng(seed).standard_normal(size)
    values, vectors = eigsh(inverse, count, v0=start, tol=1e-8)
    return 1 / values[::-1] - _SHIFT, vectors[:, ::-1]
