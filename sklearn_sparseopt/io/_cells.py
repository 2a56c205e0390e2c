"""The body of a delimited count table, read a piece at a time."""

from collections.abc import Iterator
from typing import Any, NoReturn

import numpy as np
from scipy import sparse

from .._checks.optional import require
from . import _numbers as numbers
from . import _vocabulary as words
from ._delimited import Delimited
from ._layout import Layout
from ._plain_cells import NotPlainError, plain_pieces
from ._source import FileError, require_few
from ._table import LARGE, Body, compacted

_CELLS_AT_ONCE = 2**20
_FEWEST_ROWS = 100  # pandas spends as long on a column's overhead as on so many cells


def read_body(text: Delimited, layout: Layout) -> Body:
    require_few(len(layout.counts))
    rows = (row for row in text.head if row.first_line >= layout.first_line)
    first = list(rows)[:20]
    cells = (
        row.cells[k] for row in first for k in layout.counts[:200] if k < len(row.cells)
    )
    mark = "." if text.source.are_numbers_plain else numbers.decimal_mark(cells)
    try:
        return _joined(plain_pieces(text, layout, mark, _CELLS_AT_ONCE))
    except NotPlainError:
        return _joined(_spelled_pieces(text, layout, mark or _find_mark(text, layout)))


def _joined(pieces: Iterator[Body]) -> Body:
    parts: list[Body] = []
    size = n_rows = n_compacted = 0
    for piece in pieces:
        require_few(n_rows := n_rows + len(piece.notes))
        parts.append(piece)
        size += piece.values.size
        while size >= LARGE and n_compacted < len(parts):
            part = parts[n_compacted]
            parts[n_compacted] = part._replace(values=compacted(part.values))
            n_compacted += 1
    if not parts:
        raise FileError("it has no counts.")
    values = [part.values for part in parts]
    kind = np.result_type(np.int64, *{part.dtype for part in values})
    if any(map(sparse.issparse, values)):
        whole = sparse.vstack(list(map(sparse.csr_array, values)), "csr", kind)
    else:
        whole = np.vstack(values, dtype=kind)
    notes = require("pandas", "io").concat([part.notes for part in parts])
    rows = [part.lineage_row for part in parts if part.lineage_row is not None]
    is_empty = np.all([part.is_empty for part in parts], axis=0)
    return Body(whole, notes, rows[0] if rows else None, is_empty)


