"""Fits on Dask arrays: from files, beside dask-glm, and beside those on NumPy."""

import importlib.util
import signal
import statistics
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from functools import partial

import numpy as np

from . import data
from .harness import ACCURACY, Contender, Timing, capped, versus

_N_TRUE = 10
_LADDERS = {"proximal_grad": (1e-6, 1e-8, 1e-12), "admm": (1e-2, 1e-4, 1e-6)}
_ROWS_OF_A_CHUNK = 100_000


@contextmanager
def _cluster():
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None}
    options["scheduler_kwargs"] = {
        "dashboard": False,
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster),
    ):
        yield


def _columns(shape, seed):
    """Gaussian, with neighbours correlated 0.4."""
    hidden = np.random.default_rng(seed).standard_normal((shape[0], shape[1] + 1))
    return (hidden[:, 1:] + hidden[:, :-1] / 2) / 1.25**0.5


def _targets(X, seed):
    """A real one, and a class."""
    rng = np.random.default_rng([1, seed])
    eta = X[:, : 3 * _N_TRUE : 3] @ np.resize([0.5, -0.3, 0.2], _N_TRUE)
    return np.c_[eta + rng.standard_normal(len(X)), eta > rng.logistic(size=len(X))]


def _table(n_rows, n_columns):
    """Lazy arrays of the columns and the targets."""
    import dask.array as da

    def columns(block_id=None):
        return _columns((_ROWS_OF_A_CHUNK, n_columns), block_id[0])

    def targets(X, block_id=None):
        return _targets(X, block_id[0])

    heights, meta = (_ROWS_OF_A_CHUNK,) * (n_rows // _ROWS_OF_A_CHUNK), np.empty((0, 0))
    X = da.map_blocks(columns, chunks=(heights, (n_columns,)), meta=meta)
    return X, X.map_blocks(targets, chunks=(heights, (2,)), meta=meta)


@contextmanager
def _peak_memory(peak):
    """Append the most bytes resident at once, in this process and its children."""
    import psutil

    stop, samples = threading.Event(), []
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]

    def watch():
        while not stop.wait(0.02):
            samples.append(
                sum(p.memory_info().rss for p in processes if p.is_running())
            )

    (thread := threading.Thread(target=watch)).start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
        peak.append(max(samples))


def _on_disk(folder):
    import dask.array as da

    X, targets = _table(15_000_000, 100)
    paths = f"{folder}/X", f"{folder}/targets"
    options = {"compute": False, "compressors": None}
    da.compute(
        *(a.to_zarr(p, **options) for a, p in zip((X, targets), paths, strict=True))
    )
    return map(da.from_zarr, paths)


def zarr_table(bench):
    """A Zarr table of 15,000,000 x 100, or 12 GB, on two workers of one thread each.

    The memory is the peak of all processes together: the driver, the scheduler and the
    workers. The files may be in the system's cache. The search has five folds.
    """
    import sklearn_sparseopt as so

    models = {
        "Lasso": (so.Lasso(0.01, tol=1e-6), 0),
        "LassoCV, 100 alphas": (so.LassoCV(tol=1e-6), 0),
        "logistic": (so.ConstrainedLogistic(0.002), 1),
    }
    with tempfile.TemporaryDirectory() as folder, _cluster():
        X, targets = _on_disk(folder)
        for label in filter(bench.wants, models):
            (model, column), peak, start = models[label], [], time.perf_counter()
            with _peak_memory(peak), _counted_passes() as passes:
                model.fit(X, targets[:, column])
            seconds = time.perf_counter() - start
            yield {
                "case": label,
                "s": seconds,
                "passes": len(passes),
                "GB": peak[0] / 1e9,
            }


@contextmanager
def _counted_passes():
    from unittest.mock import patch

    from sklearn_sparseopt._methods.split.driver import Passes

    with patch.object(Passes, "report") as report:
        yield report.call_args_list


def _objective(X, y, alpha, is_logistic, coef):
    eta = X @ coef
    losses = np.logaddexp(0, eta) - y * eta if is_logistic else (y - eta) ** 2 / 2
    return losses.mean() + alpha * np.abs(coef).sum()


def _ours(X, y, alpha, is_logistic, tol=1e-6):
    import sklearn_sparseopt as so

    kind = so.ConstrainedLogistic if is_logistic else so.ConstrainedLasso
    return kind(alpha, fit_intercept=False, tol=tol).fit(X, y).coef_.ravel()


def _theirs(solver, X, y, alpha, is_logistic, tol):
    """Its squared loss has no factor of a half, and both of its losses are sums."""
    from dask_glm import algorithms, families

    options = {"regularizer": "l1", "normalize": False}
    options["family"] = families.Logistic if is_logistic else families.Normal
    options["lamduh"] = alpha * len(y) * (1 if is_logistic else 2)
    options |= {"abstol": tol, "reltol": tol} if solver == "admm" else {"tol": tol}
    return np.asarray(getattr(algorithms, solver)(X, y, **options))


