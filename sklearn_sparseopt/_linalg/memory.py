"""The refusal of work that cannot fit in memory."""

import os
from collections.abc import Iterator
from functools import cache
from math import inf
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")


@cache
def _physical_memory() -> float:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return inf  # Windows does not overcommit: allocation fails at once


@cache
def _container_memory() -> float:
    """The least limit of the Linux control groups that hold this process, in bytes.

    Docker, Kubernetes, systemd and Slurm limit memory that way. The kernel kills a
    process that goes over, however much the machine has free.
    """
    try:
        return min(map(_read_limit, _limit_files()), default=inf)
    except (OSError, ValueError):  # no control groups, or none that we understand
        return inf


def _read_limit(path: Path) -> float:
    try:
        return int(path.read_text())
    except (OSError, ValueError):  # no such file, or "max"
        return inf


def _limit_files() -> Iterator[Path]:
    """Those of this process's group and of its ancestors, whose limits also bind it."""
    for line in os.fsdecode((_PROCESS / "cgroup").read_bytes()).splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers:  # version 2, which has one hierarchy for everything
            kind, name = "cgroup2", "memory.max"
        elif "memory" in controllers.split(","):
            kind, name = "cgroup", "memory.limit_in_bytes"
        else:
            continue
        for root, folder in _mounts(kind):
            # A container sees only the part of the hierarchy from `root` down.
            if PurePosixPath(group).is_relative_to(root):
                below = PurePosixPath(group).relative_to(root)
                yield from (folder / part / name for part in (below, *below.parents))


def _mounts(kind: str) -> Iterator[tuple[str, Path]]:
    """For each mounted hierarchy of this kind, its topmost group and its folder."""
    for line in os.fsdecode((_PROCESS / "mountinfo").read_bytes()).splitlines():
        mount, _, file_system = line.partition(" - ")
        if file_system.partition(" ")[0] == kind:
            root, folder = (
                # The kernel writes a space and a backslash in octal.
                field.replace(r"\040", " ").replace(r"\134", "\\")
                for field in mount.split(" ")[3:5]
            )
            yield root, Path(folder)


def memory_limit() -> float:
    """In bytes. Where the system does not tell, that of an ordinary machine."""
    limit = min(_physical_memory(), _container_memory())
    return limit if limit < inf else 2.0**34


def require_memory(n_floats: float, purpose: str, remedy: str) -> None:
    """Refuse work that cannot fit, before the system swaps or kills the process."""
    limit, holder = _physical_memory(), "this machine has"
    if _container_memory() < limit:
        limit, holder = _container_memory(), "this container or job is limited to"
    if 8 * n_floats > limit:
        raise MemoryError(
            f"{purpose} needs {8 * n_floats / 2**30:,.1f} GiB, but {holder} "
            f"{limit / 2**30:,.1f} GiB. {remedy}"
        )
