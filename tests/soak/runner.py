"""Trials in worker processes, so that a crash or a hang is one more outcome."""

import contextlib
import multiprocessing
import time
import traceback
from importlib import import_module
from multiprocessing.connection import wait

MOST_BYTES = 4 << 30  # of a worker's address space, where the system can limit it
STARTING_SECONDS = 120


def _serve(connection, module):
    trial = import_module(module).trial
    with contextlib.suppress(ImportError, ValueError):
        resource = import_module("resource")
        resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    connection.send(None)
    while True:
        seed = connection.recv()
        try:
            connection.send(trial(seed))
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            connection.send(("crash", f"{error!r} at {place.filename}:{place.lineno}"))


class _Worker:
    def __init__(self, module):
        context = multiprocessing.get_context("spawn")
        self.connection, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs, module))
        self.process.start()
        theirs.close()
        if not self.connection.poll(STARTING_SECONDS):
            self.stop()
            raise TimeoutError("A worker did not start.")
        self.connection.recv()

    def begin(self, seed, limit):
        self.seed, self.deadline = seed, time.monotonic() + limit
        self.connection.send(seed)

    def result(self):
        """An outcome and a description, or None while there is still time."""
        if self.connection.poll():
            try:
                return self.connection.recv()
            except (EOFError, OSError):
                self.stop()
                return "crash", f"the process ended with status {self.process.exitcode}"
        if time.monotonic() > self.deadline:
            self.stop()
            return "hang", "no end within the time limit"
        return None

    def stop(self):
        self.process.kill()
        self.process.join()


def run(module, seeds, n_jobs, limit):
    """The seed, outcome and description of ``module.trial`` for each seed."""
    seeds, busy = iter(seeds), []

    def employ(worker=None):
        if (seed := next(seeds, None)) is not None:
            is_fit = worker and worker.process.is_alive()
            busy.append(worker if is_fit else _Worker(module))
            busy[-1].begin(seed, limit)
        elif worker:
            worker.stop()

    try:
        for _ in range(n_jobs):
            employ()
        while busy:
            wait([worker.connection for worker in busy], timeout=0.5)
            for worker in list(busy):
                if result := worker.result():
                    yield worker.seed, *result
                    busy.remove(worker)
                    employ(worker)
    finally:
        for worker in busy:
            worker.stop()
