"""The types of metadata columns."""

import re
from typing import Any

import numpy as np

from .._checks.notices import warn
from .._checks.optional import require
from . import _numbers as numbers
from ._sheet import Sheet
from ._vocabulary import MISSING

_NOT_GIVEN = re.compile(
    r"(missing: )?(not (applicable|collected|provided)|restricted access)|missing", re.I
)


def typed(sheet: Sheet, frame: Any, places: list[int]) -> Any:
    """Numbers as numbers, and NaN for what is missing. `places` are in the sheet."""
    if not sheet.is_text or not places:
        return frame
    columns = [frame.iloc[:, k] for k in range(len(places))]
    types = [sheet.types[k] if sheet.types else "" for k in places]
    numeric = {
        k: cells
        for k, cells in enumerate(map(_given, columns))
        if _is_numeric(cells, types[k], columns[k].name)
    }
    marks = {_own_mark(cells, types[k], sheet) for k, cells in numeric.items()}
    parts = []
    for k, column in enumerate(columns):
        found = None
        if k in numeric and (mark := _mark(column, types[k], sheet, marks)):
            found = _as_numbers(column, mark)
        # To QIIME 2, NA is a name like any other.
        is_missing = column.isin({""} if sheet.types else MISSING)
        parts.append(
            column.mask(is_missing).infer_objects() if found is None else found
        )
    return require("pandas", "io").concat(parts, axis=1).set_axis(frame.columns, axis=1)


def _given(column: Any) -> list[str]:
    cells = column.unique()
    return [x for x in cells if x not in MISSING and not _NOT_GIVEN.fullmatch(x)]


def _is_numeric(cells: list[str], declared: str, name: str) -> bool:
    if declared == "categorical":
        return False
    text = next((cell for cell in cells if not numbers.is_number(cell)), None)
    if declared != "numeric":  # leading zeros and long runs of digits mark ids
        is_id = any(re.fullmatch(r"0\d+|\d{16,}", cell) for cell in cells)
        return bool(cells) and not is_id and text is None
    if text is not None:
        warn(
            f"The metadata column {name!r} is declared numeric, but holds "
            f"{text[:60]!r}, so it is left as text. Correct that cell, or empty it."
        )
    return text is None


def _own_mark(cells: list[str], declared: str, sheet: Sheet) -> str | None:
    """The decimal mark that a column shows by itself."""
    has_point = any("." in cell for cell in cells)
    if sheet.are_numbers_plain:
        return "."
    return numbers.decimal_mark(cells) or ("." if declared and has_point else None)


def _mark(column: Any, declared: str, sheet: Sheet, marks: set[Any]) -> str | None:
    """A column's decimal mark, or None if it is text. `marks` are those of all."""
    cells, has_semicolons = _given(column), sheet.separator == ";"
    own = _own_mark(cells, declared, sheet)
    if own == "," and "." in marks and not (declared or has_semicolons):
        return None  # beside decimal points, "1,2" is a list
    if own or not (unsure := next(filter(numbers.is_ambiguous, cells), None)):
        return own or "."
    if "." in marks or ("," in marks and "," in unsure):
        return "." if "." in marks else ","
    # Commas elsewhere may be those of lists, unless they made the file use semicolons.
    if "," in marks and has_semicolons:
        mark, reading = ",", "read with points between the thousands"
    elif not all("." in cell for cell in cells):
        mark, reading = None, "left as text"
    elif "," in marks:
        mark, reading = ".", "read with decimal points"
    else:
        return "."
    warn(
        f"The metadata column {column.name!r} is {reading}, since {unsure!r} is "
        "ambiguous: the mark could set off thousands or decimals. To settle this, pass "
        "metadata= as a DataFrame."
    )
    return mark


def _as_numbers(column: Any, mark: str) -> Any:
    """None if the cells do not all have this decimal mark."""
    values = {cell: numbers.to_number(cell, mark) for cell in _given(column)}
    if None in values.values():
        return None
    found = column.map(values).astype(float)
    is_whole = (found.abs() < 2**53).all() and (found == found.round()).all()
    return found.astype(np.int64) if is_whole else found
