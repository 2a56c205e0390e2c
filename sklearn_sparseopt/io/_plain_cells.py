"""The quick way through a table's body, for even rows whose cells leave no doubt.

A frame would cost as much for each column as for a thousand cells. So NumPy parses a
block of whole numbers, and pandas, whose fractions are quicker, gets one long column.
"""

import csv
import io
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from .._checks.optional import require
from .._typing import Matrix
from ._delimited import Delimited
from ._layout import Layout
from ._table import Body, narrowed

_UNUSED = "\1"


class NotPlainError(Exception):
    """The cells must be read as text."""


def plain_pieces(
    text: Delimited, layout: Layout, mark: str | None, size: int
) -> Iterator[Body]:
    """In blocks of `size` characters. Without a `mark`, only integers are plain."""
    counts, separator, pd = layout.counts, text.separator, require("pandas", "io")
    if separator in (mark, " ") or counts[-1] - counts[0] >= len(counts):
        raise NotPlainError
    others = [*range(counts[0]), *range(counts[-1] + 1, len(layout.header or ()))]
    for places, lines in text.blocks(layout.first_line, size):
        notes, lines = _split(lines, separator, counts[0], len(others) - counts[0])
        try:
            values = (
                _fractions(lines, separator, mark)
                if mark
                else _integers(lines, separator)
            )
        except (ValueError, OverflowError):
            raise NotPlainError from None
        if values.shape != (len(lines), len(counts)):
            raise NotPlainError
        frame = pd.DataFrame(
            dict(zip(others, notes, strict=True)), places, dtype=object
        )
        yield Body(_small(values), frame, None, np.zeros(len(counts), dtype=bool))


def _split(
    lines: list[str], separator: str, n_before: int, n_after: int
) -> tuple[list[list[str]], list[str]]:
    """The columns on either side of the counts, and the lines without them."""
    before, after = [], []
    if any('"' in line for line in lines):
        lines, inner = _unquoted(lines, separator), _UNUSED
    else:
        inner = separator
    # Lists of pairs would set off the garbage collector.
    for _ in range(n_before):
        parts = list(chain.from_iterable(line.partition(inner) for line in lines))
        before.append(parts[::3])
        lines = parts[2::3]
    for _ in range(n_after):
        parts = list(chain.from_iterable(line.rpartition(inner) for line in lines))
        after.append(parts[2::3])
        lines = parts[::3]
    if not all(lines):
        raise NotPlainError
    if inner != separator:
        if any(separator in line for line in lines):
            raise NotPlainError
        lines = [line.replace(inner, separator) for line in lines]
    return before + after[::-1], lines


def _unquoted(lines: list[str], separator: str) -> list[str]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        found = [_UNUSED.join(cells) for cells in reader]
    except csv.Error:
        raise NotPlainError from None
    if len(found) != len(lines):  # a cell spans lines
        raise NotPlainError
    return found


def _integers(lines: list[str], separator: str) -> Matrix:
    # Older versions of NumPy would round a fraction.
    if any("." in line or "e" in line or "E" in line for line in lines):
        raise NotPlainError
    return np.loadtxt(lines, np.int64, None, separator, ndmin=2)


def _fractions(lines: list[str], separator: str, mark: str) -> Matrix:
    """Each line ends in -1, which is no count, to show that it has its length."""
    cells = f"{separator}-1{separator}".join([*lines, ""]).encode()
    if b"\0" in cells or _UNUSED.encode() in cells:
        raise NotPlainError
    options: dict[str, Any] = {
        "header": None,
        "lineterminator": separator,
        "sep": _UNUSED,
    }
    options |= {
        "na_filter": False,
        "skip_blank_lines": False,
        "quoting": csv.QUOTE_NONE,
    }
    read = require("pandas", "io").read_csv
    frame = read(io.BytesIO(cells), dtype=np.float64, decimal=mark, **options)
    values = frame.to_numpy().reshape(len(lines), -1)
    if (values[:, -1] != -1).any():
        raise NotPlainError
    return values[:, :-1]


def _small(values: Matrix) -> Matrix:
    """A small type spares memory until the blocks are joined."""
    if not 0 <= values.min() <= (largest := values.max()) < np.inf:
        raise NotPlainError
    if largest >= 2**31:
        return narrowed(values)
    whole = values.astype(np.int32)
    return whole if values.dtype.kind == "i" or (whole == values).all() else values
