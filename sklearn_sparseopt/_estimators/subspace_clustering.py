"""Sparse subspace clustering."""

from typing import Any, ClassVar, Literal, Self

import numpy as np
from scipy import sparse
from sklearn.base import ClusterMixin
from sklearn.cluster import kmeans_plusplus
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from .._checks.arrays import validate
from .._checks.notices import collect_warnings, warn
from .._checks.parameters import BOOLEAN, NONE, POSITIVE, RULES, Rule, integer, one_of
from .._fitting import near_copies, spectral
from .._fitting.base import Estimator
from .._fitting.consensus import consensus
from .._fitting.graphs import best_graph
from .._fitting.jobs import run_jobs
from .._fitting.subspace_models import fit_screen, screen
from .._linalg.memory import require_memory
from .._linalg.threads import serial_blas
from .._methods.batch.dictionary import Dictionary
from .._problem.sparse import canonical, require_well_formed
from .._solvers.driver import Settings
from .._typing import Floats, Indices, Matrix

_MOST_WITHOUT_LANDMARKS, _AUTO_LANDMARKS = 5000, 2000
_CANDIDATES_PER_LANDMARK = 10


class SparseSubspaceClustering(ClusterMixin, Estimator):
    """Cluster points that lie near a union of affine or linear subspaces.

    Each point is written as a sparse combination of the others, which tends to use only
    points of its own subspace. Row ``i`` of the representation minimises::

        |x_i - sum_j c_j x_j|**2 / 2 + alpha * sum_j (r |c_j| + (1 - r) c_j**2 / 2)

    with ``r = l1_ratio``, ``c_i = 0`` and, if `affine`, ``sum(c) = 1``. Spectral
    clustering of the weights gives the labels. On large data this is done for a set of
    landmarks, and every other point joins the cluster that carries most of the weight
    in its own combination of landmarks, unless it is plainly typical of just one.

    Parameters
    ----------
    n_clusters : int or "auto", default=8
        ``"auto"`` takes the number, from 2 to 50, after which the eigenvalues of the
        graph's Laplacian rise by the largest factor.
    graph : {"sparse", "consensus"}, default="sparse"
        ``"sparse"`` clusters the weights above. ``"consensus"`` builds 28 more graphs,
        from nearest neighbours and ridge representations of the points at unit length,
        and lets the ten with the widest eigengaps vote. It takes several times as long,
        and suits images and other data whose clusters are curved.
    alpha : "auto" or float, default="auto"
        ``"auto"`` is the data's own scale over `gamma`. The scale is the lowest decile,
        over non-zero landmarks, of the largest absolute inner product with another one,
        after centring if `affine`.
    gamma : float, default=50.0
        Larger values fit the points more closely, which suits data with little noise.
    affine : bool, default=True
        False if the subspaces pass through the origin.
    normalize : "auto" or bool, default="auto"
        Scale the points to unit length first. ``"auto"`` does so only if not `affine`.
    l1_ratio : float, default=1.0
        Below 1, a ridge term spreads the weights over more points, at a cost in time.
    n_landmarks : "auto", int or None, default="auto"
        ``"auto"`` uses all points up to 5,000, and 2,000 landmarks beyond. None always
        uses all points. Landmarks are spread out by k-means++ seeding.
    solver : {"auto", "active_set", "newton"}, default="auto"
        ``"auto"`` is the compiled active-set loop. ``"newton"`` is the method of Li,
        Lin and Toh, which reaches the same objective far more slowly.
    tol : float, default=1e-8
        The largest duality gap to accept for a point, relative to its objective.
    n_jobs : int, default=None
        The number of chunks of points to solve at once. It does not change the labels.
    random_state : int, RandomState or None, default=None
        For the landmarks and the spectral step.
    verbose : int, default=0
        Report progress on standard error.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
    n_clusters_ : int
        The number asked for, or found.
    landmark_indices_ : ndarray of shape (n_landmarks,)
        The rows of ``X`` that are landmarks, increasing.
    representation_ : sparse array of shape (n_landmarks, n_landmarks)
        Row ``i`` is landmark ``i``'s ``c``.
    affinity_matrix_ : sparse array of shape (n_landmarks, n_landmarks)
        The symmetric weights that were clustered: each row's three strongest, perhaps
        after dividing by distance, and as many others as keep the graph connected.
        Copies and near copies of a point would only link to each other, so the first
        stands for all; the others link to it. Under a consensus, the mean of the
        graphs that voted.
    alpha_ : float
    dual_gap_ : float
        The worst duality gap over the rows of `representation_`.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if ``X`` had string column names.

    References
    ----------
    Elhamifar and Vidal, "Sparse subspace clustering: algorithm, theory, and
    applications". Li, Lin and Toh, "On the B-subdifferential of proximal operators of
    affine-constrained l1 regularizer".

    Examples
    --------
    >>> from sklearn.metrics import adjusted_rand_score
    >>> from sklearn_sparseopt import SparseSubspaceClustering
    >>> from sklearn_sparseopt.datasets import make_subspaces
    >>> X, y = make_subspaces(300, 20, n_subspaces=3, dimension=4, random_state=0)
    >>> labels = SparseSubspaceClustering(3, random_state=0).fit_predict(X)
    >>> adjusted_rand_score(y, labels)
    1.0
    """

    labels_: Indices
    n_clusters_: int
    landmark_indices_: Indices
    alpha_: float
    dual_gap_: float

    _rules: ClassVar[dict[str, Rule]] = RULES | {
        "n_clusters": integer(1) | one_of("auto"),
        "alpha": one_of("auto") | POSITIVE,
        "gamma": POSITIVE,
        "graph": one_of("sparse", "consensus"),
        "affine": BOOLEAN,
        "normalize": one_of("auto") | BOOLEAN,
        "n_landmarks": one_of("auto") | integer(2) | NONE,
        "solver": one_of("auto", "active_set", "newton"),
    }

    def __init__(
        self,
        n_clusters: int | Literal["auto"] = 8,
        *,
        graph: Literal["sparse", "consensus"] = "sparse",
        alpha: float | Literal["auto"] = "auto",
        gamma: float = 50.0,
        affine: bool = True,
        normalize: bool | Literal["auto"] = "auto",
        l1_ratio: float = 1.0,
        n_landmarks: int | Literal["auto"] | None = "auto",
        solver: Literal["auto", "active_set", "newton"] = "auto",
        tol: float = 1e-8,
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.n_clusters = n_clusters
        self.graph = graph
        self.alpha = alpha
        self.gamma = gamma
        self.affine = affine
        self.normalize = normalize
        self.l1_ratio = l1_ratio
        self.n_landmarks = n_landmarks
        self.solver = solver
        self.tol = tol
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: Any, y: Any = None) -> Self:
        """Cluster the rows of `X`.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            Sparse rows are made dense a chunk at a time, and the landmarks all at once.
        y : ignored

        Returns
        -------
        self : object
        """
        self._check_parameters()
        X, rng = (
            self._check_points(X, reset=True),
            check_random_state(self.random_state),
        )
        with serial_blas:
            self.landmark_indices_ = self._choose_landmarks(X, rng)
            points, labels = (
                self._represent_landmarks(X),
                np.full(X.shape[0], -1, np.intp),
            )
            labels[self.landmark_indices_] = self._cluster_landmarks(points, rng)
            rest = np.flatnonzero(labels < 0)
            self._forget("_screen")
            if len(points) < X.shape[0]:
                self._screen = fit_screen(self._voter_points, self._voter_labels)
            labels[rest] = self._assign(X, rest)
        self.labels_ = labels
        return self

    def predict(self, X: Any) -> Indices:
        """Label new points by their combinations of the landmarks.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)

        Returns
        -------
        labels : ndarray of shape (n_samples,)
        """
        check_is_fitted(self, "labels_")
        X = self._check_points(X, reset=False)
        with serial_blas:
            return self._assign(X, np.arange(X.shape[0], dtype=np.intp))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "labels_")

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "labels_" in state:  # version 0.1.0 was always told the number
            state = {"n_clusters_": state["n_clusters"]} | state
        super().__setstate__(state)

    @property
    def _least_clusters(self) -> int:
        return 2 if self.n_clusters == "auto" else int(self.n_clusters)

    def _check_points(self, X: Any, *, reset: bool) -> Matrix:
        require_well_formed(X, "X")
        if sparse.issparse(X) and X.dtype.kind in "biuf":
            X = canonical(X)
        X = validate(
            self, X, reset=reset, accept_sparse="csr", ensure_min_samples=1 + reset
        )
        if X.dtype.kind == "f" and max(float(X.max()), -float(X.min())) > 1e100:
            raise ValueError(
                "X has values too large to multiply in float64; rescale it."
            )
        return X

    def _rows(self, X: Matrix, index: Indices) -> Floats:
        rows = X[index].toarray() if sparse.issparse(X) else X[index]
        rows = np.ascontiguousarray(rows, dtype=np.float64)
        if not self.affine if self.normalize == "auto" else self.normalize:
            lengths = np.linalg.norm(rows, axis=1, keepdims=True)
            rows /= np.where(lengths > 0, lengths, 1)
        return rows

    def _choose_landmarks(self, X: Matrix, rng: np.random.RandomState) -> Indices:
        n, count = X.shape[0], self.n_landmarks or X.shape[0]
        least = self._least_clusters
        if count == "auto":
            count = max(_AUTO_LANDMARKS, 20 * least)
            count = n if n <= _MOST_WITHOUT_LANDMARKS else count
        if (count := min(count, n)) < least:
            raise ValueError(
                f"n_samples={n} and n_landmarks={self.n_landmarks!r} must both be at "
                f"least n_clusters={least}."
            )
        # The spectral step's factor can fill in to a square.
        size = count * (count + 2 * X.shape[1])
        require_memory(
            size, f"Clustering {count:,} points at once", "Lower n_landmarks."
        )
        if count == n:
            return np.arange(n, dtype=np.intp)
        pool = np.sort(rng.permutation(n)[: _CANDIDATES_PER_LANDMARK * count])
        points = self._rows(X, pool)
        points -= points.mean(axis=0)
        _, picked = kmeans_plusplus(points, count, random_state=rng, n_local_trials=1)
        return np.unique(pool[picked])

    def _represent_landmarks(self, X: Matrix) -> Floats:
        points = self._rows(X, self.landmark_indices_)
        # Affine combinations ignore a shift, and inner products keep more digits.
        self._centre = points.mean(axis=0) * self.affine
        points -= self._centre
        is_auto = self.alpha == "auto"
        self.alpha_ = _scale(points) / self.gamma if is_auto else float(self.alpha)
        self.representation_, self.dual_gap_ = self._represent(points)
        return points

    def _represent(self, points: Floats) -> tuple[Matrix, float]:
        if len(points) == 1:
            return sparse.csr_array((1, 1)), 0.0
        dictionary = self._dictionary(points)
        parts = _parts(len(points), dictionary)
        jobs = ((part,) for part in parts)
        codes = run_jobs(
            dictionary.encode_own, jobs, len(parts), "landmark chunks", self
        )
        self._warn_of_misses(np.concatenate([found.missed for found in codes]))
        coefs = sparse.vstack([found.coefs for found in codes], format="csr")
        coefs.sort_indices()
        return sparse.csr_array(coefs), float(max(found.gaps.max() for found in codes))

    def _cluster_landmarks(self, points: Floats, rng: np.random.RandomState) -> Indices:
        """Their labels, or -1 for those that the spectral step set aside."""
        originals = near_copies.originals(points, self._least_clusters, not self.affine)
        distinct, owners = np.unique(originals, return_inverse=True)
        coefs = self.representation_
        if len(distinct) < len(points):
            coefs, _ = self._represent(points[distinct])
        if self.n_clusters == "auto":
            self.n_clusters_ = spectral.count_clusters(spectral.affinity(coefs))
        else:
            self.n_clusters_ = self.n_clusters
        if len(distinct) < self.n_clusters_:
            warn(
                f"X has only {len(distinct)} distinct points, so there are that many "
                f"clusters and not n_clusters={self.n_clusters}."
            )
        count, seed = min(self.n_clusters_, len(distinct)), rng.randint(2**31)
        graph, labels = self._partition(points[distinct], coefs, count, seed)
        eye = sparse.eye_array(len(points), format="csc")
        spread, links = eye[:, distinct], sparse.triu(eye[:, originals], 1)
        links = links + links.T + spread @ graph @ spread.T
        self.affinity_matrix_ = sparse.csr_array(links)
        self._voters, self._voter_labels = distinct[labels >= 0], labels[labels >= 0]
        self._voter_points = points[self._voters]
        return labels[owners]

    def _partition(
        self, points: Floats, coefs: Matrix, count: int, seed: int
    ) -> tuple[Matrix, Indices]:
        """The graph of some distinct points, and their labels."""
        if self.graph == "sparse" or not 1 < count < len(points) / 3:
            return best_graph(points, coefs, count, seed)
        with collect_warnings():  # this graph is only one of the candidates
            own, _ = best_graph(points, coefs, count, seed)
        return consensus(points + self._centre, own, count, seed)

    def _assign(self, X: Matrix, index: Indices) -> Indices:
        if not len(index):
            return index
        dictionary = self._dictionary(self._voter_points)
        parts = _parts(len(index), dictionary)
        chunks = (self._rows(X, index[part]) - self._centre for part in parts)
        models = dictionary, self._voter_labels, vars(self).get("_screen")
        jobs = ((*models, chunk) for chunk in chunks)
        found = run_jobs(_label, jobs, len(parts), "chunks", self)
        labels, missed = zip(*found, strict=True)
        self._warn_of_misses(np.concatenate(missed))
        return np.concatenate(labels)

    def _dictionary(self, points: Floats) -> Dictionary:
        settings = Settings(self.solver, self.tol)
        return Dictionary.build(
            points, self.alpha_, self.l1_ratio, self.affine, settings
        )

    def _warn_of_misses(self, missed: Floats) -> None:
        if missed.any():
            warn(
                f"{np.count_nonzero(missed)} points did not converge: the worst "
                f"duality gap is {missed.max():.3g} of the objective, but "
                f"tol={self.tol:g}. Increase tol or alpha (which for alpha='auto' "
                "means a lower gamma).",
                ConvergenceWarning,
            )


