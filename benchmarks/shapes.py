"""The shapes that suit coordinate descent, a busy machine, and growth with size."""

import multiprocessing
import os
from contextlib import contextmanager

import numpy as np
from scipy import sparse

from . import data
from .harness import Contender, versus
from .lasso_peers import ladder


def _gaussian(n, p, n_targets=1, dtype=np.float64, order="F"):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((p, n), dtype=dtype).T
    coef = rng.standard_normal((10, n_targets))
    y = X[:, :10] @ coef + rng.standard_normal((n, n_targets))
    return np.asarray(X, order=order), np.squeeze(y).astype(dtype), 0.05


def _large_support():
    rng, n, p = np.random.default_rng(0), 20_000, 200_000
    places = rng.integers([[n], [p]], size=(2, 2_000_000)).astype(np.int32)
    X = sparse.csc_matrix((rng.standard_normal(2_000_000), tuple(places)), (n, p))
    coef = rng.standard_normal(p) * (rng.random(p) < 0.02)
    return X, X @ coef + 0.3 * rng.standard_normal(n), 0.02


CASES = {
    "100 x 20, 1000 times": lambda: _gaussian(100, 20),
    "1,000,000 x 50": lambda: _gaussian(10**6, 50),
    "sparse 20,000 x 200,000": _large_support,
    "float32 2,000 x 5,000": lambda: _gaussian(2000, 5000, dtype=np.float32),
    "C order 2,000 x 5,000": lambda: _gaussian(2000, 5000, order="C"),
    "50 targets 1,000 x 500": lambda: _gaussian(1000, 500, n_targets=50),
}


def objective(X, y, alpha, fit):
    coef, intercept = (np.asarray(part, dtype=np.float64) for part in fit)
    residual = y - X @ coef.T - intercept
    return np.sum(residual**2) / (2 * len(y)) + alpha * np.abs(coef).sum()


def _repeat(model, X, y, times):
    for _ in range(times):
        model.fit(X, y)
    return model.coef_, model.intercept_


def ours(tol, X, y, alpha, times=1):
    from sklearn_sparseopt import Lasso

    return _repeat(Lasso(alpha, tol=1e-6), X, y, times)


def theirs(tol, X, y, alpha, times=1):
    from sklearn.linear_model import Lasso

    return _repeat(Lasso(alpha, tol=tol, max_iter=10**6), X, y, times)


def case(name):
    X, y, share = CASES[name]()
    alpha = share * float(np.abs(X.T @ (y - y.mean(axis=0))).max()) / len(y)
    return X, y, alpha, 1000 if "times" in name else 1


def shapes(bench):
    """``Lasso`` with an intercept on independent columns, which suit sweeps."""
    for name in filter(bench.wants, CASES):
        X, y, alpha, times = case(name)
        best = ours(None, X, y, alpha)
        value = objective(X, y, alpha, best)
        bench.pose(
            lambda fit, at=(X, y, alpha), value=value: objective(*at, fit) / value - 1,
            {"X": X[:50], "y": y[:50], "times": 1},
            **{"X": X, "y": y, "alpha": alpha, "times": times},
        )
        own = bench.time(Contender("ours", ours))
        peer = Contender("sklearn", theirs, ladder(2, 10), "sklearn")
        yield versus(name, own, bench.time_peers([peer], own))


def with_threads(n_threads, X, y, alpha):
    from threadpoolctl import threadpool_limits

    with threadpool_limits(n_threads):
        ours(None, X, y, alpha)


def in_a_search(n_jobs, X, y, alpha):
    """The median time of one fit inside a grid search."""
    from sklearn.model_selection import GridSearchCV

    from sklearn_sparseopt import Lasso

    folds = [(np.arange(len(y)), np.arange(2))] * 2
    search = GridSearchCV(
        Lasso(tol=1e-6), {"alpha": [alpha] * 5}, cv=folds, refit=False
    )
    results = search.set_params(n_jobs=n_jobs).fit(X, y).cv_results_
    return np.median(results["mean_fit_time"])


