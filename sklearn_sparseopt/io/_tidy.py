"""Totals and stacked ranks, which would count reads twice."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .._checks.lineages import RANKS, rank_name, ranks_of
from .._checks.notices import listed, warn
from .._checks.optional import require
from . import _vocabulary as words
from ._source import FileError
from ._table import Table, text_index

_LETTERS = {letter: k for k, letter in enumerate("kpcofgst")} | {"d": 0}
_DEPTHS = {name: k for k, name in enumerate(RANKS)} | _LETTERS | {"domain": 0, "sgb": 7}
_PREFIX = re.compile(r"\s*([dkpcofgst])__")


def depth_of(rank: Any) -> int | None:
    """Counted from zero, for a kingdom."""
    if rank is None:
        return None
    if (name := str(rank).lower().rstrip("_")) not in _DEPTHS:
        raise ValueError(
            f"rank must be one of {', '.join(RANKS)}. Got {rank!r} instead."
        )
    return _DEPTHS[name]


def without_named_totals(table: Table) -> Table:
    for axis, labels in enumerate((table.rows, table.columns)):
        # One search of all labels is quicker than one of each, and seldom finds any.
        found = words.TOTAL_LINE.findall("\n".join(labels.tolist()))
        is_total = labels.isin(found) if found else np.zeros(len(labels), dtype=bool)
        table = _without(table, is_total, axis)
    return table


def without_sums(table: Table) -> Table:
    """A first or last line that adds up all the others is a total, by any name."""
    for axis in (0, 1):
        lines = table.values if axis == 0 else table.values.T
        sums, is_total = lines.sum(axis=0), np.zeros(lines.shape[0], dtype=bool)
        for k in (0, -1) if lines.shape[0] > 2 and np.count_nonzero(sums) > 1 else ():
            line = lines[[k]]
            line = (line.toarray() if sparse.issparse(line) else line).ravel()
            is_total[k] = np.allclose(
                2 * line, sums, rtol=2e-4 * (line % 1).any(), atol=0
            )
        if is_total.any() and np.count_nonzero(lines.sum(axis=1)) > 2:
            table = _without(table, is_total, axis)
    return table


def _without(table: Table, is_total: Any, axis: int) -> Table:
    if is_total.any():
        labels, kind = ((table.rows, "samples"), (table.columns, "taxa"))[axis]
        warn(
            f"Dropped {listed(labels[is_total])} from the {kind}, as a total of the "
            "others."
        )
    return table.keep(~is_total, axis)


def with_own_lineages(table: Table) -> Table:
    """Taxa whose labels are lineages, as MetaPhlAn's and those of collapsed tables."""
    probed = table.columns[:: 1 + len(table.columns) // 50]
    count = sum(bool(re.search(r"\w__|\D[;|]", label)) for label in probed)
    if table.lineages is not None or 2 * count <= len(probed):
        return table
    return replace(table, lineages=table.columns.to_numpy(object))


def _depth(ranks: list[str]) -> int:
    prefix = _PREFIX.match(ranks[-1])
    return _LETTERS[prefix[1]] if prefix else len(ranks) - 1


def unstacked(table: Table, depth: int | None) -> Table | None:
    """One rank of a table that lists clades beside their members, or else None."""
    if (
        table.lineages is None
        or not (table.lineages == table.columns.to_numpy(object)).all()
    ):
        return None
    paths = [
        tuple(map(str.strip, ranks_of(x.rstrip(";|")))) for x in table.columns.tolist()
    ]
    places = {path: k for k, path in enumerate(paths)}
    parents = np.array([places.get(path[:-1], -1) for path in paths])
    totals, has_parent = np.asarray(table.values.sum(axis=0), float), parents >= 0
    below = np.bincount(parents[has_parent], totals[has_parent], len(paths))
    # Reads that were placed no further than a clade would not cover its members'.
    is_covered = totals[below > 0] >= 0.98 * below[below > 0]
    if (
        not is_covered.size
        or is_covered.mean() < 0.9
        or 2 * has_parent.sum() < len(paths) - 2
    ):
        return None
    depths = np.array([_depth(list(path)) for path in paths])
    is_kept = depths == (depths.max() if depth is None else depth)
    if not is_kept.any():
        raise FileError(_no_such_rank(depth, depths.max()))
    if (share := totals[is_kept].sum() / totals[~has_parent].sum()) < 0.9:
        warn(
            f"The rank that is read holds {share:.0%} of the table's abundance, and "
            "the rest is not classified so far. A higher rank= may hold more."
        )
    return table.keep(is_kept, 1)


def _no_such_rank(depth: Any, deepest: int) -> str:
    return (
        f"no taxon is classified to the rank {RANKS[depth]!r}; the deepest is "
        f"{RANKS[min(deepest, len(RANKS) - 1)]!r}. Pass another rank."
    )


def merged(table: Table, depth: int) -> Table:
    """Add up the taxa of each clade. Those that stop higher up keep their last."""
    if table.lineages is None:
        raise FileError("rank= needs lineages, and the table has none. Pass taxonomy=.")
    codes, distinct = require("pandas", "io").factorize(
        table.lineages, use_na_sentinel=False
    )
    cuts = [_cut(lineage, depth) for lineage in distinct]
    if (deepest := max(reached for _, reached in cuts)) < depth:
        raise FileError(_no_such_rank(depth, max(deepest, 0)))
    clades, names = text_index(name for name, _ in cuts).factorize()
    entries = (
        np.ones(len(codes), table.values.dtype),
        (range(len(codes)), clades[codes]),
    )
    values = table.values @ sparse.csc_array(entries, shape=(len(codes), len(names)))
    return replace(table, values=values, columns=names, lineages=names.to_numpy(object))


def _cut(lineage: Any, depth: int) -> tuple[str, int]:
    ranks = ranks_of(lineage) if isinstance(lineage, str) else []
    ranks = ranks[1:] if ranks and ranks[0].strip().lower() == "root" else ranks
    levels = [(rank_name(x), _depth(ranks[: k + 1])) for k, x in enumerate(ranks)]
    kept = [(name, level) for name, level in levels if name and level <= depth]
    return ";".join(name for name, _ in kept) or "Unassigned", kept[-1][
        1
    ] if kept else -1
