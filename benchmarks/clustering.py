"""Sparse subspace clustering: accuracy, the self-representation's speed, and scale."""

import time
from functools import partial

import numpy as np
from scipy import linalg, sparse
from scipy.optimize import linear_sum_assignment
from sklearn.datasets import load_digits
from sklearn.metrics.cluster import contingency_matrix
from sklearn.preprocessing import normalize

from . import data
from .harness import ACCURACY, Contender, versus


def accuracy(truth, labels):
    """The share of points labelled right under the best matching of labels."""
    table = contingency_matrix(truth, labels)
    return table[linear_sum_assignment(-table)].sum() / len(truth)


def score(X, y, seed=0, **settings):
    from sklearn_sparseopt import SparseSubspaceClustering

    model = SparseSubspaceClustering(len(set(y)), random_state=seed, **settings)
    return accuracy(y, model.fit_predict(X))


def hopkins(half=None):
    """The sequences. Those at odd places played no part in choosing the method."""
    with np.load(data.SHARED / "data" / "hopkins.npz") as stored:
        names = sorted(key[2:] for key in stored if key.startswith("X_"))
        names = names if half is None else names[half::2]
        return [(stored[f"X_{name}"], stored[f"y_{name}"]) for name in names]


def hopkins_errors(half=None):
    return [1 - score(X, y) for X, y in hopkins(half)]


def classes(name, half=None):
    """A data set, or its points in a random `half` (0 or 1) of its classes."""
    X, y = load_digits(return_X_y=True) if name == "digits" else data.load(name)
    order = np.random.default_rng(0).permutation(np.unique(y))
    is_kept = np.isin(y, order if half is None else order[half::2])
    return X[is_kept], y[is_kept]


def clustering_accuracy(bench):
    """Percent of points labelled right at the defaults.

    Hopkins covers 78 of its 155 sequences, and pendigits is a mean of five seeds. The
    default graph was chosen on these data sets, so expect less on others. The first two
    columns score half of the sequences, or half of a set's classes, each.
    """
    halves = {"first half": 0, "second half": 1, "whole": None}
    if data.HAS_SHARED:
        errors = {key: np.mean(hopkins_errors(half)) for key, half in halves.items()}
        yield {"case": "Hopkins"} | {key: 100 - 100 * e for key, e in errors.items()}
    for name in ["yaleb", "pendigits"] * data.HAS_SHARED + ["digits"]:
        row, seeds = {"case": name}, range(5 if name == "pendigits" else 1)
        for key, half in halves.items():
            row[key] = 100 * np.mean([score(*classes(name, half), s) for s in seeds])
        yield row


def consensus_accuracy(bench):
    """Percent of points labelled right, with each setting of ``graph``.

    It is a mean over five seeds, or over the Hopkins sequences. The number of graphs
    that vote was chosen after seeing scores on these sets. *Time* is that of the
    consensus over that of the default.
    """
    names = ["Hopkins", "yaleb", "pendigits"] * data.HAS_SHARED + ["digits"]
    for name in filter(bench.wants, names):
        sets, n_seeds = (hopkins(), 1) if name == "Hopkins" else ([classes(name)], 5)
        row, seconds = {"case": name}, []
        for graph in "sparse", "consensus":
            start = time.perf_counter()
            scores = [score(*Xy, s, graph=graph) for Xy in sets for s in range(n_seeds)]
            row[graph] = 100 * np.mean(scores)
            seconds.append(time.perf_counter() - start)
        yield row | {"time": seconds[1] / seconds[0]}


def _synthetic(seed):
    """From 2 to 20 subspaces of 2 to 5 dimensions, with 40 points each."""
    from sklearn_sparseopt.datasets import make_subspaces

    count, rng = 2 + seed % 19, np.random.default_rng(seed)
    options = {"dimension": rng.integers(2, 6), "noise": rng.choice([0.01, 0.05, 0.1])}
    size = 40 * count, rng.choice([30, 50, 100])
    return make_subspaces(*size, n_subspaces=count, random_state=seed, **options)


def cluster_counts(bench):
    """Percent of data sets on which ``n_clusters="auto"`` is right.

    The synthetic ones have 2 to 20 subspaces in 30 to 100 dimensions, with noise of
    0.01 to 0.1.
    """
    from sklearn_sparseopt import SparseSubspaceClustering

    kinds = {"synthetic": map(_synthetic, range(1000, 1095))}
    if data.HAS_SHARED:
        kinds |= {"Hopkins, first half": hopkins(0), "Hopkins, second half": hopkins(1)}
    model = SparseSubspaceClustering("auto", random_state=0)
    for name, sets in kinds.items():
        hits = [model.fit(X).n_clusters_ == len(set(y)) for X, y in sets]
        yield {"case": name, "percent": 100 * np.mean(hits)}


