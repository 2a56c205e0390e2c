"""Which row of a delimited count table is its header, and what each column holds."""

import re
from typing import NamedTuple

from . import _vocabulary as words
from ._delimited import Delimited, Row
from ._numbers import is_number
from ._source import FileError

_PROBED = 50  # cells of a row, or labels of an axis


class Layout(NamedTuple):
    first_line: int  # of the data
    header: list[str] | None  # a name for each column
    ids: int | None  # the column of row labels
    counts: list[int]
    lineages: list[int]  # one column of lineages, or one for each rank
    cutoffs: int | None = None  # mothur's first column

    @property
    def corner(self) -> str:
        return "" if self.header is None or self.ids is None else self.header[self.ids]


def find_layout(text: Delimited, known_ids: set[str]) -> Layout:
    """`known_ids` are those of the metadata and the taxonomy."""
    width = text.usual_width
    rows = [row for row in text.head if _is_wide(row, width)]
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
    width = max(len(row.cells) for row in body)
    if header is None:
        ids = None if all(is_number(row.cells[0]) for row in body) else 0
        return Layout(body[0].first_line, None, ids, *_roles([""] * width, body, ids))
    names = [cell.strip() for cell in header.cells]
    if len(names) == width - 1 and names[0] and not words.ID_CORNER.fullmatch(names[0]):
        names.insert(0, "")  # R leaves the corner out
    names += [""] * (width - len(names))
    return _named_layout(header.next_line, names, body, known_ids)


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
    is_odd = _stem(corner) == corner and all(_stem(label) != label for label in ids)
    is_short = all(len(other.cells) == len(row.cells) + 1 for other in body)
    is_known = 2 * len(known_ids.intersection(labels)) > len(labels)
    return (
        is_odd or is_short or is_known or any(re.fullmatch(r"0\d+", x) for x in labels)
    )


def _stem(label: str) -> str:
    return re.sub(r"\d+", "", label)


def _named_layout(
    first_line: int, names: list[str], body: list[Row], known_ids: set[str]
) -> Layout:
    places = {name.lower(): k for k, name in enumerate(names)}
    if places.keys() >= {"label", "group"}:  # mothur's
        counts, _ = _roles(names, body, places["group"])
        counts.remove(places["label"])
        return Layout(first_line, names, places["group"], counts, [], places["label"])
    ids = _id_column(names, body, known_ids)
    return Layout(first_line, names, ids, *_roles(names, body, ids))


def _id_column(names: list[str], body: list[Row], known_ids: set[str]) -> int | None:
    firsts = [row.cells[0].strip() for row in body]
    for k in range(len(names))[-1:0:-1][:12]:
        is_named = names[k] and _is_corner(names[k]) and not _names_a_rank(names[k])
        if is_named and _is_text(body, k) and _is_no_id(names[0], firsts):
            return k
    if not names[0]:  # row numbers or an empty column, if ids follow
        k = next((k for k, name in enumerate(names) if name), 0)
        is_empty = not any(cell for row in body for cell in row.cells[:k])
        if is_empty and not any(firsts) and _is_text(body, k):
            return k
        is_index = k == 1 and all(map(is_number, firsts)) and _is_corner(names[1])
        filled = (
            j for j in range(k) if any(row.cells[j : j + 1] != [""] for row in body)
        )
        return 1 if is_index and _is_text(body, 1) else next(filled, k)
    if _is_corner(names[0]) or not all(map(is_number, firsts)):
        return 0
    if len(names) > 1 and _stem(names[0]) == _stem(names[1]):
        return None
    if len(set(firsts)) < len(firsts):
        return None
    if known_ids.isdisjoint(firsts) and names[0] not in known_ids:
        raise FileError(
            f"the first column, {names[0]!r}, holds numbers, which could be ids or "
            "counts. Name it 'id', or add a column of ids before it."
        )
    return None if names[0] in known_ids else 0


def _names_a_rank(name: str) -> bool:
    return bool(words.LINEAGE.fullmatch(name) or words.RANK.fullmatch(name))


def _is_no_id(name: str, cells: list[str]) -> bool:
    return _names_a_rank(name) or (not _is_corner(name) and all(map(is_number, cells)))


def _is_text(body: list[Row], k: int) -> bool:
    cells = [
        row.cells[k] for row in body if k < len(row.cells) and row.cells[k].strip()
    ]
    return 2 * sum(map(is_number, cells)) < len(cells)


def _roles(
    names: list[str], body: list[Row], ids: int | None
) -> tuple[list[int], list[int]]:
    """The columns of counts and of lineages. Other text is refused among the counts."""
    # Columns with no name before the ids are empty, or number the rows.
    others = [
        k for k, name in enumerate(names) if k != ids and (name or k >= (ids or 0))
    ]
    ends = sorted({*others[:12], *others[-12:]})
    lineages = [k for k in ends if words.LINEAGE.fullmatch(names[k])][:1]
    ranks = [
        k for k in ends if words.RANK.fullmatch(names[k]) and not _is_count(body, k)
    ]
    if not (lineages or ranks):
        lineages = [k for k in ends if _holds_lineages(body, k)][:1]
    elif lineages:  # a lineage that was not quoted spills into columns with no name
        lineages += [k for k in others[others.index(lineages[0]) :] if not names[k]]
    notes = {k for k in ends if words.NOTE.fullmatch(names[k])}.union(lineages, ranks)
    return [k for k in others if k not in notes], lineages or ranks


def _is_count(body: list[Row], k: int) -> bool:
    return all(k < len(row.cells) and is_number(row.cells[k]) for row in body)


def _holds_lineages(body: list[Row], k: int) -> bool:
    cells = [row.cells[k] for row in body if k < len(row.cells)]
    return 2 * sum(bool(re.search(r"\w__|[a-z)][;|]", cell)) for cell in cells) > len(
        body
    )
