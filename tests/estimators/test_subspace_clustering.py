import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score
from sklearn.preprocessing import normalize

from benchmarks import clustering, data
from sklearn_sparseopt import SparseSubspaceClustering
from sklearn_sparseopt._fitting import spectral
from sklearn_sparseopt._fitting.subspace_models import screen
from sklearn_sparseopt.datasets import make_subspaces

from ..oracle import minimize
from ..random_problems import seeds

pytestmark = pytest.mark.filterwarnings("error")


def row_objective(model, X, i, c):
    penalty = (
        model.l1_ratio * cp.norm1(c) + (1 - model.l1_ratio) * cp.sum_squares(c) / 2
    )
    # Dividing by alpha keeps the objective above Clarabel's absolute tolerance.
    return cp.sum_squares(X[i] - c @ X) / (2 * model.alpha) + penalty


@pytest.mark.filterwarnings("ignore:The affinity graph")
@pytest.mark.parametrize("alpha", [1e-3, 1e-4, 1e-5])
@pytest.mark.parametrize("affine", [True, False])
@pytest.mark.parametrize(
    ("dimension", "l1_ratio"), [(6, 1), (6, 0.3), (45, 1), (45, 0.9)]
)
def test_rows_agree_with_clarabel(alpha, affine, dimension, l1_ratio):
    X, _ = make_subspaces(90, dimension, n_subspaces=3, noise=0.05, random_state=0)
    X = normalize(X)
    model = SparseSubspaceClustering(3, alpha=alpha, affine=affine, l1_ratio=l1_ratio)
    C = model.fit(X).representation_.toarray()
    assert not C.diagonal().any()
    assert not affine or np.abs(C.sum(axis=1) - 1).max() <= 1e-10
    for i in (0, 41, 89):
        c = cp.Variable(90)
        best = minimize(
            row_objective(model, X, i, c), [c[i] == 0] + [cp.sum(c) == 1] * affine
        )
        excess = row_objective(model, X, i, cp.Constant(C[i])).value - best
        assert abs(excess) <= 1e-7 * best
        assert excess <= model.dual_gap_ / alpha + 1e-9 * best


@pytest.mark.parametrize("affine", [True, False])
def test_newton_reaches_the_same_objective(affine):
    X = normalize(make_subspaces(40, 8, n_subspaces=2, noise=0.05, random_state=0)[0])
    found = []
    for solver in ("auto", "newton"):
        model = SparseSubspaceClustering(2, alpha=1e-4, affine=affine, solver=solver)
        C = model.fit(X).representation_.toarray()
        found.append(
            np.sum((X - C @ X) ** 2, axis=1) / 2 + 1e-4 * np.abs(C).sum(axis=1)
        )
    assert_allclose(*found, rtol=1e-7)


@pytest.mark.parametrize("affine", [True, False])
@pytest.mark.parametrize("seed", seeds(6))
def test_independent_subspaces_are_clustered_exactly(seed, affine):
    count, dimension = [(2, 3), (4, 5), (6, 4)][seed % 3]
    X, y = make_subspaces(
        100 * count,
        40,
        n_subspaces=count,
        dimension=dimension,
        affine=affine,
        random_state=seed,
    )
    half = len(X) // 2
    model = SparseSubspaceClustering(count, affine=affine, random_state=0).fit(X[:half])
    assert adjusted_rand_score(y, np.r_[model.labels_, model.predict(X[half:])]) == 1
    assert_array_equal(model.predict(X[:half]), model.labels_)
    assert connected_components(model.affinity_matrix_)[0] <= count


X, y = make_subspaces(240, 25, n_subspaces=3, dimension=4, noise=0.01, random_state=1)


def cluster(points, n_clusters=3, **settings):
    return SparseSubspaceClustering(n_clusters, random_state=0, **settings).fit(points)


@pytest.mark.parametrize(
    "form",
    [
        lambda X: X * 1e-8,
        lambda X: X * 1e8,
        lambda X: X + 1e9,
        lambda X: X.astype(np.float32, order="F"),
        lambda X: (1000 * X).astype(np.int16),
        sparse.coo_array,
        np.ndarray.tolist,
    ],
)
def test_the_form_and_scale_of_the_data_do_not_matter(form):
    original = X.copy()
    assert adjusted_rand_score(y, cluster(form(X)).labels_) == 1
    assert_array_equal(X, original)


