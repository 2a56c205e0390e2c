"""The refusal of work that cannot fit in memory."""

import os
from functools import cache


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
