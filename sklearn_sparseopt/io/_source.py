"""A file's bytes, unpacked in memory and within limits."""

import codecs
import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from typing import IO, Any

MOST_BYTES = 2**31
MOST_SAMPLES_OR_TAXA = 20_000_000
MOST_CELLS = 50_000_000  # of a sheet, where each becomes a Python object
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DAMAGE = EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile
_SIGNATURES = {b"\x89HDF": "hdf5", b"\xd0\xcf\x11\xe0": "excel", b"PK": "zip"}


class FileError(ValueError):
    """A fault in a file. `naming` adds which file."""


@dataclass(frozen=True)
class Source:
    open: Callable[[], IO[bytes]]  # from the start, each time
    container: str | None = None  # what it was taken from, unless it is the file

    @classmethod
    def of_bytes(cls, data: bytes, container: str | None = None) -> "Source":
        return cls(partial(io.BytesIO, data), container)

    @property
    def are_numbers_plain(self) -> bool:
        """Whether we wrote them, so that 1.230 is no doubt."""
        return self.container == "Excel workbook"

    def start(self, length: int) -> bytes:
        with self.open() as stream:
            return stream.read(length)

    @property
    def kind(self) -> str:
        start = self.start(256)
        for signature, kind in _SIGNATURES.items():
            if start.startswith(signature) and (kind != "zip" or start[2:3] < b"\t"):
                return kind
        text = start.decode(self.encodings[0], "ignore")
        return "json" if text.lstrip().startswith("{") else "text"

    @property
    def encodings(self) -> list[str]:
        """Those to try. Text that is not Unicode is nearly always Windows'."""
        start = self.start(256)
        if found := [name for bom, name in _BOMS.items() if start.startswith(bom)]:
            return found[:1]
        even, odd = start[::2].count(0), start[1::2].count(0)
        if 4 * max(even, odd) > len(start):
            return ["utf-16-le" if odd > even else "utf-16-be"]
        return ["utf-8-sig", "cp1252", "latin-1"]


def file_and_sheet(given: Any) -> tuple[Any, Any]:
    is_pair = isinstance(given, tuple) and len(given) == 2
    return given if is_pair else (given, None)


@contextmanager
def naming(given: Any, argument: str) -> Iterator[None]:
    """Start the message of any fault with the file that has it."""
    file, sheet = file_and_sheet(given)
    name = file if isinstance(file, str | os.PathLike) else getattr(file, "name", None)
    place = argument if name is None else f"{argument} {str(name)!r}"
    place += "" if sheet is None else f", sheet {sheet!r}"
    try:
        yield
    except FileError as error:
        raise ValueError(f"In {place}: {error}") from None
    except _DAMAGE as error:
        raise ValueError(
            f"In {place}: the archive is damaged or cut short ({error}). Fetch it "
            "again."
        ) from None


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Libraries answer a damaged file with errors of every type."""
    try:
        yield
    except (FileError, ImportError, MemoryError):
        raise
    except Exception as error:
        raise FileError(
            f"this is not a valid {kind} file ({type(error).__name__}: "
            f"{str(error)[:200].strip()}). Export it again."
        ) from error


def load(given: Any) -> Source:
    """A path or an open file, gunzipped."""
    if isinstance(given, str | os.PathLike):
        path = Path(given).expanduser()
        require_size(size := path.stat().st_size)
        source = Source(lambda: path.open("rb"))
    elif hasattr(given, "read"):
        data = given.read(MOST_BYTES + 1)
        require_size(size := len(data))
        source = Source.of_bytes(data.encode() if isinstance(data, str) else data)
    else:
        raise FileError(
            "a path, an open file or a pair (path, sheet) is needed, not a "
            f"{type(given).__name__}."
        )
    return _gunzipped(source, size) if source.start(2) == b"\x1f\x8b" else source


def require_size(size: int) -> None:
    if size > MOST_BYTES:
        raise FileError(
            f"it unpacks to more than the limit of {MOST_BYTES / 2**30:g} GiB. Save it "
            "as a sparse HDF5 BIOM table, or split it."
        )


def require_shape(shape: Any) -> None:
    if max(shape) > MOST_SAMPLES_OR_TAXA:
        raise FileError(
            f"it declares the shape {tuple(map(int, shape))}, beyond the limit of "
            f"{MOST_SAMPLES_OR_TAXA:,} samples or taxa. It is probably damaged."
        )


def require_few(count: int) -> None:
    """`count` is of the samples or taxa that are read so far."""
    if count > MOST_SAMPLES_OR_TAXA:
        raise FileError(
            f"it goes beyond the limit of {MOST_SAMPLES_OR_TAXA:,} samples or taxa. "
            "Filter it, or split it."
        )


def require_few_cells(count: int) -> None:
    if count > MOST_CELLS:
        raise FileError(
            f"a sheet goes beyond the limit of {MOST_CELLS:,} cells. Remove what lies "
            "far from the table, or save a count table as CSV."
        )


class _Gzip(gzip.GzipFile):
    """Unlike its base, it closes the stream that it is given."""

    def __init__(self, source: Source) -> None:
        self._packed = source.open()
        super().__init__(fileobj=self._packed, mode="rb")

    def close(self) -> None:
        super().close()
        self._packed.close()


def _gunzipped(packed: Source, size: int) -> Source:
    source = Source(partial(_Gzip, packed))  # type: ignore[arg-type]
    if 1032 * size > MOST_BYTES:  # deflate's best ratio; the stated size may be false
        with source.open() as stream:
            while stream.read(2**22):
                require_size(stream.tell())
    return source


def unzipped(source: Source, member: str) -> Source:
    """The one file of an archive, or the `member` of a QIIME 2 artifact's data."""
    if source.kind != "zip":
        return source
    with parsing("zip"), source.open() as stream, zipfile.ZipFile(stream) as archive:
        sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
        require_size(sum(sizes.values()))
        if "xl/workbook.xml" in sizes:
            return source
        names = [
            name for name in sizes if not fnmatch(name, "__MACOSX/*") and sizes[name]
        ]
        found = [
            n for n in names if fnmatch(n, f"*/data/{member}") and n.count("/") == 2
        ]
        container = "QIIME 2 artifact" if found else None
        if len(found := found or names) != 1:
            raise FileError(
                f"the archive is neither an Excel workbook nor a QIIME 2 artifact with "
                f"data/{member}. Pass the file itself."
            )
        with archive.open(found[0]) as entry:  # it stops at the declared size
            data = b"".join(iter(partial(entry.read, 2**22), b""))
        return Source.of_bytes(data, container)