def test_landmarks_are_spread_and_jobs_change_nothing():
    many, truth = make_subspaces(6000, 16, n_subspaces=3, dimension=4, random_state=0)
    kept = (truth > 0) | (np.arange(6000) % 10 == 0)
    one, two = (cluster(many[kept], n_landmarks=300, n_jobs=jobs) for jobs in (1, 2))
    assert one.representation_.shape == (300, 300)
    assert adjusted_rand_score(truth[kept], one.labels_) == 1
    assert_array_equal(one.labels_, two.labels_)
    assert len(cluster(many).landmark_indices_) < 6000


@pytest.mark.parametrize("affine", [True, False])
def test_duplicates_a_zero_row_and_an_outlier(affine, rng):
    points, truth = make_subspaces(
        150, 25, n_subspaces=3, dimension=4, affine=affine, random_state=0
    )
    messy = np.vstack([points, points[:90], np.zeros(25), 50 * rng.standard_normal(25)])
    model = cluster(messy, affine=affine)
    assert adjusted_rand_score(np.r_[truth, truth[:90]], model.labels_[:-2]) == 1
    assert set(model.labels_) == {0, 1, 2}
    assert np.isfinite(model.representation_.data).all()


def test_more_components_than_clusters():
    blocks = np.kron(np.eye(4), np.ones((30, 3))) * np.random.default_rng(0).normal(
        size=(120, 12)
    )
    with pytest.warns(UserWarning, match="4 unconnected pieces"):
        assert set(cluster(blocks, 2, affine=False).labels_) == {0, 1}


def test_fewer_distinct_points_than_clusters():
    with pytest.warns(UserWarning, match="only 1 distinct"):
        assert_array_equal(cluster(np.ones((9, 2))).labels_, 0)


@pytest.mark.parametrize("leak", [0, 1e-9, 1e-2])
def test_the_spectral_step_on_a_large_nearly_disconnected_graph(rng, leak):
    truth = np.repeat(np.arange(6), 500)
    rows = np.repeat(np.arange(3000), 6)
    columns = 500 * truth[rows] + rng.integers(500, size=len(rows))
    graph = sparse.coo_array(
        (np.ones(len(rows)), (rows, columns)), (3000, 3000)
    ).tolil()
    graph[[0, 500, 1000], [501, 1001, 1501]] = leak  # joins four of the six
    graph = sparse.csr_array(graph + graph.T)
    assert adjusted_rand_score(truth, spectral.partition(graph, 6, 0)) == 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_clusters": 241}, "n_clusters=241"),
        ({"n_landmarks": 2}, "n_landmarks=2"),
        ({"alpha": 0}, "'alpha' parameter"),
        ({"gamma": np.nan}, "'gamma' parameter"),
        ({"solver": "cd"}, "'solver' parameter"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        cluster(X, **settings)


def test_too_many_points_at_once_are_refused():
    with pytest.raises(MemoryError, match="n_landmarks"):
        cluster(np.zeros((3_000_000, 1)), n_landmarks=None)


@pytest.mark.shared
def test_accuracy_on_hopkins():
    assert np.mean(clustering.hopkins_errors()) <= 0.02


@pytest.mark.shared
def test_defaults_beat_kmeans_on_pendigits():
    points, digits = data.load("pendigits")
    kmeans = KMeans(10, n_init=10, random_state=0).fit_predict(points)
    ours = cluster(points, 10).labels_
    assert clustering.accuracy(digits, ours) > clustering.accuracy(digits, kmeans)


@pytest.mark.parametrize("count", [2, 3, 7, 20])
def test_the_number_of_subspaces_is_found(count):
    X, truth = make_subspaces(
        40 * count, 30, n_subspaces=count, noise=0.05, random_state=0
    )
    model = SparseSubspaceClustering("auto", random_state=0).fit(X)
    assert model.n_clusters_ == count
    assert adjusted_rand_score(truth, model.labels_) > 0.95


def test_images_are_linked_by_nearness():
    X, truth = clustering.classes("digits", half=0)
    assert clustering.score(X, truth) > 0.9


def test_typical_points_get_the_label_of_their_lasso_without_it(monkeypatch):
    X, _ = make_subspaces(6000, 10, n_subspaces=4, noise=0.03, random_state=0)
    model = SparseSubspaceClustering(4, n_landmarks=800, random_state=0).fit(X)
    X = np.r_[X, 3 * np.random.default_rng(0).standard_normal((500, 10))]
    screened = screen(model._screen, X - model._centre)
    assert np.mean(screened[:6000] >= 0) > 0.8
    assert (screened[6000:] < 0).all()
    quick = model.predict(X)
    monkeypatch.delattr(model, "_screen")
    assert np.mean(quick == model.predict(X)) > 0.999
