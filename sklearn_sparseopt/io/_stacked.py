"""Tables that list a whole beside its parts, and so hold each read several times."""

import re
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from .._checks.lineages import rank_name, ranks_of
from .._checks.notices import listed, warn
from .._typing import Floats, Indices, Mask
from . import _vocabulary as words
from ._ranks import clades_of, level_among
from ._table import Table, text_index

_ROUNDING = 1e-3  # of a sum of shares, which files give to a few decimals
_SLIGHT = 0.01  # the unclassified share of a sample that is dropped with no warning
_MANY_CLADES = 5  # so many do not all cover their members by chance
_STRATUM = re.compile(r"\|(?:unclassified|[gs]__[^|]*)$")


def without_strata(table: Table) -> Table:
    """HUMAnN's ``function|species`` is a part of ``function``, if that is listed."""
    labels = table.columns.tolist()
    if "|" not in "".join(labels):
        return table
    stratum = re.compile(r"\|") if table.format == "HUMAnN" else _STRATUM
    wholes = {label for label in labels if not words.CLADE_LABEL.fullmatch(label)}
    is_part = [
        bool(stratum.search(label)) and label.partition("|")[0] in wholes
        for label in labels
    ]
    return table.keep(~np.array(is_part), 1)


def unstacked(table: Table, level: int | None) -> Table | None:
    """One rank of stacked ranks, or their tips if `level` is None. Else None."""
    if (parents := _parents(table)) is None or not _is_stacked(table, parents):
        return None
    lineages = (clades_of(lineage, table.levels) for lineage in table.lineages)
    levels = np.array([clades[-1].level if clades else -1 for clades in lineages])
    is_tip = ~np.isin(np.arange(len(parents)), parents)
    is_void = np.array([bool(words.UNCLASSIFIED.fullmatch(x)) for x in table.lineages])
    is_void &= is_tip
    if level is None:
        is_kept = is_tip & ~is_void
    else:
        is_kept = levels == level_among(level, set(levels[levels >= 0].tolist()))
        is_kept &= ~_is_below(is_kept, parents)
    whole, void = _sums(table, parents < 0), _sums(table, is_void & ~is_kept)
    if level is None:
        _warn_of_mixed_ranks(table, is_kept, levels == levels.max(), whole.sum())
    whole -= np.where(void <= _SLIGHT * whole, void, 0)
    _warn_of_losses(table, whole, _sums(table, is_kept))
    table = table.keep(is_kept, 1).without(table.columns[is_void & ~is_kept])
    if not (table.levels and table.has_lineage_labels):
        return table
    labels = text_index(map(";".join, _paths(table.lineages)))  # without the NAs
    return replace(table, columns=labels, lineages=labels.to_numpy(object))


def warn_of_multiples(table: Table) -> None:
    """Shares that add up to 700% are stacked ranks, though no lineage shows it."""
    if table.values.dtype.kind != "f":
        return
    sums = table.values.sum(axis=1)
    for whole in 1, 100:
        times = np.rint(sums[0] / whole)
        is_multiple = 2 <= times <= 9 and np.allclose(sums, times * whole, rtol=0.005)
        if is_multiple and len(sums) > 1 and table.has_fractions:
            warn(
                f"Every sample ({listed(table.rows)}) adds up to {times:.0f}00%, so "
                "ranks seem stacked and reads counted twice. Keep the rows of one rank."
            )


def _paths(lineages: Any) -> list[tuple[str, ...]]:
    """The names in each lineage, without the blank ranks at its end."""
    name_of, paths = cache(rank_name), []
    for lineage in lineages:
        names = list(map(name_of, ranks_of(lineage)))
        while names and not names[-1]:
            names.pop()
        paths.append(tuple(names))
    return paths


