"""The encoding, the separator and the first rows of delimited text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice, tee
from typing import IO, Any, NamedTuple, TypeVar

from .._checks.optional import require
from ._numbers import is_number
from ._source import FileError, Source

T = TypeVar("T")
_MOST_LINES, _FEWEST_LINES, _ENOUGH_TEXT = 100, 12, 10_000
_LONGEST_LINE = 2**26
_SEPARATORS = "\t,;| "


class Row(NamedTuple):
    cells: list[str]  # without the empty ones at the end
    first_line: int  # counted from zero
    next_line: int
    width: int  # with the empty cells at the end
    is_quoted: bool  # whether its first cell is

    @property
    def names(self) -> list[str]:
        return list(map(str.strip, self.cells))

    @property
    def keys(self) -> list[str]:
        """The names, for comparing with a format's."""
        return list(map(str.lower, self.names))

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#")


@dataclass(frozen=True)
class Delimited:
    source: Source
    encoding: str
    separator: str
    head: list[Row]  # the first rows that are not empty
    width: int  # the most cells in one of them

    @property
    def usual_width(self) -> int:
        rows = [row for row in self.head if not row.is_comment] or self.head
        counts = Counter(len(row.cells) for row in rows)
        return max(counts, key=lambda width: (counts[width] * min(width, 3), width))

    @cached_property
    def _top_keys(self) -> list[tuple[Row, list[str]]]:
        """Signatures look at these rows, and at only the two ends of a long one."""
        rows = [row for row in self.head if row.is_comment][-_FEWEST_LINES:]
        rows += [row for row in self.head if not row.is_comment][:_FEWEST_LINES]
        ends = (row.cells[:50] + row.cells[50:][-50:] for row in rows)
        keys = ([cell.strip().lower() for cell in cells] for cells in ends)
        return list(zip(rows, keys, strict=True))

    def find(self, fits: Callable[[list[str]], bool]) -> Row | None:
        """A row near the top whose cells, stripped and in lower case, fit."""
        return next((row for row, keys in self._top_keys if fits(keys)), None)

    def rows(self, first_line: int) -> Iterator[Row]:
        """Those that are not empty, one by one, for a format whose rows are ragged."""
        with _text(self.source, self.encoding) as stream:
            lines = iter(partial(_next_line, stream), "")
            rows = _split(lines, self.separator)
            first_line = max(first_line, self.head[0].first_line)
            yield from (row for row in rows if row.first_line >= first_line)

    def chunks(self, first_line: int, length: int) -> Iterator[Any]:
        """Frames of text with columns from zero, and line numbers as their index."""
        pd = require("pandas", "io")
        options: dict[str, Any] = {
            "header": None,
            "names": range(self.width + 1),
            "index_col": False,
        }
        options |= {"dtype": object, "na_filter": False}
        options |= {
            "sep": self.separator,
            "skipinitialspace": True,
            "low_memory": False,
        }
        options |= {"skip_blank_lines": False, "chunksize": length}
        with _text(self.source, self.encoding) as stream:
            for _ in range(first_line):
                stream.readline()
            try:
                for frame in pd.read_csv(_Fitted(stream, self), **options):
                    frame.index += first_line + 1
                    yield frame
            except pd.errors.ParserError as error:
                raise FileError(_explained(str(error), first_line)) from None

    def blocks(self, first_line: int, size: int) -> Iterator[tuple[Any, list[str]]]:
        """The numbers and the text of lines, without the empty cells at their ends."""
        with _text(self.source, self.encoding) as stream:
            for _ in range(first_line):
                stream.readline()
            while block := stream.read(size) + _next_line(stream):
                lines = [line.rstrip(self.separator) for line in block.split("\n")]
                if places := [
                    k for k, line in enumerate(lines, first_line + 1) if line
                ]:
                    yield places, list(filter(None, lines))
                first_line += len(lines) - 1


def _next_line(stream: IO[str]) -> str:
    if len(line := stream.readline(_LONGEST_LINE)) == _LONGEST_LINE:
        raise FileError(f"a line is longer than the limit of {_LONGEST_LINE:,} bytes.")
    return line


