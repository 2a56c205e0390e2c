"""The lasso beside its peers, and what constraints and memory add."""

from functools import partial
from itertools import chain

import numpy as np
from scipy import sparse

from . import data
from .harness import ONE_PASS, Contender, fastest, geometric_mean, print_row
from .lasso_peers import OURS, PEERS, ours


def objective(X, y, alpha, coef):
    return np.mean((y - X @ coef) ** 2) / 2 + alpha * np.abs(coef).sum()


def certified_optimum(X, y, alpha, zero_sum=False):
    """A lower bound on the optimum, from a dual point made feasible here."""
    settings = {"constraints": "zero_sum"} if zero_sum else {}
    coef = ours(None, X, y, alpha, **settings)
    theta = (y - X @ coef) / len(y)
    corr = X.T @ theta
    theta *= min(1, alpha / (np.ptp(corr) / 2 if zero_sum else np.abs(corr).max()))
    return theta @ y - len(y) * (theta @ theta) / 2


def cases(bench):
    """The suite, as ``(label, X, y, alpha, optimum)``."""
    rows = data.reference("lasso")
    rows += [{"design": d, "fraction": f} for d in data.GENERATED for f in (0.1, 0.01)]
    loaded = None
    for row in rows:
        label = f"{row['design']} {row['fraction']:g}"
        if not bench.wants(label):
            continue
        if row["design"] != loaded:
            loaded, (X, y) = row["design"], data.design(row["design"])
        alpha = row.get("alpha") or row["fraction"] * np.abs(X.T @ y).max() / len(y)
        yield label, X, y, alpha, row.get("objective") or certified_optimum(X, y, alpha)


def pose(bench, X, y, alpha, optimum):
    corner = X[:40, :60]
    corner = corner if sparse.issparse(X) else np.asfortranarray(corner)
    bench.pose(
        lambda coef: objective(X, y, alpha, coef) / optimum - 1,
        warm_up={"X": corner, "y": y[:40], "alpha": 30 * alpha},
        X=X,
        y=y,
        alpha=alpha,
    )


def lasso(bench):
    """Seconds to a relative error of 1e-6, over the lasso suite."""
    print_row(
        "case", "ours", "passes", "MB", *(peer.name for peer in PEERS), "speed-up"
    )
    ratios = {}
    for label, X, y, alpha, optimum in cases(bench):
        pose(bench, X, y, alpha, optimum)
        own = bench.time(OURS)
        passes = own.seconds / bench.time(ONE_PASS).seconds
        megabytes = bench.peak_memory(OURS) / 1e6
        able = [p for p in PEERS if p.takes_sparse or not sparse.issparse(X)]
        timings = bench.time_peers(able)
        ratios[label] = fastest(timings) / own.seconds if own.outcome == "ok" else 1e-9
        cells = (timings.get(peer.name, "-") for peer in PEERS)
        print_row(label, own, passes, megabytes, *cells, ratios[label])
    print(f"Fastest peer / ours, geometric mean: {geometric_mean(ratios.values()):.2f}")
    print("Lost:", ", ".join(k for k, ratio in ratios.items() if ratio < 1) or "none")


def zero_sum(bench):
    """What a zero-sum constraint adds, over the lasso suite."""
    print_row("case", "free", "zero sum", "ratio")
    constrained = Contender("ours", partial(ours, constraints="zero_sum"))
    ratios = []
    for label, X, y, alpha, optimum in cases(bench):
        pose(bench, X, y, alpha, optimum)
        free = bench.time(OURS)
        pose(bench, X, y, alpha, certified_optimum(X, y, alpha, zero_sum=True))
        tied = bench.time(constrained)
        ratios.append(tied.seconds / free.seconds)
        print_row(label, free, tied, ratios[-1])
    print(f"Geometric mean {geometric_mean(ratios):.2f}, worst {max(ratios):.2f}")


def memory(bench):
    """Peak memory beyond the input, as a share of X, on wide data of 100 MB or more."""
    print_row("case", "X in MB", "F order", "C order")
    A, b = data.correlated(500, 25_000, 0.9)
    smallest = "500 x 25,000 0.01", A, b, 0.01 * np.abs(A.T @ b).max() / len(b), None
    for label, X, y, alpha, _ in chain([smallest], cases(bench)):
        if sparse.issparse(X) or X.nbytes < 1e8 or X.shape[0] > X.shape[1]:
            continue
        shares = []
        for order in "FC":
            pose(bench, np.asarray(X, order=order), y, alpha, None)
            shares.append(bench.peak_memory(OURS) / X.nbytes)
        print_row(label, round(X.nbytes / 1e6), *shares)


SUITES = [lasso, zero_sum, memory]
