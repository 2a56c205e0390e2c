"""Which row of a delimited count table is its header, and what each column holds."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from . import _vocabulary as words
from ._delimited import Delimited, Row
from ._headers import aligned, column, is_sequence, is_text, may_number_rows, stem
from ._numbers import is_number
from ._ranks import Levels
from ._source import FileError
from ._taxonomy import lineage_columns

_PROBED = 50  # cells of a row, or labels of an axis


class Layout(NamedTuple):
    first_line: int  # of the data
    header: list[str] | None  # a name for each column
    ids: int | None  # the column of row labels
    counts: list[int]
    lineages: Sequence[int] = ()  # one column of them, or the ranks from the top down
    levels: Levels = ()
    kept: Sequence[int] = ()  # other columns, which the format's reader uses
    samples: str = "auto"  # where they are, if the format says so
    are_blanks_zero: bool = False
    has_fractions: bool = False  # whether the format's 1.230 is less than two

    @property
    def unused(self) -> list[str]:
        """The names of the columns that have none of these roles."""
        used = {self.ids, *self.counts, *self.lineages, *self.kept}
        return [x for k, x in enumerate(self.header or ()) if x and k not in used]

    @property
    def corner(self) -> str:
        return "" if self.header is None or self.ids is None else self.header[self.ids]


def without_notes(names: list[str], places: Iterable[int]) -> list[int]:
    """Those of `places` that are named, and not as remarks or confidences are."""
    notes = words.places_at_ends(words.NOTE, names)
    return [k for k in places if k not in notes and names[k]]


def find_layout(text: Delimited, known_ids: set[str]) -> Layout:
    """`known_ids` are those of the metadata and the taxonomy."""
    width = text.usual_width
    rows = [row for row in text.head if _is_wide(row, width)]
    if not any(_is_numeric(row) and not row.is_comment for row in rows[1:]):
        # Rows whose zeros are left blank do not look wide.
        rows = [row for row in text.head if row in rows or _is_gapped(row)]
    data = [k for k, row in enumerate(rows) if _is_numeric(row) and not row.is_comment]
    if not data:
        raise FileError(
            f"no row of numbers is found in the first {text.head[-1].next_line} lines, "
            f"which start with {text.head[0].cells[0][:40]!r}. Is this the count table?"
        )
    above, body = rows[: data[0]], [rows[k] for k in data]
    header = _header_among(above, width)
    is_open = len(body) > 1 and not (header and _is_surely_header(header, body))
    if is_open and _has_labels(body[0], body[1:], known_ids):
        header, body = body[0], body[1:]
    if header is None:
        return _nameless_layout(text, body)
    names = aligned(header, body, holds_counts=True)
    ids = _id_column(names, body, known_ids)
    return Layout(header.next_line, names, ids, *_roles(names, body, ids))


def _nameless_layout(text: Delimited, body: list[Row]) -> Layout:
    names = [""] * max(len(row.cells) for row in body)
    ids = None if all(is_number(row.cells[0]) for row in body) else 0
    gapped = [row for row in text.head if _is_gapped(row) and row.width >= len(names)]
    first_line = min(row.first_line for row in [body[0], *gapped])
    return Layout(first_line, None, ids, *_roles(names, body, ids))


def _is_gapped(row: Row) -> bool:
    """Whether it has only numbers and empty cells after its label."""
    cells = list(filter(None, row.cells[1:]))[:_PROBED]
    return bool(cells) and not row.is_comment and all(map(is_number, cells))


def _is_wide(row: Row, width: int) -> bool:
    n_filled = len(row.cells) - row.cells.count("")
    return 2 * n_filled >= width and len(row.cells) >= min(
        max(width - 1, 2), 0.6 * width
    )


def _is_numeric(row: Row) -> bool:
    cells = [cell for cell in row.cells[1:_PROBED] if cell.strip()] or row.cells
    count = sum(map(is_number, cells))
    # Ranks can outnumber the samples, but a header of names has no run of numbers.
    return count > 0 and (2 * count >= len(cells) or not _is_corner(row.cells[0]))


def _is_corner(cell: str) -> bool:
    return bool(words.ID_CORNER.fullmatch(cell)) or cell.lower() == "label"


def _header_among(rows: list[Row], width: int) -> Row | None:
    rows = [row for row in rows if not row.cells[0].lower().startswith("#q2:")]
    plain = [row for row in rows if not row.is_comment and len(row.cells) >= width - 1]
    full = [row for row in plain if len(row.cells) >= width]
    named = [
        row for row in rows if len(row.cells) >= width and _is_corner(row.cells[0])
    ]
    named = [row for row in named if row.cells[0].strip()] or named
    return next(iter(named or full or plain[-1:] or rows[-1:]), None)


def _is_surely_header(row: Row, body: list[Row]) -> bool:
    is_full = len(row.cells) >= len(body[0].cells) - 1
    return is_full and (_is_corner(row.cells[0]) or not _is_corner(body[0].cells[0]))


def _has_labels(row: Row, body: list[Row], known_ids: set[str]) -> bool:
    """Whether a first row with numbers in it is a header all the same."""
    corner, labels = row.cells[0].strip(), [cell.strip() for cell in row.cells[1:]]
    n_numbers = sum(map(is_number, labels[:_PROBED]))
    if (
        _is_corner(corner)
        or n_numbers
        < min(sum(map(is_number, other.cells[1:_PROBED])) for other in body) - 1
    ):
        return True
    if len(set(labels)) < len(labels):
        return False
    ids = [other.cells[0] for other in body]
    is_odd = stem(corner) == corner and all(stem(label) != label for label in ids)
    is_short = all(len(other.cells) == len(row.cells) + 1 for other in body)
    is_known = 2 * len(known_ids.intersection(labels)) > len(labels)
    return (
        is_odd or is_short or is_known or any(re.fullmatch(r"0\d+", x) for x in labels)
    )


def _id_column(names: list[str], body: list[Row], known_ids: set[str]) -> int | None:
    firsts = [row.cells[0].strip() for row in body]
    if may_number_rows(names[0], firsts) and (
        found := _beside_row_numbers(names, body, known_ids)
    ):
        return found
    for k in range(len(names))[-1:0:-1][:12]:
        if _names_ids(names[k]) and is_text(body, k) and _is_no_id(names[0], firsts):
            return k
    if not names[0]:  # row numbers or an empty column, if ids follow
        k = next((k for k, name in enumerate(names) if name), 0)
        is_empty = not any(cell for row in body for cell in row.cells[:k])
        if is_empty and not any(firsts) and is_text(body, k):
            return k
        is_index = k == 1 and all(map(is_number, firsts)) and _is_corner(names[1])
        filled = (
            j for j in range(k) if any(row.cells[j : j + 1] != [""] for row in body)
        )
        return 1 if is_index and is_text(body, 1) else next(filled, k)
    if _is_corner(names[0]) or not all(map(is_number, firsts)):
        return 0
    if len(names) > 1 and stem(names[0]) == stem(names[1]):
        return None
    if len(set(firsts)) < len(firsts):
        return None
    if known_ids.isdisjoint(firsts) and names[0] not in known_ids:
        raise FileError(
            f"the first column, {names[0]!r}, holds numbers, which could be ids or "
            "counts. Name it 'id', or add a column of ids before it."
        )
    return None if names[0] in known_ids else 0


def _beside_row_numbers(
    names: list[str], body: list[Row], known_ids: set[str]
) -> int | None:
    """The column of ids, if the first column only numbers the rows."""
    are_counted = is_sequence(column(body, 0))
    for k in words.ends(len(names))[1:]:
        cells = column(body, k)
        if len(set(cells)) < len(body) or words.ROW_NUMBERS.fullmatch(names[k]):
            continue
        if words.OWN_ID.fullmatch(names[k]) and not words.names_a_rank(names[k]):
            return k
        if are_counted and _names_ids(names[k]):
            return k
        is_free = not (words.names_a_rank(names[k]) or words.NOTE.fullmatch(names[k]))
        if k == 1 and are_counted and is_free:
            is_known = known_ids.issuperset(cells) and names[k] not in known_ids
            if is_text(body, k) or (is_known and stem(names[k]) == names[k]):
                return k
    return None


def _names_ids(name: str) -> bool:
    return bool(name) and _is_corner(name) and not words.names_a_rank(name)


def _is_no_id(name: str, cells: list[str]) -> bool:
    is_numeric = not _is_corner(name) and all(map(is_number, cells))
    return words.names_a_rank(name) or is_numeric


def _roles(
    names: list[str], body: list[Row], ids: int | None
) -> tuple[list[int], list[int], Levels]:
    """The columns of counts and of lineages. Other text is refused among the counts."""
    # Columns with no name before the ids are empty, or number the rows.
    skipped = {k for k in range(ids or 0) if words.ROW_NUMBERS.fullmatch(names[k])}
    ends = [k for k in words.ends(len(names)) if k != ids and k not in skipped]
    wholes = [k for k in ends if words.LINEAGE.fullmatch(names[k])]
    ranks = [
        k for k in ends if words.RANK.fullmatch(names[k]) and not _is_count(body, k)
    ]
    if ranks and ids is not None and words.RANK.fullmatch(names[ids]):
        ranks = sorted([ids, *ranks])
    lineages, levels = lineage_columns(names, wholes, ranks, lambda k: column(body, k))
    notes = words.places_at_ends(words.NOTE, names)
    if not lineages:
        # Beside ids that are lineages, a note such as additional_species is not one.
        has_own = ids is not None and _holds_lineages(body, ids)
        free = [k for k in ends if not (has_own and k in notes)]
        lineages = [k for k in free if _holds_lineages(body, k)][:1]
    elif lineages[0] in wholes:  # if not quoted, it spills into columns with no name
        lineages += [k for k in range(lineages[0], len(names)) if not names[k]]
    others = {ids, *skipped, *notes, *wholes, *ranks, *lineages}
    return [k for k in range(len(names)) if k not in others], lineages, levels


def _is_count(body: list[Row], k: int) -> bool:
    return all(k < len(row.cells) and is_number(row.cells[k]) for row in body)


def _holds_lineages(body: list[Row], k: int) -> bool:
    pattern = r"\w__|[a-z)][;|]|^[dk]:"
    return 2 * sum(bool(re.search(pattern, x)) for x in column(body, k)) > len(body)
