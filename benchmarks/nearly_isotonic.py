"""Nearly isotonic regression: the tables of Xu, Lin and Liu, baselines, and curves."""

from functools import lru_cache

import numpy as np

from . import data, first_order
from .harness import ACCURACY, ONE_PASS, Contender, versus
from .lasso_peers import ladder

design = lru_cache(maxsize=1)(data.design)


def label(row):
    return (
        f"{row['design']} {row['omega']:g}, tau = {row['tau'] / row['alpha']:.2g} alpha"
    )


def objective(X, y, alpha, tau, coef):
    penalty = alpha * np.abs(coef).sum() + tau * np.maximum(-np.diff(coef), 0).sum()
    return np.mean((y - X @ coef) ** 2) / 2 + penalty


def counts(coef):
    """The paper's nnz and mon: the entries and falls that make up 99.9% of each."""
    sizes = np.sort(np.abs(coef))[::-1], np.sort(np.maximum(-np.diff(coef), 0))[::-1]
    return tuple(int(np.sum(np.cumsum(s) < 0.999 * s.sum())) + 1 for s in sizes)


def relative_gap(X, y, alpha, tau, coef):
    """A duality gap by plain NumPy, with the largest ratio found by bisection."""
    theta = (y - X @ coef) / len(y)
    corr, inner = X.T @ theta, np.r_[np.ones(len(coef) - 1), 0]

    def is_feasible(scale):
        for g in (scale * corr, -scale * corr[::-1]):
            sums = np.r_[0, np.cumsum(g - alpha)]
            if np.max(sums[1:] - np.minimum.accumulate(sums[:-1]) - tau * inner) > 0:
                return False
        return True

    scale = next((s for s in 1 - np.geomspace(1e-12, 1, 49) if is_feasible(s)), 0)
    bound = scale * theta @ y - len(y) * scale**2 * (theta @ theta) / 2
    return 1 - bound / objective(X, y, alpha, tau, coef)


def ours(tol, X, y, alpha, tau, **others):
    from sklearn_sparseopt import NearlyIsotonicRegressor

    return NearlyIsotonicRegressor(alpha, tau=tau, fit_intercept=False).fit(X, y).coef_


def pose(bench, X, y, alpha, tau, best=np.nan):
    """A result must be certified, or else within the accuracy of the best known."""

    def error(coef):
        if np.isnan(best):
            return relative_gap(X, y, alpha, tau, coef)
        return objective(X, y, alpha, tau, coef) / best - 1

    warm_up = {"X": np.asfortranarray(X[:40, :60]), "y": y[:40], "target": 1e300}
    target = best * (1 + ACCURACY)
    bench.pose(error, warm_up, X=X, y=y, alpha=alpha, tau=tau, target=target)


def _measured(bench, case):
    own = bench.time(OURS)
    passes = own.seconds / bench.time(ONE_PASS).seconds
    return {
        "seconds": own.seconds,
        "passes": passes,
        "gap": relative_gap(*case, own.result),
    }


def nearly_isotonic(bench):
    """The real cases of Xu, Lin and Liu, whose seconds are MATLAB's on a Core i7-11700.

    *Gap* is the relative duality gap, computed apart from the package.
    """
    for row in data.reference("nearly_isotonic"):
        if bench.wants(label(row)):
            case = *design(row["design"]), row["alpha"], row["tau"]
            pose(bench, *case, row["objective"])
            theirs = {"their seconds": row["paper_seconds"]}
            yield {"case": label(row)} | _measured(bench, case) | theirs


def synthetic(bench):
    """Their Gaussian cases, from 300 x 8,000 to 1,500 x 40,000, with 10% noise."""
    for k in range(1, 6):
        rng = np.random.default_rng(k)
        X = rng.standard_normal((8000 * k, 300 * k)).T
        y, noise = X @ rng.standard_normal(8000 * k), rng.standard_normal(300 * k)
        y += 0.1 * np.linalg.norm(y) / np.linalg.norm(noise) * noise
        for omega in (0.6, 0.7, 0.8, 0.9):
            alpha = 0.5 * omega * np.abs(X.T @ y).max() / len(y)
            pose(bench, X, y, alpha, alpha)
            name = "{:,} x {:,} {}".format(*X.shape, omega)
            yield {"case": name} | _measured(bench, (X, y, alpha, alpha))


def clarabel(tol, X, y, alpha, tau, **others):
    import cvxpy as cp

    w = cp.Variable(X.shape[1])
    goal = cp.sum_squares(y - X @ w) / (2 * len(y)) + alpha * cp.norm1(w)
    problem = cp.Problem(cp.Minimize(goal + tau * cp.sum(cp.pos(-cp.diff(w)))))
    problem.solve(cp.CLARABEL, tol_gap_rel=tol, tol_gap_abs=tol, max_threads=1)
    return w.value


def first_order_methods(bench):
    """Nearly isotonic fits on mpg7, beside the baselines of Xu, Lin and Liu.

    ADMM and APG are our own NumPy code. They are told the optimum, and stop there.
    """
    peers = [Contender("ADMM", first_order.admm), Contender("APG", first_order.apg)]
    peers.append(Contender("Clarabel", clarabel, ladder(6, 9), "cvxpy"))
    for row in data.reference("nearly_isotonic"):
        if row["design"] == "mpg7" and bench.wants(label(row)):
            case = *design("mpg7"), row["alpha"], row["tau"]
            pose(bench, *case, objective(*case, ours(None, *case)))
            own = bench.time(OURS)
            yield versus(label(row), own, bench.time_peers(peers, own))


def our_curve(tau, X, y):
    from sklearn_sparseopt import NearlyIsotonicCurve

    NearlyIsotonicCurve(tau).fit(X, y)


def isotonic_curve(tol, X, y):
    from sklearn.isotonic import IsotonicRegression

    IsotonicRegression().fit(X, y)


def curve(bench):
    """A curve through 1,000,000 sorted points, beside ``IsotonicRegression``."""
    x = np.linspace(0, 1, 10**6)
    y = 4 * x + np.sin(20 * x) + np.random.default_rng(0).standard_normal(len(x))
    bench.pose(None, X=x, y=y)
    theirs = bench.time(Contender("isotonic", isotonic_curve)).seconds
    for tau in (1.0, 100.0, "auto"):
        own = bench.time(Contender("ours", our_curve, (tau,))).seconds
        yield {"case": f"tau={tau}", "seconds": own, "over isotonic": own / theirs}


OURS = Contender("ours", ours)
SUITES = [first_order_methods, nearly_isotonic, synthetic, curve]
