"""Long calls to a library, which only from another process can Ctrl-C stop."""

from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from typing import TypeVar

from joblib import Parallel, delayed

T = TypeVar("T")


def call_in_worker(function: Callable[[], T], if_out_of_memory: str) -> T:
    try:
        return Parallel(2, "loky", max_nbytes=None)([delayed(function)()])[0]
    except (MemoryError, BrokenExecutor) as error:
        raise MemoryError(if_out_of_memory) from error
