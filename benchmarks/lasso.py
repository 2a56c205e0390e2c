"""The lasso beside its peers, and what constraints and memory add."""

from functools import partial
from itertools import chain

import numpy as np
from scipy import sparse

from . import data
from .harness import ONE_PASS, Contender, capped, versus
from .lasso_peers import OURS, PEERS, ours

# Designs, and the shares of alpha_max that their like among the real ones have.
CLONE = dict.fromkeys(["tumours", "genes", "spectra"], (0.05, 0.002))
CLONE["text"] = 0.05, 0.005
_EXPANDED = "diabetes5 diabetes8 wine7 cancer4 digits2 iris12 friedman6 series10"
CLONE |= dict.fromkeys(_EXPANDED.split(), (1e-3, 1e-4))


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


def cases(bench, rows=None):
    """``(label, X, y, alpha, optimum)`` for some rows, and for wide and tall."""
    rows = data.reference("lasso") if rows is None else rows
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
        warm_up={
            "X": corner,
            "y": y[:40],
            "alpha": np.abs(corner.T @ y[:40]).max() / 400,
        },
        X=X,
        y=y,
        alpha=alpha,
    )


def _beside_peers(bench, cases):
    for label, X, y, alpha, optimum in cases:
        pose(bench, X, y, alpha, optimum)
        own = bench.time(OURS)
        passes = own.seconds / bench.time(ONE_PASS).seconds
        megabytes = bench.peak_memory(OURS) / 1e6
        able = [p for p in PEERS if p.takes_sparse or not sparse.issparse(X)]
        yield versus(
            label, own, bench.time_peers(able, own), passes=passes, MB=megabytes
        )


@capped(30)
def lasso(bench):
    """Single fits on twelve real designs and two generated ones, at two alphas each.

    SPAMS wins where the whole fit takes a millisecond or less, most of ours being the
    Python around the kernels.
    """
    return _beside_peers(bench, cases(bench))


@capped(10)
def clone(bench):
    """The same on generated data, and on data that comes with scikit-learn.

    It has a design like each real one: gene expression, spectra, sparse text, and
    polynomial expansions that are wide, tall or full of repeated columns.
    """
    rows = [{"design": d, "fraction": f} for d, shares in CLONE.items() for f in shares]
    return _beside_peers(bench, cases(bench, rows))


def zero_sum(bench):
    """What a zero sum adds to the fits of ``lasso``. It can enlarge the support."""
    constrained = Contender("ours", partial(ours, constraints="zero_sum"))
    for label, X, y, alpha, optimum in cases(bench):
        pose(bench, X, y, alpha, optimum)
        free = bench.time(OURS).seconds
        pose(bench, X, y, alpha, certified_optimum(X, y, alpha, zero_sum=True))
        tied = bench.time(constrained).seconds
        yield {"case": label, "seconds": tied, "over the free fit": tied / free}


def memory(bench):
    """Peak memory beyond the input, as a share of ``X``, on wide data from 100 MB."""
    A, b = data.correlated(500, 25_000, 0.9)
    smallest = "500 x 25,000 0.01", A, b, 0.01 * np.abs(A.T @ b).max() / len(b), None
    for label, X, y, alpha, _ in chain([smallest], cases(bench)):
        if sparse.issparse(X) or X.nbytes < 1e8 or X.shape[0] > X.shape[1]:
            continue
        row = {"case": label}
        for order in "FC":
            pose(bench, np.asarray(X, order=order), y, alpha, None)
            row[f"{order} order"] = bench.peak_memory(OURS) / X.nbytes
        yield row
