"""Warnings that point at the caller's line, and that jobs can hand back."""

import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

_PACKAGE = str(Path(__file__).parents[1])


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


def listed(items: Sequence[Any]) -> str:
    """The first few items, for a message."""
    shown = (repr(str(item) if isinstance(item, str) else item) for item in items[:5])
    return ", ".join(shown) + (f" and {len(items) - 5} more" if len(items) > 5 else "")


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
