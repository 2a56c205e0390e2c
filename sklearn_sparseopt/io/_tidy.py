"""Totals, which would count reads twice, and the sums of taxa up to a rank."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .._checks.lineages import rank_name
from .._checks.notices import listed, warn
from .._checks.optional import require
from . import _ranks as ranks
from . import _vocabulary as words
from ._source import FileError
from ._table import Table, text_index


def without_named_totals(table: Table) -> Table:
    for axis, labels in enumerate((table.rows, table.columns)):
        # One search of all labels is quicker than one of each, and seldom finds any.
        # Most ids end in a digit, as no name of a total does.
        named = [x for x in labels.tolist() if not x[-1:].isdigit()]
        found = words.TOTAL_LINE.findall("\n".join(named))
        is_total = labels.isin(found) if found else np.zeros(len(labels), dtype=bool)
        table = _without(table, is_total, axis)
    return table


def without_sums(table: Table) -> Table:
    """A first or last line that adds up all the others is a total, by any name."""
    whole = table.values.sum()
    for axis in (0, 1):
        lines = table.values if axis == 0 else table.values.T
        # Such a line holds half of all reads, which spares most tables the search.
        if not (lines[[0, -1]].sum(axis=1) >= 0.49 * whole).any():
            continue
        sums, is_total = lines.sum(axis=0), np.zeros(lines.shape[0], dtype=bool)
        for k in (0, -1) if lines.shape[0] > 2 and np.count_nonzero(sums) > 1 else ():
            line = lines[[k]]
            line = (line.toarray() if sparse.issparse(line) else line).ravel()
            is_total[k] = np.allclose(
                2 * line, sums, rtol=2e-4 * (line % 1).any(), atol=0
            )
        if is_total.any() and np.count_nonzero(lines.sum(axis=1)) > 2:
            table = _without(table, is_total, axis)
            whole = table.values.sum()
    return table


def _without(table: Table, is_total: Any, axis: int) -> Table:
    if not is_total.any():
        return table
    labels, kind = ((table.rows, "samples"), (table.columns, "taxa"))[axis]
    warn(
        f"Dropped {listed(labels[is_total])} from the {kind}, as a total of the others."
    )
    return table.keep(~is_total, axis).without(labels[is_total])


def warn_of_variables(table: Table) -> None:
    """Beside lineages or numbered OTUs, a first or last column like "pH" is suspect."""
    taxa, kinds = table.columns, (words.TAXON_LABEL, words.CLADE_LABEL)
    if not (table.may_hold_variables and any(ranks.are_most(taxa, x) for x in kinds)):
        return
    labels, usual = taxa[words.ends(len(taxa))], (*kinds, words.UNCLASSIFIED)
    if odd := [x for x in labels if not any(kind.fullmatch(x) for kind in usual)]:
        warn(
            f"The columns {listed(odd)} are read as taxa, but are not named like the "
            "others. If they describe the samples, move them to the metadata."
        )


def with_own_lineages(table: Table) -> Table:
    """The labels are the lineages if they say more, as in a collapsed table."""
    given = [] if table.lineages is None else ranks.probed(table.lineages)
    if not ranks.are_lineages(filter(rank_name, given)) and (
        len(table.levels) < 2 and ranks.are_lineages(ranks.probed(table.columns))
    ):
        labels = table.columns.to_numpy(object)
        return replace(table, lineages=ranks.cleaned(labels), levels=())
    if table.lineages is None or not any(map(rank_name, table.lineages)):
        return replace(table, lineages=None, levels=())
    return replace(table, lineages=ranks.cleaned(table.lineages))


def merged(table: Table, level: int) -> Table:
    """Add up the taxa of each clade. Those that stop higher up keep their last."""
    if table.lineages is None:
        raise FileError("rank= needs lineages, and the table has none. Pass taxonomy=.")
    codes, distinct = require("pandas", "io").factorize(table.lineages)
    lineages = [ranks.clades_of(lineage, table.levels) for lineage in distinct]
    present = {clade.level for clades in lineages for clade in clades}
    level = ranks.level_among(level, present)
    clades, names = text_index(_cut(x, level) for x in lineages).factorize()
    entries = (
        np.ones(len(codes), table.values.dtype),
        (range(len(codes)), clades[codes]),
    )
    values = table.values @ sparse.csc_array(entries, shape=(len(codes), len(names)))
    return replace(table, values=values, columns=names, lineages=names.to_numpy(object))


def _cut(clades: list[ranks.Clade], level: int) -> str:
    """The lineage down to `level`. PR2's SINTAX files put ``d`` below ``k``."""
    stop = next((k + 1 for k, x in enumerate(clades) if x.level == level), len(clades))
    return ";".join(x.name for x in clades[:stop] if x.level <= level) or "Unassigned"
