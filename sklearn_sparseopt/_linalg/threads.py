"""The pool of threads that shares out folds, resamples and large pieces of a fit."""

import ctypes
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from queue import Empty, SimpleQueue

from .blas_limit import serial_blas

__all__ = ["POLL_SECONDS", "hear_interruption", "run_together", "serial_blas"]

_MOST_THREADS = 1024  # they start on demand
# A wait without a timeout is deaf to Ctrl-C on Windows, and on pool threads anywhere.
POLL_SECONDS = 0.05


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_MOST_THREADS, "sparseopt")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def run_together(work: Callable[[], object], n_threads: int) -> None:
    """Call `work` here and on pool threads. Each call takes pieces until none is left.

    A pool thread that has not started by then is not waited for. Ctrl-C, which Python
    gives only to the main thread, is passed on to those that have.
    """
    if n_threads < 2:
        work()
        return
    helpers = _Helpers(work)
    try:
        helpers.start(n_threads - 1)
        try:
            work()
        except Exception:
            helpers.wait()
            raise
        helpers.wait()
    except (KeyboardInterrupt, SystemExit):
        helpers.interrupt()
        helpers.wait()
        raise
    if helpers.errors:
        raise helpers.errors[0]


def hear_interruption() -> None:
    """Raise the KeyboardInterrupt that was sent to this pool thread, if there is one.

    The interpreter does that on entering any Python function, so there is no body.
    Compiled loops call this, since they run no Python code of their own.
    """


class _Helpers:
    """The pool threads that join in one call of `run_together`."""

    def __init__(self, work: Callable[[], object]) -> None:
        self.errors: list[BaseException] = []
        self._work: Callable[[], object] | None = work  # None once it is too late
        self._lock = threading.Lock()
        self._running: set[int] = set()
        self._interruptible: set[int] = set()  # those inside `work`
        self._finished: SimpleQueue[None] = SimpleQueue()

    def start(self, count: int) -> None:
        # The pool refuses work once the main thread has returned, or if the system
        # has no more threads. The caller then does the rest alone.
        with suppress(RuntimeError):
            for _ in range(count):
                _pool().submit(self._help)

    def wait(self) -> None:
        with self._lock:
            self._work = None
        with serial_blas.waiting():
            while self._running:
                with suppress(Empty):
                    self._finished.get(timeout=POLL_SECONDS)

    def interrupt(self) -> None:
        """Raise KeyboardInterrupt in each thread, as Ctrl-C does in the main one.

        A flag would stop only the loops that look at it. This also stops solvers that
        are written in Python, and the user's own estimators and scorers.
        """
        with self._lock:
            self._work = None
            while self._interruptible:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(self._interruptible.pop()),
                    ctypes.py_object(KeyboardInterrupt),
                )

    def _help(self) -> None:
        thread = threading.get_ident()
        with self._lock:
            if (work := self._work) is None:
                return
            self._running.add(thread)
        try:
            with serial_blas:
                self._call_interruptibly(work, thread)
        except BaseException as error:
            self.errors.append(error)
        finally:
            serial_blas.leave()  # an interruption may have skipped an inner exit
            self._running.remove(thread)
            self._finished.put(None)

    def _call_interruptibly(self, work: Callable[[], object], thread: int) -> None:
        """An interruption is raised in here or not at all, never in the pool's code."""
        try:
            with self._lock:
                if self._work is None:
                    return
                self._interruptible.add(thread)
            work()
        finally:
            with self._lock:
                self._interruptible.discard(thread)
            hear_interruption()