def _timed(run, repeats):
    times = []
    while len(times) < repeats and sum(times) < 10:
        start, result = time.perf_counter(), run()
        times.append(time.perf_counter() - start)
    return Timing(statistics.median(times), result=result)


@contextmanager
def _stopped_after(seconds):
    """Leave the block at that time, and wait for the tasks that it had started."""
    from distributed import get_client

    def stop(*_):
        raise TimeoutError

    signal.signal(signal.SIGALRM, stop)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        with suppress(TimeoutError):
            yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    client = get_client()
    while any(
        client.run(lambda dask_worker: dask_worker.state.executing_count).values()
    ):
        time.sleep(0.1)


def _best_of_dask_glm(inputs, error, cap):
    """The quickest run that is accurate, or else the most accurate; and its error."""
    found = []
    for solver, tolerances in _LADDERS.items():
        for tol in tolerances:
            limit = min([cap] + [s for reached, s in found if reached <= ACCURACY])
            timing = None
            with _stopped_after(limit):
                timing = _timed(partial(_theirs, solver, *inputs, tol), 1)
            if timing is None:
                break
            found.append((max(error(timing.result), ACCURACY), timing.seconds))
            if found[-1][0] <= ACCURACY:
                break
    if not found:
        return Timing(cap, "over"), None
    return Timing(min(found)[1]), min(found)[0]


@capped(30)
def versus_dask_glm(bench):
    """1,000,000 x 50 in the memory of two workers, with no intercept.

    dask-glm is timed once at each of three tolerances, with each of its two solvers
    for the l1 penalty. The quickest run that reaches 1e-6 counts; or if none does so
    within the cap, the most accurate.
    """
    import dask

    if importlib.util.find_spec("dask_glm") is None:
        return
    with _cluster():
        X, targets = dask.persist(*_table(1_000_000, 50))
        for name, alpha in [("squared", 0.01), ("logistic", 0.01)]:
            if not bench.wants(label := f"{name}, alpha {alpha}"):
                continue
            is_logistic = name == "logistic"
            inputs = X, targets[:, int(is_logistic)].persist(), alpha, is_logistic
            whole = *dask.compute(*inputs[:2]), alpha, is_logistic
            best = _objective(*whole, _ours(*whole, 1e-11))

            def error(coef, whole=whole, best=best):
                return _objective(*whole, coef) / best - 1

            _ours(*inputs)  # so that the workers have imported the package
            own = _timed(partial(_ours, *inputs), bench.repeats)
            own = own if error(own.result) <= ACCURACY else Timing(own.seconds, "wrong")
            timing, reached = _best_of_dask_glm(inputs, error, bench.cap)
            yield versus(
                label, own, {"dask-glm": timing}, **{"its error, at most": reached}
            )


def _fit(tol, X, y, model, n_chunks):
    import dask

    import sklearn_sparseopt as so

    if n_chunks:
        import dask.array as da

        blocks = [
            da.from_delayed(dask.delayed(b, traverse=False), b.shape, b.dtype)
            for b in np.array_split(X, n_chunks)
        ]
        X = da.concatenate(blocks)
    name, settings = model
    with dask.config.set(scheduler="synchronous"):
        getattr(so, name)(**settings, tol=1e-6).fit(X, y)


def chunks_in_memory(bench):
    """The time on eight chunks in memory, over that on the array, on one thread.

    A fit is at a tenth of alpha_max, and a search goes down to that.
    """
    for n, p in [(2_000_000, 15), (400_000, 100), (80_000, 500), (1000, 40_000)]:
        if not bench.wants(label := f"{n:,} x {p:,}"):
            continue
        X, y = data.correlated(n, p, 0.5, _N_TRUE)
        X, row = np.ascontiguousarray(X), {"case": label}
        y = (y - y.mean()) / y.std()
        alpha = np.abs(y @ X).max() / n / 10
        models = {
            "lasso": (("Lasso", {"alpha": alpha}), y),
            "logistic": (("ConstrainedLogistic", {"alpha": 0.4 * alpha}), y > 0),
            "Huber": (("ConstrainedLasso", {"alpha": alpha, "loss": "huber"}), y),
            "LassoCV": (("LassoCV", {"eps": 0.1}), y),
        }
        for name, (model, target) in models.items():
            times = []
            for n_chunks in 0, 8:
                inputs = {"X": X, "y": target, "model": model, "n_chunks": n_chunks}
                bench.pose(
                    None, {"X": X[:99, :9], "y": target[:99], "n_chunks": 2}, **inputs
                )
                times.append(bench.time(Contender("ours", _fit)).seconds)
            row[name] = times[1] / times[0]
        yield row


SUITES = [versus_dask_glm, zarr_table, chunks_in_memory]
