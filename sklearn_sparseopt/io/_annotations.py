"""Metadata and taxonomy files, and their match to a table's ids."""

import re
from typing import Any, NamedTuple

import numpy as np

from .._checks.lineages import as_strings
from .._checks.notices import listed, warn
from .._checks.optional import require
from . import _numbers as numbers
from . import _vocabulary as words
from ._delimited import Delimited, Row, read_text
from ._excel import as_text
from ._source import FileError, unpack
from ._table import require_distinct, text_index

_MISSING = {"", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null"}
_NOT_GIVEN = re.compile(
    r"(missing: )?(not (applicable|collected|provided)|restricted access)|missing", re.I
)


class Sheet(NamedTuple):
    """Cells as text, unless the user gave a frame."""

    cells: Any
    has_header: bool = True
    is_text: bool = True
    mark: str | None = None  # the decimal mark, if the format shows it
    categorical: frozenset[int] = frozenset()

    @property
    def id_columns(self) -> list[int]:
        """The first, and those that are named as ids are."""
        names = enumerate(map(str, self.cells.columns))
        return [
            k
            for k, name in names
            if not k or (name and words.ID_CORNER.fullmatch(name))
        ]

    @property
    def ids(self) -> set[str]:
        """Those that could be meant."""
        columns = (self.cells.iloc[:, k].tolist() for k in self.id_columns)
        return {str(cell) for column in columns for cell in column} - {""}


def read_sheet(given: Any, member: str) -> Sheet:
    pd = require("pandas", "io")
    if isinstance(given, pd.Series | pd.DataFrame):
        frame = pd.DataFrame(given)
        return Sheet(frame.reset_index(allow_duplicates=True), is_text=False)
    source = as_text(unpack(given, member))
    if source.kind != "text":
        raise FileError("delimited text or a workbook is needed, and this is BIOM.")
    return read_text(source, False, _sheet)


def _sheet(text: Delimited) -> Sheet:
    pd, first = require("pandas", "io"), _first_row(text)
    pieces = text.chunks(first.first_line, 100_000)
    cells = pd.concat(pieces).fillna("").map(str.strip)
    cells = cells.loc[(cells != "").any(axis=1), (cells != "").any(axis=0)]
    names, firsts = cells.iloc[0].tolist(), cells.iloc[:, 0]
    types = cells[firsts.str.lower() == "#q2:types"].head(1).to_numpy().ravel()
    categorical = frozenset(np.flatnonzero(types == "categorical").tolist())
    mark = "." if text.source.are_numbers_plain else None
    if not (has_header := _is_header(names, cells.iloc[1:50])):
        names = [str(k) for k in range(len(names))]
    elif not names[-1] and names[0] and not words.ID_CORNER.fullmatch(names[0]):
        names = ["", *names[:-1]]  # R leaves the corner out
    is_data = ~firsts.str.startswith("#") & (np.arange(len(cells)) >= has_header)
    cells = cells[is_data]
    return Sheet(cells.set_axis(names, axis=1), has_header, True, mark, categorical)


def _first_row(text: Delimited) -> Row:
    """The header if there is one, below any comments and titles."""
    width = text.usual_width
    rows = [row for row in text.head if 2 * sum(map(bool, row.cells)) > width - 1]
    rows = [row for row in rows if len(row.cells) >= min(width, 2)] or text.head
    for row in rows[:10]:
        if row.cells[0] and words.ID_CORNER.fullmatch(row.cells[0]):
            return row
    plain = [row for row in rows if not row.is_comment] or rows
    return next((row for row in plain if len(row.cells) >= width - 1), plain[0])


def _is_header(names: list[str], rows: Any) -> bool:
    if any(words.ID_CORNER.fullmatch(name) for name in names[:2]):
        return True
    if all(map(numbers.is_number, names[1:] or names)):
        return False
    shapes = {re.sub(r"\d+", "0", cell) for cell in rows.iloc[:, 0]}
    is_like_ids = re.sub(r"\d+", "0", names[0]) in shapes and re.search(r"\d", names[0])
    return not (is_like_ids or any(map(words.TAXON_LABEL.fullmatch, names)))


def by_id(sheet: Sheet, ids: Any, has_ids: bool, kind: str) -> tuple[Any, list[int]]:
    """The other columns under the table's kind of ids, and their positions."""
    cells, places = sheet.cells, range(sheet.cells.shape[1])
    if not has_ids:
        return _by_position(sheet, ids, kind)
    wanted = set(ids.tolist())

    def n_shared(k: int) -> int:
        return len(wanted.intersection(map(str, cells.iloc[:, k].tolist())))

    best = max(sheet.id_columns, key=n_shared)
    if not n_shared(best) and 2 * n_shared(other := max(places, key=n_shared)) > len(
        ids
    ):
        best = other
    if not n_shared(best):
        raise FileError(
            f"it has no {kind} ids in common with the table: it has "
            f"{listed(cells.iloc[:3, 0].tolist())}, and the table {listed(ids[:3])}. "
            "Spell them alike; a spreadsheet may have dropped leading or trailing "
            "zeros."
        )
    others = [k for k in places if k != best and (k or sheet.is_text or not best)]
    frame = cells.iloc[:, others].set_axis(text_index(cells.iloc[:, best].tolist()))
    require_distinct((frame := frame[frame.index != ""]).index, kind)
    return frame, others


def _by_position(sheet: Sheet, ids: Any, kind: str) -> tuple[Any, list[int]]:
    cells = sheet.cells
    if len(cells) != len(ids):
        raise FileError(
            f"the table has no {kind} ids, so rows are matched by position, but here "
            "are "
            f"{len(cells)} rows for its {len(ids)}. Check samples=, or add ids to both."
        )
    first = cells.iloc[:, 0]
    is_id = cells.shape[1] > 1 and first.is_unique
    is_id &= not (
        sheet.is_text and all(map(numbers.is_number, first)) and not sheet.has_header
    )
    others = list(range(is_id, cells.shape[1]))
    return cells.iloc[:, others].set_axis(ids), others


def typed(sheet: Sheet, frame: Any, places: list[int]) -> Any:
    """Metadata with numbers as numbers, and NaN for what is missing."""
    if not sheet.is_text or not places:
        return frame
    columns = [frame.iloc[:, k] for k in range(len(places))]
    is_numeric = [
        k not in sheet.categorical and _holds_numbers(column)
        for k, column in zip(places, columns, strict=True)
    ]
    cells = (
        cell for k, c in enumerate(columns) if is_numeric[k] for cell in c.unique()
    )
    mark = sheet.mark or numbers.decimal_mark(cells)
    parts = [
        _as_numbers(column, mark) if is_numeric[k] else _as_text(column)
        for k, column in enumerate(columns)
    ]
    return require("pandas", "io").concat(parts, axis=1).set_axis(frame.columns, axis=1)


def _given(column: Any) -> list[str]:
    return [
        x for x in column.unique() if x not in _MISSING and not _NOT_GIVEN.fullmatch(x)
    ]


def _holds_numbers(column: Any) -> bool:
    """Leading zeros and long runs of digits mark ids."""
    cells = _given(column)
    is_id = any(re.fullmatch(r"0\d+|\d{16,}", cell) for cell in cells)
    return bool(cells) and not is_id and all(map(numbers.is_number, cells))


def _as_text(column: Any) -> Any:
    return column.mask(column.isin(_MISSING)).infer_objects()


def _as_numbers(column: Any, mark: str | None) -> Any:
    cells = _given(column)
    unsure = [] if mark else list(filter(numbers.is_ambiguous, cells))
    mark = mark or numbers.decimal_mark(cells) or "."
    values = {cell: numbers.to_number(cell, mark) for cell in cells}
    if unsure and not all("." in cell for cell in cells):
        warn(
            f"The metadata column {column.name!r} is left as text, since {unsure[0]!r} "
            "is ambiguous: the mark could set off thousands or decimals."
        )
        return _as_text(column)
    if None in values.values():
        return _as_text(column)
    found = column.map(values).astype(float)
    is_whole = (found.abs() < 2**53).all() and (found == found.round()).all()
    return found.astype(np.int64) if is_whole else found


def lineages_in(frame: Any) -> Any:
    """A Series, from a column of lineages or from one for each rank."""
    names = [str(name) for name in frame.columns]
    for pattern in (words.LINEAGE, words.RANK):
        if found := [k for k, name in enumerate(names) if pattern.fullmatch(name)]:
            spilled = [k for k in range(found[-1], len(names)) if not names[k]]
            return _joined(frame.iloc[:, found + spilled])
    probe = frame.head(50).map(str)
    is_text = [
        not probe.iloc[:, k].map(numbers.is_number).all() for k in range(len(names))
    ]
    if not any(is_text):
        raise FileError("no column holds lineages. Name it 'taxonomy'.")
    return _joined(frame.loc[:, is_text])


def _joined(ranks: Any) -> Any:
    cells = ranks.astype(object).fillna("")
    return as_strings(cells.mask(cells.isin(_MISSING), "")).str.rstrip(";")
