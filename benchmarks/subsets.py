"""At most k non-zeros: the quality and speed of subsets, and the projection."""

from itertools import combinations

import numpy as np
from scipy.optimize import lsq_linear

from . import data
from .harness import Contender

CASES = [(n, k) for n in ("riboflavin", "leukemia", "gasoline") for k in (5, 10, 20)]


def ours(tol, X, y, k, bounds=None):
    from sklearn_sparseopt import KSparseRegressor

    return KSparseRegressor(k, bounds=bounds, fit_intercept=False).fit(X, y).coef_


def omp(tol, X, y, k):
    from sklearn.linear_model import OrthogonalMatchingPursuit

    model = OrthogonalMatchingPursuit(n_nonzero_coefs=k, fit_intercept=False)
    return model.fit(X, y).coef_


def abess(tol, X, y, k):
    from abess import LinearRegression

    return LinearRegression(support_size=[k], fit_intercept=False).fit(X, y).coef_


def forward_with_swaps(tol, X, y, k):
    """Forward selection and then best swaps, by plain projections."""

    def best_addition(support):
        basis = np.linalg.qr(X[:, support])[0]
        rest, residual = X - basis @ (basis.T @ X), y - basis @ (basis.T @ y)
        gains = (residual @ rest) ** 2 / np.maximum((rest**2).sum(axis=0), 1e-9)
        return residual @ residual - gains.max(), [*support, gains.argmax()]

    support = []
    for _ in range(k):
        rss, support = best_addition(support)
    while True:
        swap = min(best_addition(support[:i] + support[i + 1 :]) for i in range(k))
        if swap[0] >= rss * (1 - 1e-9):
            break
        rss, support = swap
    coef = np.zeros(X.shape[1])
    coef[support] = np.linalg.lstsq(X[:, support], y, rcond=None)[0]
    return coef


def rss(X, y, coef):
    return float(np.sum((y - X @ coef) ** 2))


def subsets(bench):
    """Others' residual sums of squares over ours, for 5, 10 and 20 features.

    They are forward selection with best swaps, ``OrthogonalMatchingPursuit`` and abess.
    """
    for name, k in CASES * data.HAS_SHARED:
        X, y = data.design(name)
        bench.pose(lambda coef: 0, X=X, y=y, k=k)
        own, greedy = (bench.time(Contender("", run)) for run in (ours, omp))
        coefs = {"swaps": forward_with_swaps(None, X, y, k), "OMP": greedy.result}
        if (peer := Contender("abess", abess, requires="abess")).is_installed:
            coefs["abess"] = bench.time(peer, rival=0).result
        row = {
            key: rss(X, y, coef) / rss(X, y, own.result) for key, coef in coefs.items()
        }
        row["our time over OMP's"] = own.seconds / greedy.seconds
        yield {"case": f"{name} {k}"} | row


def correlated_problem(seed, is_bounded):
    """Forty rows of 15 features, with neighbours or all pairs correlated."""
    rng = np.random.default_rng(seed)
    distance = abs(np.subtract.outer(range(15), range(15)))
    covariance = rng.uniform(0.7, 0.97) ** (distance if seed % 2 else distance > 0)
    X = rng.standard_normal((40, 15)) @ np.linalg.cholesky(covariance).T
    y = X @ (rng.standard_normal(15) * (rng.random(15) < 0.6)) + rng.standard_normal(40)
    lower = -rng.uniform(0, 1.5, 15) * (rng.random(15) < 0.7)
    bounds = (lower, rng.uniform(0.2, 1.5, 15)) if is_bounded else None
    return X, y, int(rng.integers(2, 8)), bounds


def brute_force(X, y, k, bounds):
    """The least residual sum of squares over all supports; the bounds contain zero."""
    supports = np.array(list(combinations(range(X.shape[1]), k)))
    grams = (X.T @ X)[supports[:, :, None], supports[:, None, :]]
    products = (y @ X)[supports]
    coefs = np.linalg.solve(grams, products[..., None])[..., 0]
    unbounded, best = y @ y - np.sum(coefs * products, axis=1), np.inf
    if bounds is None:
        return unbounded.min()
    for i in np.argsort(unbounded):
        if unbounded[i] >= best:
            break
        limits = [limit[supports[i]] for limit in bounds]
        best = min(best, 2 * lsq_linear(X[:, supports[i]], y, limits, "bvls").cost)
    return best


def share_optimal(seeds, is_bounded):
    hits = []
    for seed in seeds:
        X, y, *settings = correlated_problem(seed, is_bounded)
        found = rss(X, y, ours(None, X, y, *settings))
        hits.append(abs(found / brute_force(X, y, *settings) - 1) <= 1e-8)
    return np.mean(hits)


def optimal_subsets(bench):
    """How often the search alone finds the best of 15 correlated features' subsets."""
    for label, is_bounded in [("no bounds", False), ("bounds", True)]:
        share = share_optimal(range(1000, 1300), is_bounded)
        yield {"case": label, "percent of 300": 100 * share}


def our_projection(tol, x, k, lower, upper):
    from sklearn_sparseopt.prox import sparse_box

    sparse_box(x, k, lower, upper)


def argpartition(tol, x, k, **others):
    np.argpartition(x, len(x) - k)


def projection(bench):
    """The projection of 1,000,000 entries, beside one ``np.argpartition``."""
    rng = np.random.default_rng(0)
    x, widths = rng.standard_normal(10**6), rng.uniform(0, 3, (2, 10**6))
    for box, (lower, upper) in [
        ("scalar", (-1.0, 2.0)),
        ("array", widths * [[-1], [1]]),
    ]:
        for k in (10, 10**4, 5 * 10**5):
            bench.pose(None, x=x, k=k, lower=lower, upper=upper)
            own = bench.time(Contender("ours", our_projection))
            theirs = bench.time(Contender("NumPy", argpartition))
            ratio = {"over argpartition": own.seconds / theirs.seconds}
            yield {"case": f"{box} box, k={k:,}", "seconds": own.seconds} | ratio


SUITES = [subsets, optimal_subsets, projection]
