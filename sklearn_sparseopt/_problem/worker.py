"""Long calls to a library, which Ctrl-C can stop only if they run in another process.

The process is a plain subprocess that belongs to one fit, and ends with it. joblib's
pool would not do: a process has only one, which the user may be using. Nor would
``multiprocessing``, which runs the user's script again, and refuses to work in daemonic
processes such as its own workers and Dask's.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any, TypeVar

from .._linalg.blas_limit import THREAD_VARIABLES
from .._linalg.threads import POLL_SECONDS, serial_blas
from . import worker_program

T = TypeVar("T")


class _CannotStart(Exception):
    """The system gives us no process or thread, or the process is not Python."""


def call_in_worker(function: Callable[[], T], if_out_of_memory: str) -> T:
    """The result of `function`, which `pickle` must be able to store.

    Where no process can be started, it is called here, and Ctrl-C waits for it.
    """
    with serial_blas:
        try:
            with suppress(_CannotStart):
                return serial_blas.resource(_Worker).call(function)
            return function()
        except MemoryError as error:
            raise MemoryError(if_out_of_memory) from error


def _start_process() -> subprocess.Popen[bytes]:
    # Where Python is frozen or embedded, the executable is the whole application.
    name = os.path.basename(sys.executable or "").lower()
    if getattr(sys, "frozen", False) or not name.startswith("python"):
        raise _CannotStart
    try:
        return subprocess.Popen(
            # -P: the modules beside the program must not hide the standard library's.
            [sys.executable, "-P", worker_program.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | dict.fromkeys(THREAD_VARIABLES, "1"),
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except (OSError, RuntimeError) as error:
        raise _CannotStart from error


class _Worker:
    """A process that serves all the calls of a fit, since starting one takes 0.3 s."""

    def __init__(self) -> None:
        self._process: Any = None
        self._messenger: Thread | None = None

    def call(self, function: Callable[[], T]) -> T:
        try:
            result, error = self._ask(function)
            if error is not None:
                raise error
        except BaseException:
            self.close()
            raise
        return result

    def close(self) -> None:
        if (process := self._process) is None:
            return
        process.kill()
        process.wait()
        if self._messenger is not None and self._messenger.is_alive():
            self._messenger.join(1)  # it has just seen the pipes break
        if self._messenger is None or not self._messenger.is_alive():
            for pipe in (process.stdin, process.stdout):
                with suppress(OSError):
                    pipe.close()
        self._process = None

    def _ask(self, function: Callable[[], Any]) -> tuple[Any, Exception | None]:
        """A thread waits on the pipes, so that this one is free to hear Ctrl-C."""
        if is_new := self._process is None:
            self._process = _start_process()
        process, replies = self._process, SimpleQueue[Any]()
        self._messenger = Thread(
            target=lambda: replies.put(_exchange(process, function, is_new)),
            name="sparseopt-messenger",
            daemon=True,
        )
        try:
            self._messenger.start()
        except RuntimeError as error:
            raise _CannotStart from error
        while True:
            with suppress(Empty):
                return replies.get(timeout=POLL_SECONDS)


def _exchange(
    process: Any, function: Callable[[], Any], is_new: bool
) -> tuple[Any, Exception | None]:
    """Send `function`, and return its result and None, or None and an exception."""
    try:
        # Python's start-up files may print something before our line.
        ready = worker_program.READY
        if is_new and not any(line.endswith(ready) for line in process.stdout):
            return None, _CannotStart()
        with suppress(OSError):  # if the worker stops reading, its reply says why
            if is_new:
                pickle.dump(sys.path, process.stdin)
            pickle.dump(function, process.stdin, pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
        return pickle.load(process.stdout)
    except (EOFError, OSError, pickle.UnpicklingError):
        # That is how the system, or a failed allocation in C++, ends a large process.
        return None, MemoryError("The worker process was killed.")
    except Exception as error:
        return None, error
