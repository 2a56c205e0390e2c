"""From files to a table, its metadata and its taxonomy."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from .._checks.notices import listed, warn
from .._checks.optional import require
from .._checks.parameters import check_parameters, one_of
from . import _tidy as tidy
from ._annotations import Sheet, by_id, lineages_in, read_sheet, typed
from ._biom import read_biom
from ._delimited import read_text
from ._excel import as_text
from ._source import FileError, naming, unpack
from ._table import Table, require_distinct
from ._text_table import Hints, read_table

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
    table : path or open file
        Delimited text (including QIIME classic, mothur and MetaPhlAn), an Excel
        workbook, BIOM (JSON or HDF5), or a QIIME 2 ``.qza``. It may be gzipped.
    metadata : path, open file or DataFrame, default=None
        A row for each sample. Only samples that are in both are kept, and a warning
        names the others.
    taxonomy : path, open file, Series or DataFrame, default=None
        A lineage, or a column for each rank, for each taxon. It replaces the table's
        own.
    rank : str, default=None
        Such as ``"genus"``. Of stacked ranks, as MetaPhlAn writes them, this one is
        read; None means the deepest. In any other table, taxa are added up to it.
    samples : {"auto", "rows", "columns"}, default="auto"
        Where the samples are in a text table or a workbook, if nothing in it shows.

    Returns
    -------
    study : Bunch
        ``counts`` is a DataFrame with samples in rows and text labels. Its columns are
        sparse if it has 25 million cells or more, and two thirds are zeros.
        ``metadata`` is a DataFrame with the same rows, or None. ``taxonomy`` is a
        Series of lineages with an entry for each column, or None.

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
    depth, pd = tidy.depth_of(rank), require("pandas", "io")
    with naming(metadata, "metadata"):
        people = None if metadata is None else read_sheet(metadata, "*.tsv")
    with naming(taxonomy, "taxonomy"):
        clades = None if taxonomy is None else read_sheet(taxonomy, "taxonomy.tsv")
    hints = Hints(
        samples, *(sheet.ids if sheet else set() for sheet in (people, clades))
    )
    with naming(table, "table"):
        found, depth = _tidied(_read_table(table, hints), depth)
    with naming(taxonomy, "taxonomy"):
        found = _with_taxonomy(found, clades) if clades else found
    with naming(table, "table"):
        found = found if depth is None else tidy.merged(found, depth)
    with naming(metadata, "metadata"):
        found = _with_metadata(found, people) if people else found
    lineages = found.lineages
    return Bunch(
        counts=found.frame(),
        metadata=None if found.metadata is None else found.metadata.loc[found.rows],
        taxonomy=None
        if lineages is None
        else pd.Series(lineages, found.columns, name="taxonomy"),
    )


def _read_table(given: Any, hints: Hints) -> Table:
    source = as_text(unpack(given, "feature-table.biom"))
    if source.kind == "text":
        return read_text(source, True, partial(read_table, hints=hints))
    return read_biom(source)


def _tidied(table: Table, depth: int | None) -> tuple[Table, int | None]:
    """Also the rank that its taxa are still to be added up to."""
    table = tidy.with_own_lineages(tidy.without_named_totals(table))
    if not all(table.values.shape):
        raise FileError("it has no counts.")
    if (one_rank := tidy.unstacked(table, depth)) is not None:
        table, depth = one_rank, None
    table = tidy.without_sums(table)
    for ids, kind in (table.rows, "sample"), (table.columns, "taxon"):
        for k in np.flatnonzero(ids == "")[:1]:
            place = f"after {ids[k - 1]!r}" if k else "that comes first"
            raise FileError(f"the {kind} {place} has no id. Give it one, or remove it.")
        require_distinct(ids, kind)
    return table, depth


def _with_taxonomy(table: Table, sheet: Sheet) -> Table:
    frame, _ = by_id(sheet, table.columns, table.has_taxon_ids, "taxon")
    lineages = lineages_in(frame).reindex(table.columns)
    if len(missing := table.columns[lineages.isna()]):
        warn(
            f"The taxonomy lacks {len(missing)} of the table's taxa: {listed(missing)}."
        )
    return replace(table, lineages=lineages.fillna("").to_numpy(object))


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
