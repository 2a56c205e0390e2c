"""Threads and memory.

A fit is mostly small algebra, which BLAS threads slow down many times over on a busy
machine. So a fit holds BLAS to one thread, and spends the threads that BLAS was allowed
on the large passes over ``X`` instead.
"""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

# Starting a thread costs about as much as reading a tenth of this many entries.
ENTRIES_PER_THREAD = 1_500_000


@cache
def _blas_libraries() -> list[Any]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


class _SerialBlas:
    """A context that may nest and overlap: the limits are process-wide."""

    def __init__(self) -> None:
        self._forget_fits()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._forget_fits)

    def _forget_fits(self) -> None:
        self._lock = threading.Lock()
        self._entries: list[int] = []
        self._limits: list[int] = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._entries:
                self._limits = [lib.num_threads or 1 for lib in _blas_libraries()]
            try:
                self._entries.append(threading.get_ident())
                if len(self._entries) == 1:
                    self._apply([1] * len(self._limits))
            except BaseException:  # Ctrl-C here would skip __exit__
                self._leave()
                raise

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._leave()

    def _leave(self) -> None:
        self._entries.remove(threading.get_ident())
        if not self._entries:
            self._apply(self._limits)

    def _apply(self, counts: list[int]) -> None:
        for lib, limit, count in zip(
            _blas_libraries(), self._limits, counts, strict=True
        ):
            if limit > 1:
                lib.set_num_threads(count)

    def thread_share(self) -> int:
        """The threads that one of the running fits may use."""
        n_fits = len(set(self._entries))
        return max(1, min(self._limits, default=1) // n_fits) if n_fits else 1


serial_blas = _SerialBlas()


def over_columns(task: Callable[[slice], object], shape: tuple[int, ...]) -> None:
    """Run `task` on slices that cover the columns, in threads where that pays."""
    n, p = shape
    count = min(n * p // ENTRIES_PER_THREAD, p // 128)
    if count < 2 or (count := min(count, serial_blas.thread_share())) < 2:
        task(slice(None))
        return
    parts = [slice(p * i // count, p * (i + 1) // count) for i in range(count)]
    with ThreadPoolExecutor(count - 1) as pool:
        others = [pool.submit(task, part) for part in parts[1:]]
        task(parts[0])
        for other in others:
            other.result()


@cache
def _physical_memory() -> float:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return float("inf")  # Windows does not overcommit: allocation fails at once


def require_memory(n_floats: float, purpose: str, remedy: str) -> None:
    """Refuse work that cannot fit, before the system starts to swap."""
    if 8 * n_floats > _physical_memory():
        raise MemoryError(
            f"{purpose} needs {8 * n_floats / 2**30:,.0f} GiB, but this machine has "
            f"{_physical_memory() / 2**30:,.0f} GiB. {remedy}"
        )
