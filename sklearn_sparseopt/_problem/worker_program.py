"""The program of the process that `worker.py` starts. It runs as a script.

It writes READY to standard output, and reads the parent's ``sys.path`` from standard
input. Then, for each pickled function that it reads, it writes back a pickled pair:
the result and None, or None and the exception, after which it ends.
"""

import os
import pickle
import signal
import sys
from types import ModuleType
from typing import BinaryIO

READY = b"sparseopt worker ready\n"
_PR_SET_PDEATHSIG = 1  # from Linux's <sys/prctl.h>


def _die_with_parent() -> None:
    """On other systems, an orphan ends when its current call does."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))


def _skip_package_init() -> None:
    """Let single modules be imported without scikit-learn, which takes a second."""
    package = ModuleType("sklearn_sparseopt")
    package.__path__ = [os.path.dirname(os.path.dirname(__file__))]
    sys.modules[package.__name__] = package


def _serve(requests: BinaryIO, replies: BinaryIO) -> bool:
    """Answer one request, and say whether another may follow."""
    result = error = None
    try:
        result = pickle.load(requests)()
    except Exception as raised:  # an EOFError if the parent has gone
        error = raised
    pickle.dump((result, error), replies, pickle.HIGHEST_PROTOCOL)
    replies.flush()
    return error is None


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C does
    _die_with_parent()
    _skip_package_init()
    requests, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not get among the replies
    replies.write(READY)
    replies.flush()
    sys.path[:] = pickle.load(requests)
    while _serve(requests, replies):
        pass


if __name__ == "__main__":
    main()
