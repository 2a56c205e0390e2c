"""The files that a call names, each handed to the reader of its kind."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any

from .._checks.optional import require
from ._biom import read_biom
from ._delimited import Delimited, read_text
from ._excel import Request, as_text
from ._formats import read_table
from ._sheet import Sheet
from ._source import FileError, Source, file_and_sheet, load, unzipped
from ._table import Table
from ._text_table import Hints

# The file that each argument takes from a QIIME 2 artifact.
_MEMBERS = {
    "table": "feature-table.biom",
    "metadata": "*.tsv",
    "taxonomy": "taxonomy.tsv",
}


class Files:
    """The arguments of a call. A workbook may serve several, and is loaded once."""

    def __init__(self, **arguments: Any) -> None:
        self._given = {name: file_and_sheet(x) for name, x in arguments.items()}
        self._loaded: dict[Any, Source] = {}

    def table(self, hints: Hints) -> Table:
        if (source := self._source("table")).kind == "text":
            return read_text(source, True, partial(read_table, hints=hints))
        return read_biom(source)

    def sheet(self, argument: str, read: Callable[[Delimited], Sheet]) -> Sheet | None:
        pd, (file, _) = require("pandas", "io"), self._given[argument]
        if file is None or isinstance(file, pd.Series | pd.DataFrame):
            return None if file is None else Sheet.of_frame(file)
        if (source := self._source(argument)).kind != "text":
            raise FileError("delimited text or a workbook is needed, and this is BIOM.")
        return read_text(source, False, read)

    def _key(self, argument: str) -> Any:
        file, _ = self._given[argument]
        is_path = isinstance(file, str | os.PathLike)
        return os.path.abspath(os.path.expanduser(file)) if is_path else id(file)

    def _source(self, argument: str) -> Source:
        (file, sheet), key = self._given[argument], self._key(argument)
        if key not in self._loaded:
            self._loaded[key] = load(file)
        is_shared = list(map(self._key, self._given)).count(key) > 1
        source = unzipped(self._loaded[key], _MEMBERS[argument])
        return as_text(source, Request(argument, sheet, is_shared))
