"""Which column each name of a header belongs to, and which columns number the rows."""

import re
from collections.abc import Sequence

from .._checks.notices import warn
from . import _vocabulary as words
from ._delimited import Row
from ._numbers import is_number


def column(body: list[Row], k: int) -> list[str]:
    """The cells that are filled."""
    cells = (row.cells[k].strip() for row in body if k < len(row.cells))
    return list(filter(None, cells))


def is_text(body: list[Row], k: int) -> bool:
    cells = column(body, k)
    return 2 * sum(map(is_number, cells)) < len(cells)


def stem(label: str) -> str:
    return re.sub(r"\d+", "", label)


def may_number_rows(name: str, cells: Sequence[str]) -> bool:
    """R and pandas write row numbers first, with gaps if rows were left out."""
    return bool(words.ROW_NUMBERS.fullmatch(name)) and all(map(str.isdecimal, cells))


def is_sequence(cells: Sequence[str]) -> bool:
    """Whether the cells count up from 0 or 1."""
    counted = list(map(str, range(len(cells) + 1)))
    return list(cells) in (counted[1:], counted[:-1])


def aligned(
    header: Row, body: list[Row], *, holds_counts: bool, is_padded: bool = False
) -> list[str]:
    """A name for each column, which is empty if the header gives it none.

    Rows that are one cell longer than the header have two readings. Either the first
    column has no name, as R's ``write.table`` leaves it, or the last has none. A
    workbook `is_padded`, so that its header cannot end early.
    """
    names = [cell.strip() for cell in header.cells]
    width = max((len(row.cells) for row in body), default=0)
    if width != len(names) + 1 or not names[0] or header.is_comment:
        return names + [""] * (width - len(names))
    first, last = ["", *names], [*names, ""]
    misfits = [_n_misfits(reading, body, holds_counts) for reading in (first, last)]
    if misfits[0] != misfits[1]:
        return first if misfits[0] < misfits[1] else last
    if holds_counts and all(map(_ends_in_its_sum, body)):
        return last
    is_id = bool(words.ID_CORNER.fullmatch(names[0]))
    if 2 * sum(row.width > header.width for row in body) > len(body):
        if header.is_quoted or not is_id or _has_second_ids(body):
            return first
        return last if words.LINEAGE.fullmatch(names[-1]) else _doubted(first)
    if is_id or len(column(body, width - 1)) < len(body):
        return last
    # A spreadsheet pads R's header with an empty cell.
    if words.RANK.fullmatch(names[0]) or len({*map(stem, names[:2])}) < len(names[:2]):
        return first
    return _doubted(first if holds_counts or is_padded else last)


def _n_misfits(names: list[str], body: list[Row], holds_counts: bool) -> int:
    """Ranks over numbers, and in a count table, samples or taxa over text."""
    count = 0
    for k in {*range(1, len(names))[:12], *range(1, len(names))[-12:]}:
        if words.names_a_rank(names[k]):
            count += bool(column(body, k)) and not is_text(body, k)
        elif holds_counts and is_text(body, k):
            kinds = words.NOTE, words.ID_CORNER
            count += not any(kind.fullmatch(names[k]) for kind in kinds)
    return count


def _ends_in_its_sum(row: Row) -> bool:
    counts = [float(cell) for cell in row.cells[1:] if cell.isdecimal()]
    return len(counts) > 2 and sum(counts[:-1]) == counts[-1]


def _has_second_ids(body: list[Row]) -> bool:
    """Whether the first column only numbers the rows, or repeats the second."""
    return is_sequence(firsts := column(body, 0)) or firsts == column(body, 1)


def _doubted(names: list[str]) -> list[str]:
    if names[0]:
        reading = f"{names[0]!r} names the first column, and the last has no name"
    else:
        reading = f"{names[1]!r} names the second column, as in R's write.table"
    warn(
        f"A header has one name fewer than its rows have cells. It is read so that "
        f"{reading}. To settle this, give every column a name."
    )
    return names
