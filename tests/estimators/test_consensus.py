"""Clustering by the agreement of several graphs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score
from sklearn.preprocessing import normalize

from sklearn_sparseopt import SparseSubspaceClustering
from sklearn_sparseopt._fitting import consensus
from sklearn_sparseopt.datasets import make_subspaces

pytestmark = pytest.mark.filterwarnings("error")


def model_for(n_clusters, **settings):
    settings = {"graph": "consensus", "random_state": 0} | settings
    return SparseSubspaceClustering(n_clusters, **settings)


def gaussian(points):
    distances = cdist(points, points)
    return np.exp(-((distances / distances.mean()) ** 2) / 2)


def trimmed(weights, count):
    sizes = np.abs(weights) * (1 - np.eye(len(weights)))
    sizes[sizes < np.sort(sizes)[:, [-count]]] = 0
    sizes /= sizes.sum(axis=1, keepdims=True)
    return (sizes + sizes.T) / 2


@pytest.mark.parametrize("shape", [(30, 5), (30, 40), (800, 5)])
def test_the_graphs_are_those_of_their_formulas(rng, shape):
    X = rng.standard_normal(shape) + 0.5
    unit, eye = normalize(X), np.eye(len(X))
    weights = [
        np.linalg.solve(kernel + ridge * eye, kernel)
        for kernel in (unit @ unit.T, gaussian(unit))
        for ridge in (0.01, 0.1, 1)
    ]
    expected = (trimmed(w, k) for w in [*weights, gaussian(X)] for k in (4, 6, 9, 13))
    for found, graph in zip(consensus.candidate_graphs(X), expected, strict=True):
        assert np.abs(found.toarray() - graph).max() < 1e-8


def test_a_majority_mends_each_voters_mistakes(rng):
    truth = np.arange(90) % 3
    votes = [rng.permutation(3)[truth] for _ in range(9)]
    for k, vote in enumerate(votes):  # each is wrong on points of its own
        vote[10 * k : 10 * k + 10] = rng.integers(-1, 3, 10)
        vote[-1] = -1
    labels = consensus.agreement(votes, 3, seed=0)
    assert labels[-1] == -1
    assert adjusted_rand_score(truth[:-1], labels[:-1]) == 1


def test_a_graph_that_misleads_is_outvoted(rng):
    X, truth = make_subspaces(150, 20, n_subspaces=3, dimension=3, random_state=0)
    wrong = rng.permutation(truth)
    own = sparse.csr_array(1.0 * (wrong[:, np.newaxis] == wrong))  # the widest eigengap
    graph, labels = consensus.consensus(X, own, 3, seed=0)
    assert adjusted_rand_score(truth, labels) == 1
    assert (graph.toarray()[own.toarray() > 0] > 0).all()


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("n_clusters", [4, "auto"])
def test_landmarks_label_the_other_points_and_new_ones(form, n_clusters):
    X, truth = make_subspaces(700, 20, n_subspaces=4, noise=0.01, random_state=0)
    model = model_for(n_clusters, n_landmarks=200).fit(form(X[:500]))
    labels = np.append(model.labels_, model.predict(form(X[500:])))
    assert adjusted_rand_score(truth, labels) == 1
    graph = model.affinity_matrix_.toarray()
    assert_allclose(graph, graph.T)
    default = model_for(4, graph="sparse", n_landmarks=200).fit(X[:500])
    assert np.count_nonzero(graph) > default.affinity_matrix_.nnz


def test_copies_and_a_point_at_the_origin():
    X, truth = make_subspaces(90, 12, n_subspaces=3, dimension=3, random_state=0)
    labels = model_for(3).fit_predict(np.vstack([X, X[:20], np.zeros(12)]))
    assert adjusted_rand_score(truth, labels[:90]) == 1
    assert_array_equal(labels[90:110], labels[:20])


@pytest.mark.filterwarnings("ignore:The affinity graph")
@pytest.mark.parametrize(("size", "n_clusters"), [(2, 2), (5, 1), (7, 2), (10, 3)])
@pytest.mark.parametrize("dimension", [1, 4])
def test_a_handful_of_points(rng, size, n_clusters, dimension):
    labels = model_for(n_clusters).fit_predict(rng.standard_normal((size, dimension)))
    assert set(labels) == set(range(n_clusters))


def test_an_unknown_graph_is_refused():
    with pytest.raises(ValueError, match=r"'graph' parameter .* 'consensus'"):
        model_for(2, graph="dense").fit(np.eye(4))
