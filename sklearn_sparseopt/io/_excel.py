"""A workbook's sheet as delimited text, so that one reader recognises both."""

from .._checks.notices import listed, warn
from .._checks.optional import require
from ._source import FileError, Source, parsing

_MOST_CELLS = 50_000_000  # each becomes a Python object


def as_text(source: Source) -> Source:
    if source.kind not in ("zip", "excel"):
        return source
    pd, engine = require("pandas", "io"), "openpyxl" if source.kind == "zip" else "xlrd"
    require(engine, "io")
    with parsing("Excel"), source.open() as file, pd.ExcelFile(file, engine) as book:
        for k, name in enumerate(book.sheet_names):
            if engine == "openpyxl":
                _require_few_cells(book.book[name].max_row, book.book[name].max_column)
            cells = pd.read_excel(
                book, name, header=None, dtype=object, na_filter=False
            )
            if min(cells.shape) > 1 or (cells.size and name == book.sheet_names[-1]):
                if others := book.sheet_names[k + 1 :]:
                    warn(f"Only the sheet {name!r} is read, and not {listed(others)}.")
                text = "sep=\t\n" + cells.to_csv(sep="\t", header=False, index=False)
                return Source.of_bytes(text.encode(), are_numbers_plain=True)
    raise FileError("the workbook has no table.")


def _require_few_cells(height: int | None, width: int | None) -> None:
    if (height or 1) * (width or 1) > _MOST_CELLS:
        raise FileError(
            f"a sheet declares {height:,} x {width:,} cells, beyond the limit of "
            f"{_MOST_CELLS:,}. Save it as CSV."
        )
