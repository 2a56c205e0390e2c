"""BLAS's thread limit during a fit, and the number of threads that a fit may use.

A fit is mostly small algebra, which BLAS threads slow down many times over on a busy
machine. So a fit holds BLAS to one thread, and spends the threads that BLAS was allowed
(the *budget*) on the passes over ``X`` and the Gram products instead.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, Protocol, TypeVar

from joblib import cpu_count
from threadpoolctl import ThreadpoolController

# joblib's worker processes set all of these, and Dask's all but the first.
THREAD_VARIABLES = (
    "VECLIB_MAXIMUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
)


class _Closable(Protocol):
    def close(self) -> None: ...


_Resource = TypeVar("_Resource", bound=_Closable)


@cache
def _libraries(user_api: str) -> list[Any]:
    return ThreadpoolController().select(user_api=user_api).lib_controllers


@cache
def _n_processors() -> int:
    """joblib heeds a container's quota and the process's affinity."""
    return cpu_count()


def _budget_without_blas() -> int:
    """The budget if threadpoolctl sees no BLAS, as with Apple's Accelerate.

    It is the least of the limits that a user may have set. OpenMP's is among them so
    that ``threadpool_limits`` has its usual effect.
    """
    limits = [_n_processors()]
    limits += [library.num_threads or 1 for library in _libraries("openmp")]
    for name in THREAD_VARIABLES:
        # OpenMP takes a list such as "4,2", which starts with the outermost level.
        value = os.environ.get(name, "").partition(",")[0].strip()
        if value.isdecimal() and int(value) > 0:
            limits.append(int(value))
    return min(limits)


def _set_limit(library: Any, count: int) -> None:
    library.set_num_threads(count)
    # A thread that sets OpenBLAS's limit locks all others out, until it lets go.
    if hasattr(library, "clear_controlling_thread"):
        library.clear_controlling_thread()


def _is_process_wide(library: Any) -> bool:
    return getattr(library, "threading_layer", None) == "pthreads"


class _SerialBlas:
    """The context of a fit, which may nest, and overlap between threads.

    A thread restores the limits that it lowered. A process-wide limit is left to the
    last thread out.
    """

    def __init__(self) -> None:
        self._reset()
        if hasattr(os, "register_at_fork"):
            # With the lock held, a child never sees a limit that is half changed.
            os.register_at_fork(
                before=lambda: self._lock.acquire(),
                after_in_parent=lambda: self._lock.release(),
                after_in_child=self._restore_in_child,
            )

    def _reset(self) -> None:
        self._lock = threading.RLock()
        self._depths: dict[int, int] = {}  # of nesting, for each thread inside
        self._waiting: set[int] = set()
        self._resources: dict[int, dict[Any, Any]] = {}
        # The former limits, by library and thread; the thread is None if process-wide.
        self._lowered: dict[tuple[Any, int | None], int] = {}
        self._budget = 1

    def _restore_in_child(self) -> None:
        """The fits that were running at a fork do not end in the child."""
        lowered = self._lowered
        self._reset()
        for (library, _), count in lowered.items():
            _set_limit(library, count)

    def __enter__(self) -> None:
        thread = threading.get_ident()
        try:
            with self._lock:
                self._depths[thread] = self._depths.get(thread, 0) + 1
                if self._depths[thread] == 1:
                    self._lower(thread)
        except BaseException:  # Ctrl-C here would skip __exit__
            self.__exit__()
            raise

    def __exit__(self, *exception: object) -> None:
        thread = threading.get_ident()
        if self._depths.get(thread, 0) > 1:
            self._depths[thread] -= 1
        else:
            self.leave()

    def _lower(self, thread: int) -> None:
        libraries = _libraries("blas")
        counts = [library.num_threads or 1 for library in libraries]
        if len(self._depths) == 1:
            self._budget = min(counts) if counts else _budget_without_blas()
        for library, count in zip(libraries, counts, strict=True):
            if count > 1:
                owner = None if _is_process_wide(library) else thread
                self._lowered[library, owner] = count
                _set_limit(library, 1)

    def leave(self) -> None:
        """End all of this thread's contexts, however deeply they are nested."""
        thread = threading.get_ident()
        with self._lock:
            self._depths.pop(thread, None)
            self._waiting.discard(thread)
            resources = self._resources.pop(thread, {})
            for library, owner in list(self._lowered):
                if owner == thread or not self._depths:
                    _set_limit(library, self._lowered.pop((library, owner)))
        for resource in resources.values():
            resource.close()

    def resource(self, make: Callable[[], _Resource]) -> _Resource:
        """What `make` returns, kept until this thread's fit ends, and then closed."""
        resources = self._resources.setdefault(threading.get_ident(), {})
        if make not in resources:
            resources[make] = make()
        return resources[make]

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """Leave this thread's share of the budget to those that it waits for."""
        thread = threading.get_ident()
        try:
            self._waiting.add(thread)
            yield
        finally:
            self._waiting.discard(thread)

    def thread_share(self) -> int:
        """The threads that one of the running fits may use."""
        n_running = len(self._depths) - len(self._waiting)
        return max(1, self._budget // n_running) if n_running > 0 else 1


serial_blas = _SerialBlas()
