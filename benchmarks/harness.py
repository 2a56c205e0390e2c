"""Time solvers to the same accuracy."""

import importlib.util
import statistics
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import joblib
import numpy as np

from . import r_peers
from .workers import CompilingError, Worker

ACCURACY = 1e-6
_OUR_LIMIT, _WARMING_LIMIT, _LONGEST_REPEATED = 120, 120, 10  # seconds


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
        if self.requires in r_peers.PACKAGES:
            return r_peers.is_installed(self.requires)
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


def capped(seconds):
    """Give a suite another limit on a peer's time than the usual one."""

    def mark(suite):
        suite.cap = seconds
        return suite

    return mark


class Bench:
    """Holds one case at a time, and times contenders on it."""

    def __init__(self, repeats=3, race=True, only=()):
        self.cap, self.repeats, self.race, self.only = 30.0, repeats, race, only
        self._workers, self._leader = {}, None
        self._folder = tempfile.TemporaryDirectory()
        self._case = Path(self._folder.name, "case")

    def wants(self, label):
        return not self.only or any(word in label for word in self.only)

    def pose(self, error, warm_up=None, **inputs):
        """Set the inputs, and the function that gives a result's relative error."""
        self._error, self._inputs = error, inputs
        self._warm_up = inputs | (warm_up or {})
        joblib.dump(inputs, self._case)

    def time(self, contender, limit=_OUR_LIMIT, rival=np.inf, warms=True):
        """The median time at the loosest tolerance that is accurate enough.

        A long run stands alone, and so does one half as long again as `rival`.
        """
        longest = min(_LONGEST_REPEATED, 1.5 * rival)
        search = partial(self._search, contender, limit, longest)
        try:
            return self._in_session(contender, search, warms)
        except TimeoutError:
            return Timing(limit, "over")
        except (RuntimeError, EOFError) as error:
            print(f"({contender.name} failed: {str(error)[:200]})")
            return Timing(0.0, "failed")

    def time_peer(self, peer, own, others=(), warms=True):
        """Within the cap or past our time; with `race`, while it may beat `others`."""
        times = [timing.seconds for timing in others if timing.outcome == "ok"]
        best = min(times, default=np.inf) if self.race else np.inf
        limit = min(max(self.cap, 1.2 * own.seconds), max(0.25, 1.3 * best))
        return self.time(peer, limit, best, warms)

    def time_peers(self, peers, own):
        timings = {}
        for peer in sorted(peers, key=lambda peer: peer.name != self._leader):
            if peer.is_installed:
                timings[peer.name] = self.time_peer(peer, own, timings.values())
        finished = {k: t.seconds for k, t in timings.items() if t.outcome == "ok"}
        self._leader = min(finished, key=finished.get, default=None)
        return timings

    def compare(self, cases, peers):
        """A case is a label, our timing, and who can run the problem that it posed."""
        for label, own, able in cases:
            yield versus(label, own, self.time_peers(able or peers, own))

    def peak_memory(self, contender):
        """The most bytes allocated at once during a run, beyond the inputs."""
        message = "memory", contender.run, contender.tolerances[0]
        return self._in_session(contender, lambda ask: ask(*message)[1])

    def result(self, run):
        """That of one run, where no earlier case has left memory to reuse."""
        self._workers.pop("numpy", None)
        return self._in_session(
            Contender("ours", run), lambda ask: ask("time", run, None)[1]
        )

    def _in_session(self, contender, use, warms=True):
        if contender.requires in r_peers.PACKAGES:
            with r_peers.session(contender.requires, **self._inputs) as ask:
                return use(ask)
        worker = self._workers.get(contender.requires)
        if worker is None or not worker.is_alive:
            worker = self._workers[contender.requires] = Worker()
        run, tolerances = contender.run, contender.tolerances
        if (key := repr(run)) not in worker.warmed:
            first = run if warms else partial(_import, contender)
            worker.warm(first, tolerances[0], self._warm_up, _WARMING_LIMIT)
            worker.warmed.add(key)
        # If a JIT finds more to compile, it is warmed further, at last on the case.
        for inputs, tol in (
            (self._warm_up, tolerances[-1]),
            (self._inputs, tolerances[0]),
        ):
            try:
                with worker.session(self._case, refuses_to_compile=True) as ask:
                    return use(ask)
            except CompilingError:
                worker.warm(run, tol, inputs, _WARMING_LIMIT)
        with worker.session(self._case, refuses_to_compile=False) as ask:
            return use(ask)

    def _search(self, contender, limit, longest, ask):
        for tol in contender.tolerances:
            message = "time", contender.run, tol
            seconds, result = ask(*message, limit=limit)
            if result is None or self._error(result) <= ACCURACY:
                times = [seconds]
                while seconds < max(longest, 0.1) and (
                    len(times) < self.repeats or (sum(times) < 0.3 and len(times) < 25)
                ):
                    times.append(ask(*message)[0])
                return Timing(statistics.median(times), "ok", result, tol)
        return Timing(seconds, "wrong")


def _import(contender, tol, **inputs):
    """The only warming for a peer that has no small case to run."""
    importlib.import_module(contender.requires)


def _one_pass(tol, X, **others):
    X.T @ np.ones(X.shape[0])


ONE_PASS = Contender("pass", _one_pass)


def versus(label, own, peers, **others):
    """A row of results in which we meet some peers."""
    timings = {"ours": own} | dict(sorted(peers.items()))
    return {
        "case": label,
        "times": {name: timing.seconds for name, timing in timings.items()},
        "outcomes": {k: t.outcome for k, t in timings.items() if t.outcome != "ok"},
        **others,
    }
