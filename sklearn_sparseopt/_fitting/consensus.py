"""Clusters on which several graphs of the same points agree.

One graph is fragile: a few wrong links merge two clusters and split a third. So many
graphs are built, as by Fan et al., "A simple approach to automated spectral
clustering". They keep the one with the widest eigengap; here the best few vote.
"""

from collections.abc import Iterator

import numpy as np
from scipy import linalg, sparse
from sklearn.cluster import KMeans
from sklearn.preprocessing import normalize

from .._checks.notices import collect_warnings
from .._linalg.memory import require_memory
from .._problem.design import chunks
from .._typing import Floats, Indices, Matrix
from . import spectral

_RIDGES = 0.01, 0.1, 1.0
_LINKS = 4, 6, 9, 13  # that each point keeps
_VOTERS = 10


def consensus(
    points: Floats, own: Matrix, n_clusters: int, seed: int
) -> tuple[Matrix, Indices]:
    """The voters' mean graph, and the labels; -1 for a point that all set aside.

    The graph `own` competes with those that are built from the `points`.
    """
    require_memory(
        3 * len(points) ** 2,
        f"A consensus on {len(points):,} points",
        "Lower n_landmarks.",
    )
    graphs = [own, *candidate_graphs(points)]
    gaps = np.array([spectral.eigengap(graph, n_clusters) for graph in graphs])
    voters = [graphs[k] for k in np.argsort(-gaps, kind="stable")[:_VOTERS]]
    with collect_warnings():  # a voter that falls into many pieces can be outvoted
        votes = [spectral.partition(graph, n_clusters, seed) for graph in voters]
    mean = sum(graph / graph.sum() for graph in voters) * len(points) / len(voters)
    return sparse.csr_array(mean), agreement(votes, n_clusters, seed)


def agreement(votes: list[Indices], n_clusters: int, seed: int) -> Indices:
    """Cluster the points by the labels that they got. A label of -1 abstains.

    This is spectral clustering of how often two points share a cluster, whose
    eigenvectors are the singular vectors of the clusters' scaled indicators.
    """
    indicators = np.hstack([v[:, np.newaxis] == np.arange(n_clusters) for v in votes])
    scaled = indicators / np.sqrt(np.maximum(indicators.sum(axis=0), 1))
    has_vote, labels = indicators.any(axis=1), np.full(len(scaled), -1)
    vectors = linalg.svd(scaled[has_vote], full_matrices=False)[0][:, :n_clusters]
    kmeans = KMeans(n_clusters, n_init=20, random_state=seed)
    labels[has_vote] = kmeans.fit_predict(normalize(vectors))
    return labels


def candidate_graphs(points: Floats) -> Iterator[Matrix]:
    """Each kind of weights between the points, trimmed to each number of links."""
    most = min(_LINKS[-1], len(points) - 1)
    for weights in _weights(points):
        others, values = _strongest(weights, most)
        for count in _LINKS:
            yield _graph(others[:, :count], values[:, :count])


def _weights(points: Floats) -> Iterator[Floats]:
    yield from _ridge_representations(normalize(points))
    centred = points - points.mean(axis=0)
    _make_gaussian(nearness := centred @ centred.T)
    yield nearness  # whose strongest links are the nearest neighbours


def _ridge_representations(points: Floats) -> Iterator[Floats]:
    """Under the linear and the Gaussian kernel, up to factors and their diagonals.

    The self-representation under a kernel ``K`` is ``K (K + ridge I)^-1``. Off its
    diagonal, that is ``-ridge (K + ridge I)^-1``.
    """
    kernel, size = points @ points.T, len(points)
    if points.shape[1] < size / 2:  # the same matrices, from a smaller system
        small = points.T @ points
        for ridge in _RIDGES:
            yield points @ _shifted_inverse(small, ridge) @ points.T
    else:
        yield from (_shifted_inverse(kernel, ridge) for ridge in _RIDGES)
    _make_gaussian(kernel)
    yield from (_shifted_inverse(kernel, ridge) for ridge in _RIDGES)


def _make_gaussian(products: Floats) -> None:
    """Turn inner products into a Gaussian kernel as wide as the mean distance."""
    squares = products.diagonal().copy()
    products *= -2
    products += squares
    products += squares[:, np.newaxis]
    width = np.sqrt(np.maximum(products, 0, out=products)).mean() or 1.0
    products /= -2 * width**2
    np.exp(products, out=products)


def _shifted_inverse(matrix: Floats, ridge: float) -> Floats:
    """Of a positive semidefinite matrix plus `ridge` times the identity."""
    shifted = matrix.copy().T  # in the order in which LAPACK can overwrite it
    shifted[np.diag_indices_from(shifted)] += ridge
    factor = linalg.cholesky(shifted, lower=True, overwrite_a=True, check_finite=False)
    lower = linalg.lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    inverse = lower + lower.T
    inverse[np.diag_indices_from(inverse)] /= 2
    return np.asarray(inverse.T if inverse.flags.f_contiguous else inverse)


def _strongest(weights: Floats, count: int) -> tuple[Indices, Floats]:
    """Each point's `count` strongest links to others, and their sizes, decreasing."""
    others = np.empty((len(weights), count), dtype=np.intp)
    values = np.empty(others.shape)
    for rows in chunks(len(weights), len(weights)):
        sizes = np.abs(weights[rows])
        np.fill_diagonal(sizes[:, rows.start :], -1)
        others[rows] = np.argpartition(sizes, -count, axis=1)[:, -count:]
        values[rows] = np.take_along_axis(sizes, others[rows], axis=1)
    order = np.argsort(-values, axis=1, kind="stable")
    return np.take_along_axis(others, order, 1), np.take_along_axis(values, order, 1)


def _graph(others: Indices, values: Floats) -> Matrix:
    """Symmetric weights, to which the links of each point add as much in all."""
    size, count = others.shape
    shares = normalize(values, norm="l1").ravel()
    parts = shares, others.ravel(), np.arange(size + 1) * count
    links = sparse.csr_array(parts, shape=(size, size))
    return sparse.csr_array((links + links.T) / 2)
