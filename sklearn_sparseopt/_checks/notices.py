"""Warnings that point at the caller's line, and that jobs can hand back."""

import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple
from zlib import crc32

_PACKAGE = str(Path(__file__).parents[1])
# In characters. The first leaves a lineage of seven ranks whole.
_LONGEST_LABEL, _KEPT_AT_EACH_END = 180, 50
_LONGEST_LINE = 1000  # above any that scikit-learn writes itself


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


def shortened(text: str, longest: int = _LONGEST_LABEL) -> str:
    """`text` for a message: if it is too long, only its two ends.

    A checksum stands for the rest, so that labels that differ there look different.
    """
    if len(text) <= longest:
        return text
    checksum = crc32(text.encode(errors="backslashreplace"))
    head, tail = text[:_KEPT_AT_EACH_END], text[-_KEPT_AT_EACH_END:]
    return f"{head}...[{checksum:08x}]...{tail}"


def quoted(value: Any) -> str:
    """The ``repr`` of a label or of any other value of the user's, for a message."""
    return shortened(repr(str(value) if isinstance(value, str) else value))


def listed(items: Sequence[Any]) -> str:
    """The first few items, for a message."""
    shown = ", ".join(map(quoted, items[:5]))
    return shown + (f" and {len(items) - 5} more" if len(items) > 5 else "")


def shorten_message(error: Exception) -> None:
    """Shorten each overlong line in another library's error, which may quote labels."""
    if len(error.args) == 1 and isinstance(message := error.args[0], str):
        lines = (shortened(line, _LONGEST_LINE) for line in message.split("\n"))
        error.args = ("\n".join(lines),)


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
