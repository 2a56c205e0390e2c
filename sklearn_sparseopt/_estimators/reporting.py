"""Warnings and progress."""

import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

from sklearn.exceptions import ConvergenceWarning

from .._problem.problem import Solution
from .._solvers.driver import Settings

_PACKAGE = str(Path(__file__).parents[1])
T = TypeVar("T")


@dataclass(frozen=True)
class Miss:
    """A solve that ended above its tolerance."""

    alpha: float
    gap: float
    relative_gap: float
    stalled: bool

    @classmethod
    def of(cls, found: Solution, alpha: float, n_samples: int) -> "Miss":
        relative = found.gap / found.objective if found.objective else float("inf")
        return cls(alpha, found.gap / n_samples, relative, found.stalled)


class Notice(NamedTuple):
    message: str
    category: type[Warning]

    @property
    def kind(self) -> str:
        """The words up to the first figure or name, which vary from fit to fit."""
        return re.split(r"[\d']", self.message, maxsplit=1)[0]


# Unlike warnings.catch_warnings, this is safe while other threads warn.
_collected: ContextVar[list[Notice] | None] = ContextVar("collected", default=None)


@contextmanager
def collect_warnings() -> Iterator[list[Notice]]:
    """Hold back this package's warnings on this thread, the first of each kind."""
    notices: list[Notice] = []
    token = _collected.set(notices)
    try:
        yield notices
    finally:
        _collected.reset(token)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn from the line that called into this package."""
    if (notices := _collected.get()) is not None:
        notice = Notice(message, category)
        if all(other.kind != notice.kind for other in notices):
            notices.append(notice)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_of_misses(misses: list[Miss], settings: Settings) -> None:
    if not misses:
        return
    tol, solver = settings.tol, settings.solver
    worst = max(misses, key=lambda miss: miss.relative_gap)
    if not worst.stalled:
        remedy = "Increase max_iter."
    elif solver != "auto":
        remedy = f"solver={solver!r} stopped making progress; use solver='auto'."
    else:
        remedy = (
            "Double precision allows no more progress; increase tol or alpha, or "
            "remove nearly dependent columns."
        )
    others = f" (the worst of {len(misses)} such solves)" if len(misses) > 1 else ""
    warn(
        f"The fit at alpha={worst.alpha:.6g} did not converge{others}: its duality gap "
        f"is {worst.gap:.3g}, which is {worst.relative_gap:.3g} of the objective, but "
        f"tol={tol:g}. {remedy}",
        ConvergenceWarning,
    )


def progress(items: Iterable[T], total: int, label: str, verbose: int) -> Iterator[T]:
    """`items`, with a progress bar on standard error if `verbose`."""
    if not verbose:
        return iter(items)
    try:
        from tqdm.auto import tqdm
    except ImportError:
        return _counted(items, total, label)
    return iter(tqdm(items, desc=label, total=total))


def _counted(items: Iterable[T], total: int, label: str) -> Iterator[T]:
    for done, item in enumerate(items, start=1):
        end = "\n" if done == total else ""
        print(f"\r{label}: {done}/{total}", end=end, file=sys.stderr, flush=True)
        yield item
