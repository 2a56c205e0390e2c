"""QIIME's text tables."""

from dataclasses import replace

from . import _vocabulary as words
from ._delimited import Delimited, Row
from ._layout import Layout
from ._metadata import typed
from ._sheet import Sheet
from ._table import Table
from ._text_table import Hints, read_laid_out


def classic_header(text: Delimited) -> Row | None:
    return text.find(lambda names: names[0] in ("#otu id", "#otuid"))


def bar_plot_header(text: Delimited) -> Row | None:
    def fits(names: list[str]) -> bool:
        return names[0] == "index" and any(map(words.CLADE_LABEL.fullmatch, names))

    return text.find(fits)


def read_bar_plot(text: Delimited, header: Row, hints: Hints) -> Table:
    """A row for each sample: its id, the taxa of one level, and then its metadata."""
    names = header.names
    kinds = words.CLADE_LABEL, words.UNCLASSIFIED
    taxa = [k for k, x in enumerate(names) if any(kind.fullmatch(x) for kind in kinds)]
    others = sorted(set(range(1, len(names))).difference(taxa))
    layout = Layout(header.next_line, names, 0, taxa, kept=others, samples="rows")
    table, notes = read_laid_out(text, layout, hints)
    if not others:
        return table
    cells = notes[others].map(str.strip).set_axis(table.rows)
    cells = cells.set_axis([names[k] for k in others], axis=1)
    sheet = Sheet(
        cells, separator=text.separator, are_numbers_plain=text.separator != ";"
    )
    return replace(table, metadata=typed(sheet, cells, list(range(len(others)))))