def _spin(started):
    started.set()
    while True:
        pass


@contextmanager
def _one_busy_core():
    context = multiprocessing.get_context("spawn")
    started = context.Event()
    process = context.Process(target=_spin, args=(started,), daemon=True)
    process.start()
    started.wait()
    try:
        yield
    finally:
        process.kill()


def busy(bench):
    """A fit's time on a shared machine, over its time on a quiet one.

    It may use both cores while another process spins, or it is in a ``GridSearchCV`` of
    two jobs instead of one.
    """
    cases = [("leukemia", 0.002), ("mpg7", 1e-4), ("abalone7", 1e-3)] * data.HAS_SHARED
    for name, share in [*cases, ("wide", 0.1)]:
        X, y = data.design(name)
        inputs = {"X": X, "y": y, "alpha": share * np.abs(X.T @ y).max() / len(y)}
        bench.pose(None, **inputs)
        quiet = bench.time(Contender("ours", with_threads, (1,)))
        with _one_busy_core():
            shared = bench.time(Contender("ours", with_threads, (os.cpu_count(),)))
        one, two = (float(in_a_search(jobs, **inputs)) for jobs in (1, 2))
        slowdown = shared.seconds / quiet.seconds
        yield {"case": f"{name} {share}", "busy core": slowdown, "two jobs": two / one}


def _models():
    import sklearn_sparseopt as so

    grid = {"alphas": 5, "eps": 0.2, "cv": 3}
    return [
        so.Lasso(0.3),
        so.ConstrainedLasso(0.3, constraints="zero_sum"),
        so.LogContrastRegressor(0.3),
        so.LogContrastLogistic(0.08),
        so.NearlyIsotonicRegressor(0.2),
        so.FusedLasso(0.2),
        so.ExactLassoPath(0.3),
        so.KSparseRegressor(6),
        so.LassoCV(**grid),
        so.ConstrainedLassoCV(**grid),
        so.LogContrastRegressorCV(**grid),
        so.LogContrastLogisticCV(**grid),
        so.NearlyIsotonicRegressorCV(**grid),
        so.StabilitySelection(so.Lasso(0.3), n_resamples=4),
        so.SparseSubspaceClustering(3, n_landmarks=300, random_state=0),
        so.NearlyIsotonicCurve(),
    ]


def _sized(model, n, p):
    """Data for `model` whose signal does not change with its size."""
    from sklearn_sparseopt.datasets import make_subspaces

    name, rng = type(model).__name__, np.random.default_rng(0)
    if "Curve" in name:
        x = rng.random(50 * n)
        return x, x + rng.standard_normal(len(x))
    if "Clustering" in name:
        return make_subspaces(n, p // 20, random_state=0)
    X = rng.standard_normal((p, n)).T
    y = X[:, :6] @ [1, 1, 1, -1, -1, -1] + rng.standard_normal(n)
    return np.exp(X) if "Log" in name else X, y > 0 if "Logistic" in name else y


def fit(model, X, y):
    model.fit(X, y)


def scaling(bench):
    """The factors by which time and memory grow with ten times the rows, or columns.

    Sixteen estimators start at 1,000 x 1,000, but the clusterer at 1,000 x 50 and the
    curve at 50,000 points. The curve's heap takes n log n steps, and outgrows the
    cache.
    """
    names = "rows: time", "rows: memory", "columns: time", "columns: memory"
    for model in _models():
        if not bench.wants(name := type(model).__name__):
            continue
        costs, contender = [], Contender("ours", fit, (model,))
        for n, p in [(1000, 1000), (10_000, 1000), (1000, 10_000)]:
            X, y = _sized(model, n, p)
            bench.pose(None, {"X": X[:60], "y": y[:60]}, X=X, y=y)
            costs.append([bench.time(contender).seconds, bench.peak_memory(contender)])
        growth = (np.array(costs[1:]) / costs[0]).ravel().tolist()
        growth = growth[: 2 if "Curve" in name else 4]
        yield {"case": name} | dict(zip(names, growth, strict=False))
