"""The formats of text that are known, and the general reader for what is left.

A signature looks at a file's first rows, and returns the row that shows the format,
or None. For most formats that is the header. The first signature that fits wins.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, NoReturn

from . import _classifiers as classifiers
from . import _mothur as mothur
from . import _profilers as profilers
from . import _qiime as qiime
from ._delimited import Delimited, Row
from ._sheet import Sheet, read_sheet
from ._source import FileError
from ._table import Table
from ._text_table import Hints, read_general

Signature = Callable[[Delimited], Row | None]


class TableFormat(NamedTuple):
    name: str
    signature: Signature
    read: Callable[[Delimited, Row, Hints], Table]


class TaxonomyFormat(NamedTuple):
    name: str
    signature: Signature
    read: Callable[[Delimited, Row], Sheet]


def _as_general(text: Delimited, header: Row, hints: Hints) -> Table:
    """For a format that people edit freely, and that has no columns of its own."""
    return read_general(text, hints)


TABLES = [
    TableFormat("mothur shared", mothur.shared_header, mothur.read_shared),
    TableFormat("mothur count_table", mothur.count_header, mothur.read_count_table),
    TableFormat("mothur tax.summary", mothur.summary_header, mothur.read_summary),
    TableFormat("QIIME 2 bar plot", qiime.bar_plot_header, qiime.read_bar_plot),
    TableFormat("QIIME classic", qiime.classic_header, _as_general),
    TableFormat("MetaPhlAn", profilers.profile_header, profilers.read_profile),
    TableFormat("MetaPhlAn", profilers.metaphlan_row, _as_general),
    TableFormat("HUMAnN", profilers.humann_header, profilers.read_humann),
    TableFormat("Bracken", profilers.bracken_header, profilers.read_bracken),
    TableFormat("Emu", profilers.emu_header, profilers.read_emu),
    TableFormat("Kraken report", profilers.kraken_row, profilers.refuse_kraken),
]
TAXONOMIES = [
    TaxonomyFormat("SINTAX", classifiers.sintax_row, classifiers.read_sintax),
    TaxonomyFormat("RDP", classifiers.rdp_row, classifiers.read_rdp),
]


def read_table(text: Delimited, hints: Hints) -> Table:
    for name, signature, read in TABLES:
        if row := signature(text):
            return replace(read(text, row, hints), format=name)
    for name, signature, _ in TAXONOMIES:
        if signature(text):
            _refuse_as_table(name)
    table = read_general(text, hints)
    return replace(table, format=text.source.container or "delimited text")


def _refuse_as_table(name: str) -> NoReturn:
    raise FileError(
        f"this is the {name} classifier's output, which has no counts. Pass it as "
        "taxonomy=, beside the count table."
    )


def read_taxonomy(text: Delimited) -> Sheet:
    for _, signature, read in TAXONOMIES:
        if row := signature(text):
            return read(text, row)
    return read_sheet(text)
