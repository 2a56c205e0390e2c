"""What a second thread gains, beside what a second process does."""

import statistics
import time
from functools import partial

import numpy as np
from joblib import Parallel, delayed

from . import data
from .variants import design


def _run(count, X, y, build, method):
    model = build()
    model.set_params(**{"n_jobs": count} if hasattr(model, "n_jobs") else {})
    model.fit(X, y) if method == "fit" else model.path(X, y, eps=0.02)


def _seconds(count, **case):
    """The median time on `count` threads, over about a second of runs.

    The runs of the first half second do not count. OpenBLAS starts its threads when its
    limit is raised, and they then spin on the second core for a while.
    """
    from threadpoolctl import threadpool_limits

    with threadpool_limits(count):
        for least in 0.5, 0.8:
            times = []
            while sum(times) < least:
                start = time.perf_counter()
                _run(count, **case)
                times.append(time.perf_counter() - start)
    return statistics.median(times)


def _turn(**case):
    """The seconds on one thread, and the gains of two threads and of two processes.

    Each process does the whole work, so theirs is twice the time alone over that
    together.
    """
    alone, threaded = (Parallel(2)([delayed(_seconds)(k, **case)])[0] for k in (1, 2))
    together = Parallel(2)(delayed(_seconds)(1, **case) for _ in range(2))
    return alone, alone / threaded, 2 * alone / statistics.mean(together)


def _cases():
    import sklearn_sparseopt as so
    from sklearn_sparseopt.datasets import make_compositional, make_subspaces

    for name in ["wide", "tall"] + ["riboflavin"] * data.HAS_SHARED:
        yield f"{name}, LassoCV", partial(so.LassoCV, eps=0.01), *design(name)
    logistic = partial(so.LogContrastLogisticCV, eps=0.01)
    counts = make_compositional(1000, 10_000, density=0.05, n_classes=2, random_state=0)
    yield "LogisticCV 1,000 x 10,000", logistic, *counts[:2]
    if data.HAS_SHARED:
        yield "risk, LogisticCV", logistic, *data.load("risk")
    selector = partial(so.StabilitySelection, so.ConstrainedLasso(), random_state=0)
    yield "stability 200 x 3,000", selector, *data.correlated(200, 3000, 0.5)
    clusterer = partial(so.SparseSubspaceClustering, 5, random_state=0)
    for n in (2000, 50_000):
        points = make_subspaces(n, 50, n_subspaces=5, noise=0.05, random_state=0)
        yield f"clustering {n:,}", clusterer, *points
    X, y = data.correlated(4000, 25_000, 0.5, n_true=200)
    alpha = 0.05 * np.abs(X.T @ y).max() / len(y)
    yield "Lasso 4,000 x 25,000", partial(so.Lasso, alpha), X, y
    yield "path 4,000 x 25,000", so.ConstrainedLasso, X, y


def threads(bench):
    """The speed-up of two threads, and of two processes that each do all the work.

    Python's share of a fit does not run in parallel. Nor do clustering's spectral step,
    or the pivots between a single fit's batches of columns.
    """
    for label, build, X, y in _cases():
        if not bench.wants(label):
            continue
        method = "path" if label.startswith("path") else "fit"
        case = {"X": X, "y": y, "build": build, "method": method}
        # In turns, since the machine's speed drifts.
        found = np.median([_turn(**case) for _ in range(2)], axis=0).tolist()
        names = "seconds on one", "two threads", "two processes"
        yield {"case": label} | dict(zip(names, found, strict=True))
