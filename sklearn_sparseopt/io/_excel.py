"""A workbook's sheet as delimited text, so that one reader recognises both."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from numbers import Integral
from typing import Any, NamedTuple

from .._checks.notices import listed, warn
from .._checks.optional import require
from ._source import FileError, Source, parsing, require_few_cells

_MOST_ROWS = 2**20  # Excel's own limit
_LONGEST_GAP = 1000  # empty rows that are kept, so that messages give the sheet's lines
_ERRORS = {"#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A"}
# What people name the sheet for each argument. The first that fits counts.
_ROLES = {
    "table": re.compile(r"count|abund|reads", re.I),
    "metadata": re.compile(r"meta(?!phlan|genom)|sample|map|env|clinic|pheno", re.I),
    "taxonomy": re.compile(r"tax|lineage|classif", re.I),
}
_TAXA = re.compile(r"otu|asv|feature", re.I)

Cells = dict[int, dict[int, Any]]  # those that are filled, by row and column


class Request(NamedTuple):
    """Which sheet is wanted."""

    argument: str
    sheet: Any = None  # its name or position, if the call gives one
    is_shared: bool = False  # whether the table and another argument are one file


def as_text(source: Source, request: Request) -> Source:
    if source.kind not in ("zip", "excel"):
        if request.sheet is not None:
            raise FileError(
                f"the sheet {request.sheet!r} is asked for, but this is no workbook. "
                "Pass the file alone."
            )
        return source
    pd, engine = require("pandas", "io"), "openpyxl" if source.kind == "zip" else "xlrd"
    require(engine, "io")
    with parsing("Excel"), source.open() as file, pd.ExcelFile(file, engine) as book:
        names = _candidates(book.sheet_names, request)
        for name in names:
            cells = _filled(_rows(book, name))
            is_table = len(cells) > 1 and any(len(row) > 1 for row in cells.values())
            if is_table or (cells and name == names[-1]):
                _warn_of_others(name, book.sheet_names, names, request)
                return Source.of_bytes(_text(cells).encode(), "Excel workbook")
    raise FileError(f"the workbook has no table on the sheet {listed(names)}.")


def _role(name: str) -> str | None:
    roles = (role for role, pattern in _ROLES.items() if pattern.search(name))
    return next(roles, "table" if _TAXA.search(name) else None)


def _candidates(names: list[str], request: Request) -> list[str]:
    """The sheets to try, in order."""
    argument, sheet, is_shared = request
    if sheet is not None:
        return [_named(names, sheet)]
    own = [name for name in names if _role(name) == argument]
    if is_shared and argument != "table" and len(names) > 1:
        if not own:
            raise FileError(
                f"nothing shows which of the sheets {listed(names)} is meant. Pass "
                f"{argument}=(path, sheet)."
            )
        return own
    if own and (is_shared or _role(names[0]) is not None):
        return own
    unclaimed = [name for name in names if _role(name) is None]
    return unclaimed if is_shared and unclaimed else names


def _named(names: list[str], sheet: Any) -> str:
    if isinstance(sheet, Integral) and -len(names) <= int(sheet) < len(names):
        return names[int(sheet)]
    for name in names:  # Excel ignores the case of these names too
        if isinstance(sheet, str) and name.strip().lower() == sheet.strip().lower():
            return name
    raise FileError(f"there is no sheet {sheet!r}. Pass one of {listed(names)}.")


def _warn_of_others(
    name: str, names: list[str], candidates: list[str], request: Request
) -> None:
    """Name the sheets that are neither found empty nor meant for another argument."""
    tried = candidates[: candidates.index(name) + 1]
    others = [x for x in (candidates if request.is_shared else names) if x not in tried]
    if others and request.sheet is None:
        warn(
            f"Only the sheet {name!r} is read, and not {listed(others)}. To choose, "
            f"pass {request.argument}=(path, sheet)."
        )


def _rows(book: Any, name: str) -> Iterator[Sequence[Any]]:
    if book.engine == "xlrd":  # whose sheets have at most 65,536 x 256 cells
        frame = book.parse(name, header=None, dtype=object, na_filter=False)
        return frame.fillna("").itertuples(index=False, name=None)
    sheet = book.book[name]
    sheet.reset_dimensions()  # or every row is padded to the size that it declares
    return sheet.iter_rows(values_only=True)


def _filled(rows: Iterable[Sequence[Any]]) -> Cells:
    cells, count = {}, 0
    for i, row in enumerate(rows):
        require_few_cells(count := count + len(row))
        if i >= _MOST_ROWS:
            raise FileError(f"a sheet has over {_MOST_ROWS:,} rows, so it is damaged.")
        if filled := {j: x for j, x in enumerate(row) if x is not None and x != ""}:
            cells[i] = filled
    return cells


def _text(cells: Cells) -> str:
    """Without the empty columns, so that one far cell costs little."""
    columns = sorted(set().union(*cells.values()))
    require_few_cells(len(cells) * len(columns))
    writer = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
    text.write("sep=\t\n")
    previous = -1
    for i, row in cells.items():
        text.write("\n" * min(i - previous - 1, _LONGEST_GAP))
        writer.writerow([_plain(row.get(j)) for j in columns])
        previous = i
    return text.getvalue()


def _plain(value: Any) -> Any:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return None if value in _ERRORS else value
