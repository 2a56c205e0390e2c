"""mothur's tables: ``.shared``, ``.count_table`` and ``.tax.summary``."""

import re
from array import array
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import sparse

from .._checks.notices import listed, warn
from ._delimited import Delimited, Row
from ._layout import Layout, without_notes
from ._source import FileError, require_few
from ._table import Table, text_index
from ._text_table import Hints, read_laid_out

_PAIR = re.compile(r"\s*(\d{1,9}),(\d{1,15})\s*", re.ASCII)
_SUMMARY = ["taxlevel", "rankid", "taxon", "daughterlevels", "total"]


def shared_header(text: Delimited) -> Row | None:
    return text.find(lambda names: "label" in names and "group" in names)


def read_shared(text: Delimited, header: Row, hints: Hints) -> Table:
    """A row for each sample, at each cut-off of the clustering."""
    names = header.names
    label, group = map(header.keys.index, ("label", "group"))
    counts = without_notes(
        names, (k for k in range(len(names)) if k not in (label, group))
    )
    layout = Layout(header.next_line, names, group, counts, samples="rows")
    try:
        table, cells = read_laid_out(text, layout, hints)
    except FileError:  # other cut-offs have other numbers of OTUs
        rows = (row for row in text.rows(header.next_line) if len(row.cells) > 3)
        rows = (row for row in rows if not row.is_comment and len(row.cells) > label)
        _require_one_cutoff((row.first_line + 1, row.cells[label]) for row in rows)
        raise
    _require_one_cutoff(cells[label].items())
    return table


def _require_one_cutoff(labels: Iterable[tuple[int, str]]) -> None:
    lines: dict[str, int] = {}
    for line, label in labels:
        lines.setdefault(label.strip(), line)
    lines.pop("label", None)  # the header may be repeated
    if len(lines) > 1:
        raise FileError(
            f"the label column has several cut-offs: {listed(list(lines))}, the second "
            f"from line {list(lines.values())[1]}. Keep one, as mothur's label= option "
            "does."
        )


def count_header(text: Delimited) -> Row | None:
    return text.find(lambda names: names[:2] == ["representative_sequence", "total"])


def read_count_table(text: Delimited, header: Row, hints: Hints) -> Table:
    """A row for each sequence: its name, its total, and its reads by sample."""
    names = header.names
    above = [row for row in text.head if row.first_line < header.first_line]
    below = [row for row in text.head if row.first_line > header.first_line]
    is_compressed = any(row.keys[0].startswith("#compressed") for row in above)
    # A full table has a cell for each sample, and its counts have no commas.
    is_compressed |= bool(below) and all(
        len(row.cells) > 2 and all(map(_PAIR.fullmatch, row.cells[2:])) for row in below
    )
    if is_compressed and len(names) > 2:
        table, totals = _read_compressed(text, header, _sample_numbers(above, names))
    else:
        counts = without_notes(names, range(2, len(names))) or [1]
        layout = Layout(header.next_line, names, 0, counts, samples="columns")
        table, notes = read_laid_out(text, layout, hints)
        if counts == [1]:  # no samples. As "total", this one would be dropped.
            return replace(table, rows=text_index(["all"]))
        totals = notes[1].tolist()
    sums = table.values.sum(axis=0).tolist()
    is_off = [
        x.isdecimal() and float(x) != y for x, y in zip(totals, sums, strict=True)
    ]
    if any(is_off):
        warn(
            f"The samples' reads of {listed(table.columns[is_off])} do not add up to "
            "the column 'total'. Samples may have been removed from the file."
        )
    return table


def _sample_numbers(above: list[Row], names: list[str]) -> dict[int, int]:
    """Each number's place. A comment lists them, with gaps if samples were picked."""
    places = {name: k for k, name in enumerate(names[2:])}
    pairs = (cell.lstrip("#").partition(",") for row in above for cell in row.names)
    stated = {
        int(number): places[name]
        for number, _, name in pairs
        if re.fullmatch("[0-9]{1,9}", number) and name in places
    }
    if len(stated) == len(names) - 2:
        return stated
    return {k + 1: k for k in range(len(names) - 2)}


def _read_compressed(
    text: Delimited, header: Row, places: dict[int, int]
) -> tuple[Table, list[str]]:
    """Only the samples with reads have a cell, which is "sample number,reads"."""
    samples, reads, starts = array("q"), array("q"), array("q", [0])
    taxa, totals = [], []
    for row in text.rows(header.next_line):
        if row.is_comment:
            continue
        for cell in row.cells[2:] if len(row.cells) > 1 else row.cells:
            if not (pair := _PAIR.fullmatch(cell)) or int(pair[1]) not in places:
                raise FileError(
                    f"line {row.first_line + 1} holds {cell[:60]!r}, where mothur's "
                    "compressed table has a sample's number, a comma and its reads. "
                    "Write the table again with count.seqs."
                )
            samples.append(places[int(pair[1])])
            reads.append(int(pair[2]))
        starts.append(len(reads))
        taxa.append(row.cells[0])
        totals.append("".join(row.cells[1:2]))
        require_few(len(taxa))
    parts = tuple(np.asarray(part, np.int64) for part in (reads, samples, starts))
    values = sparse.csc_array(parts, shape=(len(header.cells) - 2, len(taxa)))
    values.sum_duplicates()
    table = Table(values, text_index(header.cells[2:]), text_index(taxa))
    return table.without(header.names[1:2]), totals


def summary_header(text: Delimited) -> Row | None:
    return text.find(lambda names: names[:5] == _SUMMARY)


def read_summary(text: Delimited, header: Row, hints: Hints) -> Table:
    """Stacked ranks with bare names. The clade 0.1.2 is a member of 0.1."""
    names = header.names
    counts = without_notes(names, range(len(_SUMMARY), len(names)))
    layout = Layout(header.next_line, names, 1, counts, kept=[2], samples="columns")
    table, notes = read_laid_out(text, layout, hints)
    paths = {"0": ""}  # the root
    for code, name in zip(table.columns, notes[2], strict=True):
        if (above := paths.get(code.rpartition(".")[0])) is not None:
            paths[code] = f"{above};{name.strip()}".lstrip(";").replace('"', "")
        elif code != "0":
            raise FileError(
                f"the clade {code!r} of this mothur tax.summary is not below the row "
                "of its parent. Pass the file as mothur wrote it."
            )
    lineages = np.array([paths[code] for code in table.columns], object)
    table = replace(table, columns=text_index(lineages), lineages=lineages)
    return table.keep(lineages != "", 1)
