"""BLAS's thread limit, and the pool that shares out the large pieces of a fit.

A fit is mostly small algebra, which BLAS threads slow down many times over on a busy
machine. So a fit holds BLAS to one thread, and spends the threads that BLAS was allowed
on the passes over ``X`` and the Gram products instead.
"""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_MOST_THREADS = 1024  # they start on demand


@cache
def _libraries() -> list[Any]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_MOST_THREADS, "sparseopt")


def _set_limit(library: Any, count: int) -> None:
    library.set_num_threads(count)
    # A thread that sets OpenBLAS's limit locks all others out, until it lets go.
    if hasattr(library, "clear_controlling_thread"):
        library.clear_controlling_thread()


def _is_process_wide(library: Any) -> bool:
    return getattr(library, "threading_layer", None) == "pthreads"


class _SerialBlas:
    """A context that may nest, and overlap between threads.

    A thread restores the limits that it lowered. A process-wide limit is left to the
    last thread out.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock = threading.Lock()
        self._depths: dict[int, int] = {}
        self._lowered: dict[tuple[Any, int | None], int] = {}
        self._budget, self._n_waiting = 1, 0

    def __enter__(self) -> None:
        thread = threading.get_ident()
        with self._lock:
            self._depths[thread] = self._depths.get(thread, 0) + 1
            try:
                if self._depths[thread] == 1:
                    self._lower(thread)
            except BaseException:  # Ctrl-C here would skip __exit__
                self._leave(thread)
                raise

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._leave(threading.get_ident())

    def _lower(self, thread: int) -> None:
        counts = [library.num_threads or 1 for library in _libraries()]
        if len(self._depths) == 1:
            self._budget = min(counts, default=1)
        for library, count in zip(_libraries(), counts, strict=True):
            if count > 1:
                owner = None if _is_process_wide(library) else thread
                self._lowered[library, owner] = count
                _set_limit(library, 1)

    def _leave(self, thread: int) -> None:
        self._depths[thread] -= 1
        if self._depths[thread]:
            return
        del self._depths[thread]
        for library, owner in list(self._lowered):
            if owner == thread or not self._depths:
                _set_limit(library, self._lowered.pop((library, owner)))

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """Leave this thread's share of the budget to those that it waits for."""
        with self._lock:
            self._n_waiting += 1
        try:
            yield
        finally:
            with self._lock:
                self._n_waiting -= 1

    def thread_share(self) -> int:
        """The threads that one of the running fits may use."""
        n_running = len(self._depths) - self._n_waiting
        return max(1, self._budget // n_running) if n_running > 0 else 1


serial_blas = _SerialBlas()


def run_together(work: Callable[[], object], n_threads: int) -> None:
    """Call `work` here and on pool threads. Each call takes pieces until none is left.

    A pool thread that has not started by then is not waited for.
    """
    if n_threads < 2:
        work()
        return
    others = [_pool().submit(_with_serial_blas, work) for _ in range(n_threads - 1)]
    try:
        work()
    finally:
        started = [other for other in others if not other.cancel()]
        with serial_blas.waiting():
            wait(started)
    for other in started:
        other.result()


def _with_serial_blas(work: Callable[[], object]) -> None:
    with serial_blas:
        work()


def _forget_threads() -> None:
    serial_blas.reset()
    _pool.cache_clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_threads)
