"""Many constraints beside general solvers, and many small problems."""

from functools import partial

import numpy as np

from . import qp_peers
from .constrained_problems import BANDED, PROBLEMS
from .harness import Contender, versus
from .lasso_peers import ladder


def model_for(settings):
    from sklearn_sparseopt import ConstrainedLasso, FusedLasso

    kind = FusedLasso if "tau" in settings else ConstrainedLasso
    return kind(fit_intercept=False, **settings)


def ours(tol, X, y, settings):
    return model_for(settings).fit(X, y).coef_


OURS = Contender("ours", ours)


def objective(X, y, settings, coef):
    square = np.mean((y - X @ coef) ** 2, axis=0)
    loss = np.sqrt(square) if settings.get("loss") == "sqrt" else square / 2
    loss += settings.get("tau", 0) * np.abs(np.diff(coef, axis=0)).sum(axis=0)
    return loss + settings["alpha"] * np.abs(coef).sum(axis=0)


def _error(X, y, settings, best, to_coef, x):
    """A point that breaks the constraints may lie below the optimum, and is wrong."""
    coef = x if to_coef is None else to_coef @ x[: to_coef.shape[1]]
    error = abs(objective(X, y, settings, coef) / best - 1)
    if rows := settings.get("constraints"):
        values, unit = rows.A @ coef, np.abs(coef).max()
        error = max(error, np.maximum(rows.lb - values, values - rows.ub).max() / unit)
    return error if np.isfinite(error) else np.inf


def constraints(bench):
    """Shape, sum and general constraints, beside general solvers.

    Each peer gets the programme ready made, in its quickest form, and is charged for
    its set-up, its solve and ``X.T @ X``. We win where a working set leaves most
    columns out, or the rows order all coefficients. On small banded problems we pay
    for the exact finish, and for a few milliseconds of Python.
    """
    for label in filter(bench.wants, PROBLEMS):
        X, y, settings = PROBLEMS[label]()
        best = objective(X, y, settings, ours(None, X, y, settings | {"tol": 1e-8}))
        error = partial(_error, X, y, settings, best, None)
        bench.pose(error, X=X, y=y, settings=settings)
        own = bench.time(OURS)
        forms = (
            (peer, inputs, partial(_error, X, y, settings, best, to_coef))
            for peer, inputs, to_coef in qp_peers.forms(X, y, settings)
        )
        yield versus(label, own, qp_peers.time_forms(bench, forms, own))


def resident_growth(run, tol, **inputs):
    """Of the process's peak, since tracemalloc cannot see a C++ library's memory."""
    from pathlib import Path

    def peak():
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])

    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = peak()
    run(tol, **inputs)
    return 1024 * (peak() - before)


def banded(bench):
    """Seconds, and the growth of the process in MB, by the number of coefficients.

    It needs Linux.
    """
    for build in filter(lambda build: bench.wants(build.__name__), BANDED):
        row = {"case": build.__name__.replace("_", " ")}
        for size in (10_000, 100_000):
            names = "X", "y", "settings"
            small, inputs = (
                dict(zip(names, build(k), strict=True)) for k in (300, size)
            )
            bench.pose(lambda _: 0, small, **inputs)
            row[f"{size:,}: s"] = bench.time(OURS).seconds
            row[f"{size:,}: MB"] = bench.result(partial(resident_growth, ours)) / 1e6
        yield row


def _sklearn_with_gram(tol, X, y, settings):
    from sklearn.linear_model import Lasso

    options = {"precompute": True, "tol": tol, "max_iter": 10**6}
    return Lasso(settings["alpha"], fit_intercept=False, **options).fit(X, y).coef_


def _spams_simplex(tol, X, y, settings):
    import spams

    return spams.decompSimplex(y, X, computeXtX=True, numThreads=1).T.toarray()


def _mixtures(n, p, count):
    """Smooth positive spectra, and noisy mixtures of a few."""
    rng = np.random.default_rng(0)
    X = np.abs(np.cumsum(rng.standard_normal((n, p)), axis=0)) / np.sqrt(n)
    Y = X @ rng.dirichlet(np.full(p, 3 / p), count).T
    Y += 0.02 * rng.standard_normal(Y.shape)
    return np.asfortranarray(X), np.asfortranarray(Y)


SIMPLEX = {"alpha": 0, "positive": True, "constraints": "sum_to_one"}


def _target_cases():
    rng = np.random.default_rng(0)
    X = np.asfortranarray(rng.standard_normal((200, 100)))
    true = rng.standard_normal((100, 2000)) * (rng.random((100, 2000)) < 0.1)
    Y = np.asfortranarray(X @ true + rng.standard_normal((200, 2000)))
    peer = Contender("sklearn", _sklearn_with_gram, ladder(3, 12), "sklearn")
    for alpha in (0.2, 0.05):
        yield f"2,000 lassos, {alpha}", X, Y, {"alpha": alpha}, peer
    peer = Contender("SPAMS", _spams_simplex, requires="spams")
    for n, p in [(50, 10), (200, 40)]:
        yield f"100,000 simplex {n} x {p}", *_mixtures(n, p, 100_000), SIMPLEX, peer


def targets(bench):
    """Many targets on one design.

    The lassos have about 9 and 46 non-zeros of 100, and scikit-learn gets a Gram
    matrix. The simplex fits are beside SPAMS's ``decompSimplex``.
    """
    for label, X, Y, settings, peer in _target_cases():
        if bench.wants(label) and peer.is_installed:
            value = partial(objective, X, Y, settings)
            best = value(ours(None, X, Y, settings | {"tol": 1e-10}).T)

            def error(coefs, value=value, best=best):
                return np.abs(value(coefs.T) / best - 1).max()

            bench.pose(error, {"y": Y[:, :50]}, X=X, y=Y, settings=settings)
            own = bench.time(OURS)
            yield versus(label, own, bench.time_peers([peer], own))


SUITES = [constraints, targets, banded]