def _parents(table: Table) -> Indices | None:
    """Each taxon's nearest ancestor in the table, or -1. None if few have one.

    A repeated lineage is below its first row, as a strain is if no column names it.
    """
    if table.lineages is None or 2 * len(set(table.lineages)) <= len(table.lineages):
        return None
    paths, places = _paths(table.lineages), dict[tuple[str, ...], int]()
    for k, path in enumerate(paths):
        places.setdefault(path, k)
    parents = np.full(len(paths), -1, np.intp)
    for k, path in enumerate(paths):
        while path and places.get(path, k) == k:
            path = path[:-1]
        if path:
            parents[k] = places[path]
    n_members = np.count_nonzero(parents >= 0)
    return parents if n_members and 2 * n_members >= len(paths) - 2 else None


def _is_stacked(table: Table, parents: Indices) -> bool:
    """Whether clades include their members, or only reads placed no further."""
    if table.has_lineage_labels and table.columns.has_duplicates:
        return False  # which is refused
    members = np.flatnonzero(parents >= 0)
    clades, codes = np.unique(parents[members], return_inverse=True)
    sums = np.asarray(table.values.sum(axis=0), float)
    totals = np.bincount(codes, sums[members])
    has_reads = totals > 0
    if not has_reads.any() or (sums[clades] >= 0.98 * totals)[has_reads].mean() < 0.9:
        return False
    # Profilers label a clade by its lineage, and do not pad it with blank ranks.
    is_unpadded = all(rank_name(ranks_of(x.rstrip(";|"))[-1]) for x in table.lineages)
    if table.has_lineage_labels and is_unpadded:
        return True
    entries = np.ones(len(members)), (members, codes)
    below = table.values @ sparse.csc_array(entries, (len(parents), len(clades)))
    excess = table.values[:, clades] - below
    if (abs(excess).sum(axis=0) <= _ROUNDING * totals)[has_reads].mean() >= 0.5:
        return True
    if ((abs(excess) - excess).sum(axis=0) > _ROUNDING * totals).any():
        return False  # in some sample, the members have more than their clade
    has_many = len(clades) >= _MANY_CLADES
    if has_many != table.has_lineage_labels:
        warn(
            f"In every sample ({listed(table.rows)}), {listed(table.columns[clades])} "
            "could include the taxa below. All are kept. If the ranks are stacked, "
            "reads are counted twice: remove those rows."
        )
    return has_many and table.has_lineage_labels


def _is_below(is_kept: Mask, parents: Indices) -> Mask:
    """Which taxa have an ancestor that is kept."""
    found, above = np.zeros(len(parents), bool), parents
    while (has_parent := above >= 0).any():
        found |= has_parent & is_kept[above]
        above = np.where(has_parent, parents[above], -1)
    return found


def _sums(table: Table, is_summed: Mask) -> Floats:
    return table.values @ is_summed.astype(float)


def _warn_of_losses(table: Table, whole: Any, kept: Any) -> None:
    slack = _ROUNDING * whole * table.has_fractions
    if len(short := np.flatnonzero(whole - kept > slack)):
        short = short[np.argsort(kept[short] / whole[short], kind="stable")]
        warn(
            f"What is read of the stacked ranks holds {kept.sum() / whole.sum():.0%} "
            f"of the table's abundance. Reads are lost from {listed(table.rows[short])}"
            f", up to {1 - kept[short[0]] / whole[short[0]]:.1%} of a sample, since "
            "they are not classified so far. A higher rank= may hold more."
        )
    if len(over := np.flatnonzero(kept - whole > 0.02 * whole + slack)):
        warn(
            f"In {listed(table.rows[over])}, the taxa add up to more than the clades "
            "above them, so reads may be counted twice. Check those samples."
        )


def _warn_of_mixed_ranks(
    table: Table, is_kept: Mask, is_deepest: Mask, whole: float
) -> None:
    deepest, higher = _sums(table, is_kept & is_deepest).sum(), is_kept & ~is_deepest
    if deepest < 0.9 * whole and higher.any():
        warn(
            f"The deepest rank holds {deepest / whole:.0%} of the table's abundance. "
            f"Taxa that stop higher up are kept: {listed(table.columns[higher])}. Pass "
            "rank= to read one rank alone."
        )
