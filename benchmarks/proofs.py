"""The time to prove a subset best, beside leaps, OKRidge and L0BnB."""

import shutil
import subprocess
import tempfile
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np

from . import data
from .harness import Contender, Timing, capped, versus

GAP = 1e-4
_LEAPS = """
given <- commandArgs(TRUE)
table <- as.matrix(read.table(given[1]))
run <- function(columns, k) {
  leaps::regsubsets(table[, columns], table[, 1], nvmax = k, really.big = TRUE)
}
invisible(run(2:4, 1))
start <- Sys.time()
fit <- run(-1, as.integer(given[2]))
cat(as.numeric(Sys.time() - start, units = "secs"), format(min(fit$ress), digits = 15))
"""


def _model(k, **settings):
    from sklearn_sparseopt import KSparseRegressor

    return KSparseRegressor(k, exact=True, time_limit=None, **settings)


def ours(tol, X, y, k, ridge=0.0, **others):
    return _model(k, ridge=ridge, tol=tol, fit_intercept=not ridge).fit(X, y).coef_


def _leaps(X, y, k, loss, cap):
    """It is timed inside R, and proves every size up to k."""
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(table := Path(folder, "table"), np.c_[y, X])
        (script := Path(folder, "leaps.R")).write_text(_LEAPS)
        try:
            found = subprocess.check_output(
                ["Rscript", script, table, str(k)], timeout=cap + 1
            )
        except subprocess.TimeoutExpired:
            return Timing(cap, "over")
    seconds, rss = map(float, found.split())
    return Timing(
        seconds, "ok" if abs(rss / (2 * len(y) * loss) - 1) < 1e-6 else "wrong"
    )


def _narrow_cases():
    for p, k in [(30, 8), (40, 10), (50, 10), (60, 8)]:
        for name, correlation, n_true in [("clear", 0.5, k), ("dense", 0.9, p)]:
            yield f"{name} {p}, k={k}", *data.correlated(200, p, correlation, n_true), k
        X = data.correlated(200, p, 0.5, 1)[0]
        yield f"noise {p}, k={k}", X, np.random.default_rng(1).standard_normal(200), k
    from sklearn.datasets import load_diabetes

    X, y = load_diabetes(return_X_y=True)
    pairs = np.transpose([X[:, i] * X[:, j] for i in range(10) for j in range(i)])
    yield "diabetes 55, k=8", np.c_[X, pairs], y, 8


def narrow_proofs(bench):
    """Proofs on 30 to 60 columns, with a clear signal, a dense one or none.

    leaps proves every size up to k, and has no way to ask for one.
    """
    for label, X, y, k in _narrow_cases() if shutil.which("Rscript") else ():
        if bench.wants(label):
            bench.pose(lambda coef: 0, {"k": 2}, X=X, y=y, k=k)
            own = bench.time(Contender("ours", ours, (1e-6,)))
            peer = _leaps(X, y, k, _model(k).fit(X, y).loss_, bench.cap)
            yield versus(label, own, {"leaps": peer})


def okridge(tol, X, y, k, ridge, loss, **others):
    """Its objective lacks the constant, so its relative gap is converted."""
    from okridge.tree import BNBTree

    gap = tol * loss / (np.mean(y**2) / 2 - loss)
    with redirect_stdout(None):
        tree = BNBTree(X, y, lambda2=len(y) * ridge)
        tree.data.rho_ADMM_is_finetuned = True  # that step calls a missing method
        return tree.solve(k, gap_tol=gap)[1]


def l0bnb(tol, X, y, ridge, price, best, **others):
    """It prices non-zeros. It gets a price that gives k, and starts at the answer."""
    vars(np).setdefault("Inf", np.inf)  # it predates NumPy 2
    from l0bnb import BNBTree

    terms = len(y) * price, len(y) * ridge / 2, 1.5 * np.abs(best).max()
    return BNBTree(X, y).solve(*terms, gap_tol=tol, warm_start=best).beta


def _error(X, y, ridge, loss, coef):
    return (np.mean((y - X @ coef) ** 2) + ridge * coef @ coef) / 2 / loss - 1 - GAP


def _wide_cases(bench):
    """Ten equal coefficients on unit columns, at a signal-to-noise ratio of 5."""
    shapes = [(1000, 1000), (1000, 3000), (1000, 10_000), (5000, 1000), (10_000, 2000)]
    for n, p in shapes:
        for correlation in 0.1, 0.6:
            if not bench.wants(label := f"{n:,} x {p:,}, {correlation}"):
                continue
            X = data.correlated(n, p, correlation, 1)[0] / np.sqrt(n)
            y, ridge = X[:, :: p // 10].sum(axis=1), (0.05 if p >= n else 1e-3) / n
            y += np.sqrt(y.var() / 5) * np.random.default_rng(1).standard_normal(n)
            path = _model(0, ridge=ridge, fit_intercept=False).set_params(exact=False)
            path = path.path(X, y, sizes=[9, 10, 11])
            loss, price = path.losses[1], np.sqrt(np.prod(np.diff(path.losses)))
            inputs = {"X": X, "y": y, "k": 10, "ridge": ridge, "loss": loss}
            inputs |= {"price": price, "best": path.coefs[:, 1]}
            small = {
                "X": np.asfortranarray(X[:, :: p // 10]),
                "k": 9,
                "best": np.ones(10),
            }
            bench.pose(partial(_error, X, y, ridge, loss), small, **inputs)
            yield label, bench.time(Contender("ours", ours, (GAP,))), None


@capped(5)
def wide_proofs(bench):
    """Proofs for k = 10 to a gap of 1e-4, on 1,000 to 10,000 columns of unit length.

    ``n * ridge`` is 0.05, or 0.001 on tall data. OKRidge's gap is converted to its
    objective, and its tuning of ADMM is off, since that calls a missing method. L0BnB
    prices non-zeros, so it gets a price that gives ten, a box of 1.5 times the largest
    coefficient, and the answer as its start.
    """
    peers = [
        Contender("L0BnB", l0bnb, (GAP,), "l0bnb"),
        Contender("OKRidge", okridge, (GAP,), "okridge"),
    ]
    return bench.compare(_wide_cases(bench), peers)


SUITES = [narrow_proofs, wide_proofs]
