"""Time solvers to the same accuracy, each in its own spawned process."""

import importlib.util
import multiprocessing
import statistics
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import joblib
import numpy as np

from . import glmnet

ACCURACY = 1e-6


@dataclass(frozen=True)
class Contender:
    """``run(tol, **inputs)`` is timed; `tolerances` go from loose to tight."""

    name: str
    run: Callable
    tolerances: tuple = (None,)
    requires: str = "numpy"
    takes_sparse: bool = True

    @property
    def is_installed(self):
        if self.requires == "glmnet":
            return glmnet.is_installed()
        return importlib.util.find_spec(self.requires) is not None


@dataclass(frozen=True)
class Timing:
    """`outcome` is "ok", "over" (stopped after `seconds`), "wrong" or "failed"."""

    seconds: float
    outcome: str = "ok"
    result: object = None
    tol: object = None

    @property
    def counts(self):
        return self.outcome in ("ok", "over")

    def __str__(self):
        if not self.counts:
            return self.outcome
        return (">" if self.outcome == "over" else "") + f"{self.seconds:.3g}"


def _serve(connection):
    warnings.simplefilter("ignore")
    inputs = {}
    while True:
        try:
            command, *arguments = connection.recv()
        except EOFError:
            return
        try:
            if command == "load":
                inputs = joblib.load(arguments[0]) if arguments[0] else {}
                connection.send(None)
            else:
                connection.send(_call(command, *arguments, inputs))
        except Exception as error:
            connection.send(RuntimeError(repr(error)))


def _call(command, run, tol, inputs):
    if command == "memory":
        tracemalloc.start()
    start = time.perf_counter()
    result = run(tol, **inputs)
    seconds = time.perf_counter() - start
    if command == "memory":
        result = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return seconds, result


class _Worker:
    """A process that stays alive between cases, so that a JIT stays warm."""

    def __init__(self):
        context = multiprocessing.get_context("spawn")
        self.connection, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self.process.start()
        theirs.close()

    @property
    def is_alive(self):
        return self.process.is_alive()

    def ask(self, *message, limit=None):
        self.connection.send(message)
        if not self.connection.poll(limit):
            self.process.kill()
            self.process.join()
            raise TimeoutError
        answer = self.connection.recv()
        if isinstance(answer, Exception):
            raise answer
        return answer


class Bench:
    """Holds one case at a time, and times contenders on it."""

    def __init__(self, cap=30.0, repeats=3, race=True, only=()):
        self.cap, self.repeats, self.race, self.only = cap, repeats, race, only
        self._workers = {}
        self._folder = tempfile.TemporaryDirectory()
        self._case = Path(self._folder.name, "case")
        self._warm_up = Path(self._folder.name, "warm-up")

    def wants(self, label):
        return not self.only or any(word in label for word in self.only)

    def pose(self, error, warm_up=None, **inputs):
        """Set the inputs, and the function that gives a result's relative error."""
        self._error = error
        joblib.dump(inputs, self._case)
        joblib.dump(inputs | (warm_up or {}), self._warm_up)

    def time(self, contender, limit=None, rival=np.inf, warms=True):
        """The median time at the loosest tolerance that is accurate enough.

        A run that takes over a minute, or half as long again as `rival`, stands alone.
        """
        limit = limit or self.cap
        try:
            worker = self._ready(contender, warms)
            timing = self._search(worker, contender, limit, min(60, 1.5 * rival))
        except TimeoutError:
            timing = Timing(limit, "over")
        except (RuntimeError, EOFError) as error:
            print(f"({contender.name} failed: {error})")
            timing = Timing(np.nan, "failed")
        if (worker := self._workers[contender.requires]).is_alive:
            worker.ask("load", None)
        return timing

    def time_peers(self, peers):
        """With `race`, stop a peer once it is behind the fastest so far."""
        timings, best = {}, np.inf
        for peer in peers:
            if peer.is_installed:
                limit = min(self.cap, max(1.0, 1.1 * best))
                timing = timings[peer.name] = self.time(peer, limit, best)
                if self.race and timing.outcome == "ok":
                    best = min(best, timing.seconds)
        return timings

    def peak_memory(self, contender):
        """The most bytes allocated at once during a run, beyond the inputs."""
        worker = self._ready(contender)
        peak = worker.ask("memory", contender.run, contender.tolerances[0])[1]
        worker.ask("load", None)
        return peak

    def in_a_new_process(self, run):
        """The result of `run`, where no earlier case has left memory to reuse."""
        self._workers.pop("numpy", None)
        return self._ready(Contender("ours", run)).ask("time", run, None)[1]

    def _ready(self, contender, warms=True):
        worker = self._workers.get(contender.requires)
        if worker is None or not worker.is_alive:
            kind = glmnet.Worker if contender.requires == "glmnet" else _Worker
            worker = self._workers[contender.requires] = kind()
        worker.ask("load", self._warm_up)
        run = contender.run if warms else partial(_import, contender)
        worker.ask("time", run, contender.tolerances[0], limit=300)
        worker.ask("load", self._case)
        return worker

    def _search(self, worker, contender, limit, repeat_below):
        for tol in contender.tolerances:
            message = "time", contender.run, tol
            seconds, result = worker.ask(*message, limit=limit)
            if result is None or self._error(result) <= ACCURACY:
                times = [seconds]
                while seconds < max(repeat_below, 1) and (
                    len(times) < self.repeats or (sum(times) < 0.4 and len(times) < 25)
                ):
                    times.append(worker.ask(*message)[0])
                return Timing(statistics.median(times), "ok", result, tol)
        return Timing(seconds, "wrong")


def _import(contender, tol, **inputs):
    """The only warming for a peer that has no small case to run."""
    importlib.import_module(contender.requires)


def _one_pass(tol, X, **others):
    X.T @ np.ones(X.shape[0])


ONE_PASS = Contender("pass", _one_pass)


def fastest(timings):
    """The least time among those that count; NaN if there is none."""
    return min((t.seconds for t in timings.values() if t.counts), default=np.nan)


def geometric_mean(values):
    values = [value for value in values if np.isfinite(value)]
    return statistics.geometric_mean(values) if values else np.nan


def print_row(label, *cells):
    cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"{label:<25}", *(f"{cell:>10}" for cell in cells), flush=True)


def compare(bench, cases, peers):
    """A case is a label, our timing with the peers' problem posed, and who can run."""
    print_row("case", "ours", *(peer.name for peer in peers), "speed-up")
    ratios = []
    for label, own, able in cases:
        timings = bench.time_peers(able or peers)
        ratios.append(fastest(timings) / own.seconds if own.counts else 1e-9)
        print_row(label, own, *(timings.get(p.name, "-") for p in peers), ratios[-1])
    print(f"Fastest peer / ours, geometric mean: {geometric_mean(ratios):.2f}")
