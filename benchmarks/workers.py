"""A spawned process for each package, and a fork of it for each case.

Stopping a slow run then costs neither the imports nor the JIT's work. The spawned
process starts no threads, so it forks safely. Without a safe fork, it runs the cases
itself.
"""

import multiprocessing
import os
import signal
import sys
import time
import tracemalloc
import warnings
from contextlib import contextmanager, suppress

import joblib

_CAN_FORK = sys.platform == "linux"


class CompilingError(Exception):
    """A JIT was not warm for this case."""


def _measure(command, run, tol, inputs):
    if command == "memory":
        tracemalloc.start()
    start = time.perf_counter()
    result = run(tol, **inputs)
    seconds = time.perf_counter() - start
    if command == "memory":
        result = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return seconds, result


def _answer(connection, function, *arguments):
    try:
        connection.send(function(*arguments))
    except Exception as error:
        connection.send(RuntimeError(repr(error)))


def _report_compiling(connection):
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _):
            connection.send(CompilingError())
            os._exit(0)

        on_end = on_start

    event.register("numba:compile", Listener())


def _serve_case(connection, path):
    inputs = joblib.load(path)
    connection.send(os.getpid())
    while message := connection.recv():
        _answer(connection, _measure, *message, inputs)


def _serve(connection):
    warnings.simplefilter("ignore")
    with suppress(EOFError):
        while True:
            command, *arguments = connection.recv()
            if command == "warm":
                _answer(connection, lambda *a: _measure("time", *a)[0], *arguments)
            elif not _CAN_FORK:
                _serve_case(*arguments[:2])
            elif child := os.fork():
                arguments[0].close()
                os.waitpid(child, 0)
            else:
                try:
                    if arguments[2] and "numba" in sys.modules:
                        _report_compiling(arguments[0])
                    _serve_case(*arguments[:2])
                finally:
                    os._exit(0)


def _receive(connection, pid, limit):
    if not connection.poll(limit):
        os.kill(pid, signal.SIGTERM)
        raise TimeoutError
    if isinstance(answer := connection.recv(), Exception):
        raise answer
    return answer


class Worker:
    def __init__(self):
        context = multiprocessing.get_context("spawn")
        self._connection, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._process.start()
        theirs.close()
        self.warmed = set()

    @property
    def is_alive(self):
        return self._process.is_alive()

    def warm(self, run, tol, inputs, limit):
        self._connection.send(("warm", run, tol, inputs))
        try:
            _receive(self._connection, self._process.pid, limit)
        except TimeoutError:
            self._process.join()
            raise

    @contextmanager
    def session(self, path, refuses_to_compile):
        """A function that measures one run on the inputs in `path`."""
        connection, theirs = multiprocessing.Pipe()
        self._connection.send(("open", theirs, path, refuses_to_compile))
        pid = connection.recv()
        theirs.close()

        def ask(*message, limit=None):
            connection.send(message)
            return _receive(connection, pid, limit)

        try:
            yield ask
        finally:
            with suppress(OSError, EOFError):
                connection.send(None)
                connection.recv() if _CAN_FORK else self._process.join(0.1)
