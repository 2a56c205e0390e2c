"""Nearly isotonic regression: the tables of Xu, Lin and Liu, baselines, and curves."""

from functools import lru_cache

import numpy as np

from . import data, first_order
from .harness import ACCURACY, ONE_PASS, Contender, fastest, geometric_mean, print_row
from .lasso_peers import ladder

design = lru_cache(maxsize=1)(data.design)


def label(row):
    return f"{row['design']} {row['setting']} {row['omega']:g}"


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


def nearly_isotonic(bench):
    """The paper's real cases. Its seconds come from another machine."""
    print_row(
        "case", "ours", "passes", "gap", "excess", "nnz; mon", "paper's", "its seconds"
    )
    passes = []
    for row in data.reference("nearly_isotonic"):
        if not bench.wants(label(row)):
            continue
        case = *design(row["design"]), row["alpha"], row["tau"]
        pose(bench, *case, row["objective"])
        own = bench.time(OURS)
        passes.append(own.seconds / bench.time(ONE_PASS).seconds)
        gap = relative_gap(*case, own.result)
        excess = objective(*case, own.result) / row["objective"] - 1
        theirs = "{paper_nnz:g}; {paper_mon:g}".format(**row), row["paper_seconds"]
        found = "{}; {}".format(*counts(own.result))
        print_row(label(row), own, passes[-1], gap, excess, found, *theirs)
        if row["design"] == "triazines4" and row["omega"] == 1e-4:
            print(
                f"  extra memory: {bench.peak_memory(OURS) / case[0].nbytes:.2f} of X"
            )
    print(f"Passes, geometric mean: {geometric_mean(passes):.1f}")


def synthetic(bench):
    """The paper's Gaussian cases, with a standard normal signal and 10% noise."""
    print_row("case", "ours", "passes", "gap", "nnz; mon")
    for k in range(1, 6):
        rng = np.random.default_rng(k)
        X = rng.standard_normal((8000 * k, 300 * k)).T
        y, noise = X @ rng.standard_normal(8000 * k), rng.standard_normal(300 * k)
        y += 0.1 * np.linalg.norm(y) / np.linalg.norm(noise) * noise
        for omega in (0.6, 0.7, 0.8, 0.9):
            alpha = 0.5 * omega * np.abs(X.T @ y).max() / len(y)
            pose(bench, X, y, alpha, alpha)
            own = bench.time(OURS)
            passes = own.seconds / bench.time(ONE_PASS).seconds
            gap, found = (
                relative_gap(X, y, alpha, alpha, own.result),
                counts(own.result),
            )
            name = "{} x {} {}".format(*X.shape, omega)
            print_row(name, own, passes, gap, "{}; {}".format(*found))


def clarabel(tol, X, y, alpha, tau, **others):
    import cvxpy as cp

    w = cp.Variable(X.shape[1])
    goal = cp.sum_squares(y - X @ w) / (2 * len(y)) + alpha * cp.norm1(w)
    problem = cp.Problem(cp.Minimize(goal + tau * cp.sum(cp.pos(-cp.diff(w)))))
    problem.solve(cp.CLARABEL, tol_gap_rel=tol, tol_gap_abs=tol, max_threads=1)
    return w.value


def first_order_methods(bench):
    """The mpg7 cases beside the paper's baselines and Clarabel."""
    print_row("case", "ours", "ADMM", "APG", "Clarabel", "vs better", "vs Clarabel")
    methods = [Contender("ADMM", first_order.admm), Contender("APG", first_order.apg)]
    ratios = []
    for row in data.reference("nearly_isotonic"):
        if row["design"] != "mpg7" or not bench.wants(label(row)):
            continue
        case = *design("mpg7"), row["alpha"], row["tau"]
        pose(bench, *case, objective(*case, ours(None, *case)))
        own, simple = bench.time(OURS), bench.time_peers(methods)
        general = bench.time(Contender("Clarabel", clarabel, ladder(6, 9), "cvxpy"))
        ratios.append(np.array([fastest(simple), general.seconds]) / own.seconds)
        print_row(label(row), own, *simple.values(), general, *ratios[-1])
    print_row(
        "geometric mean", *[""] * 4, *map(geometric_mean, zip(*ratios, strict=True))
    )


def our_curve(tau, X, y):
    from sklearn_sparseopt import NearlyIsotonicCurve

    NearlyIsotonicCurve(tau).fit(X, y)


def isotonic_curve(tol, X, y):
    from sklearn.isotonic import IsotonicRegression

    IsotonicRegression().fit(X, y)


def curve(bench):
    """A curve through 1,000,000 sorted points."""
    x = np.linspace(0, 1, 10**6)
    y = 4 * x + np.sin(20 * x) + np.random.default_rng(0).standard_normal(len(x))
    bench.pose(None, X=x, y=y)
    theirs = bench.time(Contender("isotonic", isotonic_curve))
    print_row("tau", "ours", "isotonic", "ratio")
    for tau in (1.0, 100.0, "auto"):
        own = bench.time(Contender("ours", our_curve, (tau,)))
        print_row(str(tau), own, theirs, own.seconds / theirs.seconds)


OURS = Contender("ours", ours)
SUITES = [nearly_isotonic, synthetic, first_order_methods, curve]