def _pieces(text: Delimited, layout: Layout) -> Iterator[tuple[Any, Any]]:
    """The counts and the other columns, as text."""
    others = sorted(set(range(text.width + 1)).difference(layout.counts))
    length = max(_CELLS_AT_ONCE // text.width, _FEWEST_ROWS)
    for frame in text.chunks(layout.first_line, length):
        _refuse_strays(notes := frame[others].fillna(""), layout)
        yield frame.to_numpy()[:, layout.counts], notes


def _refuse_strays(notes: Any, layout: Layout) -> None:
    width = len(layout.header or ()) or max([*layout.counts, *layout.lineages]) + 1
    if width - 1 in layout.lineages:
        return
    for k in notes.columns[notes.columns >= width]:
        if len(found := notes[k][notes[k].to_numpy() != ""]):
            raise FileError(
                f"line {found.index[0]} has the cell {found.iloc[0]!r} beyond the last "
                "column. Remove it, or quote any cell that holds the separator."
            )


def _find_mark(text: Delimited, layout: Layout) -> str | None:
    pd = require("pandas", "io")
    has_commas = False
    for counts, _ in _pieces(text, layout):
        if mark := numbers.decimal_mark(cells := pd.factorize(counts.ravel())[1]):
            return mark
        has_commas |= "," in "".join(cells)
    is_as_written = layout.has_fractions and text.separator != ";" and not has_commas
    return "." if is_as_written else None


def _spelled_pieces(
    text: Delimited, layout: Layout, mark: str | None
) -> Iterator[Body]:
    """Each distinct cell is judged once. An unnamed column may be empty throughout."""
    pd, names = require("pandas", "io"), layout.header
    is_nameless = np.array([not (names and names[k]) for k in layout.counts])
    was_empty = None
    for counts, notes in _pieces(text, layout):
        codes, cells = pd.factorize(counts.ravel())
        codes, cells = codes.reshape(counts.shape), np.append(cells, "")
        is_blank = np.array([not cell.strip() for cell in cells])[codes]
        values = np.array([_count(cell, mark) for cell in cells])[codes]
        if layout.are_blanks_zero:
            values[is_blank] = 0
        is_data, is_lineage = _row_kinds(notes, layout, is_blank, np.isnan(values))
        is_empty = is_blank[is_data].all(axis=0) & is_nameless
        if is_data.any():
            was_empty = is_empty = (
                is_empty if was_empty is None else was_empty & is_empty
            )
        values[:, is_empty] = 0
        for i, j in np.argwhere(np.isnan(values) & is_data[:, np.newaxis])[:1]:
            _refuse(cells[codes[i, j]], notes.iloc[i], layout, layout.counts[j], mark)
        lineages = cells[codes[is_lineage][0]] if is_lineage.any() else None
        yield Body(values[is_data], notes[is_data], lineages, is_empty)


def _count(cell: str, mark: str | None) -> float:
    value = numbers.to_number(cell, mark or ".")
    is_unsure = mark is None and numbers.is_ambiguous(cell)
    return np.nan if value is None or is_unsure or not 0 <= value < np.inf else value


def _row_kinds(
    notes: Any, layout: Layout, is_blank: Any, is_bad: Any
) -> tuple[Any, Any]:
    """Which rows hold counts, and which holds the lineages."""
    labels = [""] * len(notes) if layout.ids is None else notes[layout.ids].tolist()
    firsts = notes[0].tolist() if 0 in notes else labels
    is_comment = np.array([cell.startswith("#") for cell in firsts], bool) & is_bad.any(
        1
    )
    is_lineage = np.array([bool(words.LINEAGE.fullmatch(x)) for x in labels], bool)
    is_total = np.array([bool(words.TOTAL.fullmatch(x)) for x in labels], bool)
    is_unlabelled = np.array([not label.strip() for label in labels], bool)
    # A note under the table has no numbers, and unlike an id it has spaces.
    is_note = np.array([label.strip().count(" ") > 1 for label in firsts], bool)
    is_void = is_blank.all(axis=1) & (is_unlabelled | is_note)
    is_lineage &= is_bad.all(axis=1)
    return ~(is_comment | is_lineage | is_void | (is_total & is_bad.any(1))), is_lineage


def _refuse(
    cell: str, notes: Any, layout: Layout, k: int, mark: str | None
) -> NoReturn:
    name = repr(layout.header[k]) if layout.header and layout.header[k] else k + 1
    row = "" if layout.ids is None else f" (row {notes[layout.ids]!r})"
    place = f"line {notes.name}{row}, column {name}"
    if not cell.strip():
        raise FileError(
            f"{place} is empty. If zeros were left blank, write 0 in the empty cells."
        )
    if mark is None and numbers.is_ambiguous(cell):
        raise FileError(
            f"{place} holds {cell!r}, which is ambiguous: the mark could set off "
            "thousands or decimals. Save the table without thousands separators, or "
            "with more than three decimals."
        )
    if not numbers.is_number(cell):
        remedy = "is not a number. Correct it, or move such a column to the metadata"
    elif numbers.to_number(cell, mark or ".") is None:
        remedy = f"does not have the decimal mark {mark!r} of other cells. Use one mark"
    else:
        remedy = (
            "is negative or infinite, so it is no count. Pass the untransformed table"
        )
    raise FileError(f"{place} holds {cell[:60]!r}, which {remedy}.")