def objectives(X, C, alpha):
    return np.sum((X - C @ X) ** 2, axis=1) / 2 + alpha * abs(C).sum(axis=1)


def ours(n_jobs, X, alpha, affine=True, **others):
    """The part of a fit that finds ``representation_``."""
    from sklearn_sparseopt import SparseSubspaceClustering

    model = SparseSubspaceClustering(alpha=alpha, affine=affine, n_jobs=n_jobs)
    model.landmark_indices_ = np.arange(len(X))
    model._represent_landmarks(X)
    return model.representation_


def spams(cholesky, X, alpha, **others):
    """The linear problem, with each point in turn zeroed out of the dictionary."""
    from spams import lasso

    dictionary, rows = np.array(X.T, order="F"), []
    options = {"lambda1": alpha, "mode": 2, "numThreads": 1, "cholesky": cholesky}
    for i, point in enumerate(X):
        dictionary[:, i] = 0
        rows.append(lasso(np.asfortranarray(point[:, None]), D=dictionary, **options))
        dictionary[:, i] = point
    return sparse.csr_array(sparse.hstack(rows).T)


def admm(tol, X, alpha, target):
    """ADMM on the whole matrix, until it reaches `target`, a value that it is told."""
    n, rho = len(X), 10 * alpha
    stacked = np.c_[X, np.ones(n)]
    C, U = np.zeros((n, n)), np.zeros((n, n))
    for iteration in range(10**9):
        # The smooth step keeps the row sums exactly, through a system as small as X.
        core = stacked.T @ stacked + rho * np.diag([1.0] * X.shape[1] + [0.0])
        V = C - U
        A = (
            V
            + linalg.solve(core, (stacked - V @ stacked).T, assume_a="pos").T
            @ stacked.T
        )
        last, V = C, A + U
        U = np.clip(V, -alpha / rho, alpha / rho)
        np.fill_diagonal(U, V.diagonal())
        C = V - U
        if iteration % 20 == 19:
            feasible = C / C.sum(axis=1, keepdims=True)
            if objectives(X, feasible, alpha).sum() <= target or target == np.inf:
                break
            primal, dual = np.linalg.norm(A - C), np.linalg.norm(C - last)
            change = 2 if primal > 5 * dual else 0.5 if dual > 5 * primal else 1
            rho, U = rho * change, U / change
    return feasible


def _pose(bench, X, alpha, affine):
    best = objectives(X, ours(1, X, alpha, affine), alpha).sum()
    bench.pose(
        lambda C: objectives(X, C, alpha).sum() / best - 1,
        {"X": X[:60], "target": np.inf},
        X=X,
        alpha=alpha,
        target=best * (1 + ACCURACY),
    )


def _grid(bench):
    for name in ["covertype", "pendigits", "poker"] * data.HAS_SHARED:
        X = normalize(np.unique(data.load(name)[0], axis=0).astype(float))
        X = np.random.default_rng(0).permutation(X)
        for count in (200, 400, 600, 800):
            for alpha in (1e-3, 1e-4, 1e-5):
                if bench.wants(label := f"{name} {count} {alpha:g}"):
                    yield label, X[:count], alpha


def representation(bench):
    """The affine self-representation of 200 to 800 points of unit length.

    SPAMS solves the easier linear problem, point by point. ADMM is our own NumPy code,
    and is told the optimum.
    """
    peer = Contender("SPAMS", spams, (False, True), "spams")
    for label, X, alpha in _grid(bench):
        _pose(bench, X, alpha, affine=True)
        own = bench.time(Contender("ours", ours, (1,)))
        _pose(bench, X, alpha, affine=False)
        timings = bench.time_peers([peer], own)
        _pose(bench, X, alpha, affine=True)
        baseline = Contender("ADMM", admm, requires="scipy")
        timings["ADMM"] = bench.time_peer(baseline, own, timings.values())
        yield versus(label, own, timings)


def whole_fit(tol, X, y, n_jobs=None):
    return score(X, y, n_jobs=n_jobs)


def million(bench):
    """Five 3-dimensional affine subspaces in 10 dimensions, at the defaults."""
    from sklearn_sparseopt.datasets import make_subspaces

    for n in (100_000, 1_000_000):
        X, y = make_subspaces(n, 10, n_subspaces=5, noise=0.01, random_state=0)
        bench.pose(lambda found: 0, {"X": X[:200], "y": y[:200]}, X=X, y=y)
        timing = bench.time(Contender("ours", whole_fit))
        peak = bench.peak_memory(Contender("ours", partial(whole_fit, n_jobs=2)))
        costs = {"seconds": timing.seconds, "MB": peak / 1e6}
        yield {"case": f"{n:,} points"} | costs | {"accuracy": 100 * timing.result}


SUITES = [
    representation,
    clustering_accuracy,
    consensus_accuracy,
    cluster_counts,
    million,
]