class _Fitted:
    """A stream without the surplus separators that would make pandas refuse a line."""

    def __init__(self, stream: IO[str], text: Delimited) -> None:
        self._stream, self._mark = stream, text.separator

    def read(self, size: int) -> str:
        block = self._stream.read(size) + _next_line(self._stream)
        if "\0" in block:
            raise FileError("it holds zero bytes, so it is damaged or is not text.")
        if 2 * self._mark + "\n" in block:
            return "\n".join(line.rstrip(self._mark) for line in block.split("\n"))
        return block

    def __iter__(self) -> Iterator[str]:
        return iter(self._stream)


def _explained(message: str, first_line: int) -> str:
    if found := re.search(r"in line (\d+), saw (\d+)", message):
        return (
            f"line {int(found[1]) + first_line} has {found[2]} cells, more than the "
            "header. Quote any cell that holds the separator."
        )
    if found := re.search(r"inside string starting at row (\d+)", message):
        return (
            f"line {int(found[1]) + first_line + 1} opens a quote that is never closed."
        )
    return f"it cannot be split into cells ({message.strip()})."


@contextmanager
def _text(source: Source, encoding: str) -> Iterator[IO[str]]:
    with io.TextIOWrapper(source.open(), encoding) as stream:  # any line end becomes \n
        yield stream


def read_text(source: Source, has_numbers: bool, read: Callable[[Delimited], T]) -> T:
    """Apply `read`, again in the next encoding if a byte does not fit."""
    for encoding in source.encodings:
        try:
            return read(_recognise(source, encoding, has_numbers))
        except UnicodeError:
            continue
    raise FileError(f"it starts as {encoding} text, but is damaged or cut short.")


def _recognise(source: Source, encoding: str, has_numbers: bool) -> Delimited:
    with _text(source, encoding) as stream:
        lines = list(_first_lines(stream))
    if any("\0" in line for line in lines):
        raise FileError(
            "it is not text, BIOM, a QIIME 2 artifact or an Excel workbook, plain or "
            "gzipped. Export it as one of these."
        )
    if lines and (stated := re.fullmatch(r'"?sep=(.)"?\1*\n', lines[0], re.IGNORECASE)):
        separator, lines[0] = stated[1], "\n"
    else:
        separator = _separator(lines, has_numbers)
    if not (head := list(_split(lines, separator))):
        raise FileError("it is empty.")
    width = max(len(row.cells) for row in head)
    return Delimited(source, encoding, separator, head, width)


def _first_lines(stream: IO[str]) -> Iterator[str]:
    count = size = 0
    while line := _next_line(stream):
        yield line
        size += len(line)
        count += bool(line.strip(_SEPARATORS + "\n")) and not line.startswith("#")
        if count >= (_FEWEST_LINES if size > _ENOUGH_TEXT else _MOST_LINES):
            return
        if size > 4 * _LONGEST_LINE or (size > 100 * _ENOUGH_TEXT and not count):
            return


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    lines, copies = tee(lines)
    reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0
    try:
        for cells in reader:
            width, texts = len(cells), list(islice(copies, reader.line_num - line))
            while cells and not cells[-1].strip():
                cells.pop()
            if cells:
                yield Row(cells, line, reader.line_num, width, texts[0].startswith('"'))
            line = reader.line_num
    except csv.Error:
        raise FileError(
            f"line {line + 1} opens a quote that is never closed."
        ) from None


def _separator(lines: list[str], has_numbers: bool) -> str:
    lines = [line[:2000] for line in lines if line.strip()][-40:]
    present = [mark for mark in _SEPARATORS[:-1] if any(mark in line for line in lines)]
    if 2 * sum("\t" in line for line in lines) > len(lines):
        return "\t"

    def merit(mark: str) -> tuple[int, ...]:
        rows = [row.cells for row in _split(lines, mark) if len(row.cells) > 1]
        numbers = sum(sum(map(is_number, islice(cells, 1, 12))) for cells in rows)
        widths = Counter(map(len, rows))
        return numbers * has_numbers, len(rows), max(widths.values(), default=0)

    best = max(present or "\t", key=merit)
    # Spaces and bars also occur within names and lineages.
    is_poor = not merit(best)[0] if has_numbers else 2 * merit(best)[1] <= len(lines)
    return " " if is_poor and merit(" ") > merit(best) and _is_even(lines) else best


def _is_even(lines: list[str]) -> bool:
    widths = Counter(len(row.cells) for row in _split(lines, " "))
    return max(widths.values(), default=0) >= 0.6 * len(lines) and max(widths) > 1