def _parts(count: int, dictionary: Dictionary) -> list[slice]:
    """Chunks of bounded memory and time, which do not depend on the number of jobs."""
    n_points, dimension = dictionary.points.shape
    step = int(np.clip(2**22 / n_points / dimension**0.5, 16, 1024))
    step = min(step, max(64, count // 8))
    return [slice(first, first + step) for first in range(0, count, step)]


def _label(
    dictionary: Dictionary, labels: Indices, model: Any, targets: Floats
) -> tuple[Indices, Floats]:
    if model is None:
        return _vote(dictionary, labels, targets)
    found, missed = screen(model, targets), np.empty(0)
    if (is_open := found < 0).any():
        found[is_open], missed = _vote(dictionary, labels, targets[is_open])
    return found, missed


def _vote(
    dictionary: Dictionary, labels: Indices, targets: Floats
) -> tuple[Indices, Floats]:
    """The cluster that carries most of each target's weight, and the misses."""
    codes = dictionary.encode(targets)
    votes = abs(codes.coefs) @ np.eye(labels.max() + 1)[labels]
    chosen, is_empty = votes.argmax(axis=1), ~votes.any(axis=1)
    if is_empty.any():  # too short to be worth any weight: follow the first to enter
        products = np.abs(targets[is_empty] @ dictionary.points.T)
        chosen[is_empty] = labels[products.argmax(axis=1)]
    return chosen, codes.missed


def _scale(points: Floats) -> float:
    largest = np.empty(len(points))
    for first in range(0, len(points), 256):
        products = np.abs(points[first : first + 256] @ points.T)
        np.fill_diagonal(products[:, first:], 0)
        largest[first : first + 256] = products.max(axis=1)
    return float(np.quantile(largest[largest > 0], 0.1)) if largest.any() else 1.0
