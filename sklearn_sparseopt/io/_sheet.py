"""Metadata and taxonomy files as cells, and their match to a table's ids."""

import re
from typing import Any, NamedTuple

import numpy as np

from .._checks.notices import listed, warn
from .._checks.optional import require
from . import _numbers as numbers
from . import _vocabulary as words
from ._delimited import Delimited, Row
from ._headers import aligned, is_sequence, may_number_rows
from ._source import FileError, require_few_cells
from ._table import require_distinct, text_index

_CELLS_AT_ONCE = 2**20


class Sheet(NamedTuple):
    """Cells as text, unless the user gave a frame."""

    cells: Any
    has_header: bool = True
    is_text: bool = True
    separator: str = "\t"
    are_numbers_plain: bool = False  # whether the decimal mark is surely a point
    types: tuple[str, ...] = ()  # of each column, if QIIME 2's #q2:types declares them

    @classmethod
    def of_frame(cls, given: Any) -> "Sheet":
        frame = require("pandas", "io").DataFrame(given)
        return cls(frame.reset_index(allow_duplicates=True), is_text=False)

    def name(self, k: int) -> str:
        return str(self.cells.columns[k])

    def texts(self, k: int) -> list[str]:
        return list(map(str, self.cells.iloc[:, k].tolist()))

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
        return {cell for k in self.id_columns for cell in self.texts(k)} - {""}


def read_sheet(text: Delimited) -> Sheet:
    first, are_plain = _first_row(text), text.source.are_numbers_plain
    cells = _filled_rows(text, first.first_line)
    cells = cells.loc[:, (cells != "").any(axis=0)]
    if has_header := _is_header(cells.iloc[0].tolist(), cells.iloc[1:50]):
        below = (row for row in text.head if row.first_line > first.first_line)
        body = [row for row in below if not row.is_comment]
        header = aligned(first, body, holds_counts=False, is_padded=are_plain)
        names = [header[k] if k < len(header) else "" for k in cells.columns]
    else:
        names = [str(k) for k in range(cells.shape[1])]
    firsts = cells.iloc[:, 0]
    declared = cells[firsts.str.lower() == "#q2:types"].head(1).to_numpy().ravel()
    types = tuple(map(str.lower, declared))
    is_data = ~firsts.str.startswith("#") & (np.arange(len(cells)) >= has_header)
    cells = cells[is_data].set_axis(names, axis=1)
    return Sheet(cells, has_header, True, text.separator, are_plain, types)


def _filled_rows(text: Delimited, first_line: int) -> Any:
    pieces, count = [], 0
    for piece in text.chunks(first_line, 1 + _CELLS_AT_ONCE // text.width):
        require_few_cells(count := count + piece.size)
        piece = piece.fillna("").map(str.strip)
        pieces.append(piece[(piece != "").any(axis=1)])
    return require("pandas", "io").concat(pieces)


def _first_row(text: Delimited) -> Row:
    """The header if there is one, below any comments and titles."""
    width, top = text.usual_width, text.head[0]
    if (
        width == 2
        and top.width == 1
        and top.is_quoted
        and len(top.cells[0].split()) < 2
    ):
        return top  # R's header for one variable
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
    if not has_ids:
        return _by_position(sheet, ids, kind)
    best = _id_column(sheet, ids, kind)
    others = [k for k in range(sheet.cells.shape[1]) if k != best]
    if best and not sheet.is_text:
        others.remove(0)  # the frame's index
    # Ids that are names of one rank, as Emu's are, belong to the lineage too.
    ranks = [k for k in (best, *others) if words.RANK.fullmatch(sheet.name(k))]
    if kind == "taxon" and best in ranks and len(ranks) > 1:
        others = sorted([best, *others])
    frame = sheet.cells.iloc[:, others].set_axis(text_index(sheet.texts(best)))
    require_distinct((frame := frame[frame.index != ""]).index, kind)
    return frame, others


def _id_column(sheet: Sheet, ids: Any, kind: str) -> int:
    wanted = set(ids.tolist())

    def n_shared(k: int) -> int:
        return len(wanted.intersection(sheet.texts(k)))

    best = max(sheet.id_columns, key=n_shared)
    if not n_shared(best):
        best = max(range(sheet.cells.shape[1]), key=n_shared)
        if 2 * n_shared(best) <= len(ids):
            raise FileError(
                f"it has no {kind} ids in common with the table: it has "
                f"{listed(sheet.cells.iloc[:3, 0].tolist())}, and the table "
                f"{listed(ids[:3])}. Spell them alike; a spreadsheet may have dropped "
                "leading or trailing zeros."
            )
    if best or not may_number_rows(sheet.name(0), sheet.texts(0)):
        return best
    # Row numbers match numeric ids by chance, so a column that has a name comes first.
    rivals = [k for k in sheet.id_columns[1:] if n_shared(k) >= n_shared(0)]
    if is_sequence(sheet.texts(0)):  # even if the table lacks some of its ids
        named = (k for k in sheet.id_columns[1:] if n_shared(k))
        rivals += [k for k in named if words.OWN_ID.fullmatch(sheet.name(k))]
    rivals += [
        k for k in range(sheet.cells.shape[1])[1:2] if n_shared(k) >= n_shared(0)
    ]
    rivals = [k for k in rivals if sheet.cells.iloc[:, k].is_unique]
    return _over_row_numbers(sheet, rivals, kind) if rivals else 0


def _over_row_numbers(sheet: Sheet, rivals: list[int], kind: str) -> int:
    """Which to match by, if both the first column and the `rivals` hold the ids."""
    sure = [k for k in rivals if words.OWN_ID.fullmatch(sheet.name(k))]
    best, are_counted = (sure or rivals)[0], is_sequence(sheet.texts(0))
    if sheet.texts(best) == sheet.texts(0):
        return 0
    if not (sure and are_counted):
        choice = repr(sheet.name(best)) if sure or are_counted else "the first"
        warn(
            f"Both the first column, which could number the rows, and "
            f"{sheet.name(best)!r} hold the table's {kind} ids, in different orders. "
            f"They are matched by {choice}. To settle this, name the right one 'id'."
        )
    return best if sure or are_counted else 0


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
