"""Numbers as they are written in any country."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_SPACES = " '\u2019"
_GROUPED = rf"[1-9]\d{{0,2}}(?:[%s{_SPACES}]\d{{3}})+"
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|{_GROUPED % other})(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?(?:\s?%)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_SEPARATORS = re.compile(f"[,.{_SPACES}%]")


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip().replace("\u2212", "-")


@lru_cache(1024)
def marks_of(cell: str) -> str:
    """The decimal marks under which `cell` is a number."""
    cell = _plain(cell)
    return "".join(mark for mark in _NUMBER if _NUMBER[mark].fullmatch(cell))


def is_number(cell: str) -> bool:
    return cell.isdecimal() or bool(marks_of(cell))


def is_ambiguous(cell: str) -> bool:
    """Whether it is one number with a decimal point, and another with a comma."""
    return ("." in cell or "," in cell) and len(marks_of(cell)) == 2


def decimal_mark(cells: Iterable[str]) -> str | None:
    """By the first cell that shows it."""
    marks = (marks_of(cell) for cell in cells if "." in cell or "," in cell)
    return next((mark for mark in marks if len(mark) == 1), None)


def to_number(cell: str, mark: str) -> float | None:
    if not _NUMBER[mark].fullmatch(cell := _plain(cell)):
        return None
    digits = _SEPARATORS.sub(lambda found: "." * (found[0] == mark), cell)
    return float(digits) / (100 if cell.endswith("%") else 1)
