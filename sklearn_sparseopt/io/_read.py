"""From files to a table, its metadata and its taxonomy."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from .._checks.notices import listed, warn
from .._checks.optional import require
from .._checks.parameters import check_parameters, one_of
from . import _tidy as tidy
from ._files import Files
from ._formats import read_taxonomy
from ._metadata import typed
from ._ranks import cleaned, doubt_of_places, level_of
from ._sheet import Sheet, by_id, read_sheet
from ._source import FileError, naming
from ._stacked import unstacked, warn_of_multiples, without_strata
from ._table import Table, require_distinct
from ._taxonomy import lineages_in
from ._text_table import Hints

_RULES = {"samples": one_of("auto", "rows", "columns")}


def read_counts(
    table: Any,
    *,
    metadata: Any = None,
    taxonomy: Any = None,
    rank: str | None = None,
    samples: str = "auto",
) -> Bunch:
    """Read a table of counts or proportions, and join its metadata and taxonomy by id.

    The format is recognised from the content. What is ambiguous gets a ``ValueError``
    that names the place and a remedy. This needs the ``io`` extra.

    Parameters
    ----------
    table : path, open file or (path, sheet)
        Delimited text, an Excel workbook, BIOM (JSON or HDF5), or a QIIME 2 ``.qza``.
        It may be gzipped. The tables of QIIME, mothur, MetaPhlAn, HUMAnN, Bracken and
        Emu are known. A workbook's sheet is given by its name, or its place from 0.
    metadata : path, open file, (path, sheet) or DataFrame, default=None
        A row for each sample. Only samples that are in both are kept, and a warning
        names the others. It replaces the table's own.
    taxonomy : path, open file, (path, sheet), Series or DataFrame, default=None
        A lineage, or a column for each rank, for each taxon; or the output of SINTAX
        or RDP. It replaces the table's own.
    rank : str, default=None
        Such as ``"genus"``, which is found by its header or its prefix. Of stacked
        ranks, as MetaPhlAn writes them, this one is read; None means every clade that
        has none below it. In any other table, taxa are added up to it.
    samples : {"auto", "rows", "columns"}, default="auto"
        Where the samples are in a text table or a workbook, if nothing in it shows.

    Returns
    -------
    study : Bunch
        ``counts`` is a DataFrame with samples in rows and text labels. Its columns are
        sparse if it has 25 million cells or more, and two thirds are zeros.
        ``metadata`` is a DataFrame with the same rows, or None. ``taxonomy`` is a
        Series of lineages with an entry for each column, or None. ``format`` names
        the table's format, such as ``"BIOM"`` or ``"mothur shared"``. ``dropped``
        lists the columns, and the rows of totals, that were not used.

    Examples
    --------
    >>> from io import StringIO
    >>> from sklearn_sparseopt.io import read_counts
    >>> table = StringIO("OTU ID;007;008\\notu1;12;0\\notu2;3;5\\n")
    >>> study = read_counts(table, metadata=StringIO("id;pH\\n008;6,5\\n007;7,1\\n"))
    >>> study.counts.join(study.metadata)
         otu1  otu2   pH
    007    12     3  7.1
    008     0     5  6.5
    """
    check_parameters("read_counts", {"samples": samples}, _RULES)
    level, pd = level_of(rank), require("pandas", "io")
    files = Files(table=table, metadata=metadata, taxonomy=taxonomy)
    with naming(metadata, "metadata"):
        people = files.sheet("metadata", read_sheet)
    with naming(taxonomy, "taxonomy"):
        clades = files.sheet("taxonomy", read_taxonomy)
    hints = Hints(
        samples, *(sheet.ids if sheet else set() for sheet in (people, clades))
    )
    with naming(table, "table"):
        found, is_one_rank = _checked(files.table(hints), level)
    if clades:
        with naming(taxonomy, "taxonomy"):
            found = _with_taxonomy(found, clades)
            if not is_one_rank:
                found, is_one_rank = _counted_once(found, level)
    warn_of_multiples(found)
    with naming(table, "table"):
        if level is not None:
            _warn_of_nameless_ranks(found)
            found = found if is_one_rank else tidy.merged(found, level)
    with naming(metadata, "metadata"):
        found = _with_metadata(found, people) if people else found
    lineages = found.lineages
    return Bunch(
        counts=found.frame(),
        metadata=None if found.metadata is None else found.metadata.loc[found.rows],
        taxonomy=None
        if lineages is None
        else pd.Series(lineages, found.columns, name="taxonomy"),
        format=found.format,
        dropped=list(found.dropped),
    )


def _checked(table: Table, level: int | None) -> tuple[Table, bool]:
    """The checks that hold for every format. Also whether its ranks were stacked."""
    table = without_strata(tidy.without_named_totals(table))
    if not all(table.values.shape):
        raise FileError("it has no counts.")
    table, is_one_rank = _counted_once(tidy.with_own_lineages(table), level)
    _require_ids(table := tidy.without_sums(table))
    tidy.warn_of_variables(table)
    return table, is_one_rank


def _counted_once(table: Table, level: int | None) -> tuple[Table, bool]:
    """Also whether its ranks were stacked, so that only one is left."""
    one_rank = unstacked(table, level)
    return (table, False) if one_rank is None else (one_rank, True)


def _require_ids(table: Table) -> None:
    for ids, kind in (table.rows, "sample"), (table.columns, "taxon"):
        for k in np.flatnonzero(ids == "")[:1]:
            place = f"after {ids[k - 1]!r}" if k else "that comes first"
            raise FileError(f"the {kind} {place} has no id. Give it one, or remove it.")
        require_distinct(ids, kind)


def _warn_of_nameless_ranks(table: Table) -> None:
    lineages = [] if table.lineages is None else table.lineages
    if doubt := doubt_of_places(lineages, table.levels):
        warn(
            "The lineages do not name their ranks, so rank= counts from the kingdom "
            f"down, but {doubt}. Pass a taxonomy with a named column for each rank."
        )


def _with_taxonomy(table: Table, sheet: Sheet) -> Table:
    frame, _ = by_id(sheet, table.columns, table.has_taxon_ids, "taxon")
    lineages, levels, unused = lineages_in(frame)
    lineages = lineages.reindex(table.columns)
    if len(missing := table.columns[lineages.isna()]):
        warn(
            f"The taxonomy lacks {len(missing)} of the table's taxa: {listed(missing)}."
        )
    lineages = cleaned(lineages.fillna("").to_numpy(object))
    return replace(table, lineages=lineages, levels=levels).without(unused)


def _with_metadata(table: Table, sheet: Sheet) -> Table:
    frame, places = by_id(sheet, table.rows, table.has_sample_ids, "sample")
    is_known = table.rows.isin(frame.index)
    if len(missing := table.rows[~is_known]):
        warn(
            f"The metadata lacks {len(missing)} of the table's samples, which are left "
            f"out: {listed(missing)}."
        )
    if len(missing := frame.index[~frame.index.isin(table.rows)]):
        warn(
            f"The table lacks {len(missing)} of the metadata's samples, which are left "
            f"out: {listed(missing)}."
        )
    table = table.keep(is_known, 0)
    return replace(table, metadata=typed(sheet, frame.loc[table.rows], places))
