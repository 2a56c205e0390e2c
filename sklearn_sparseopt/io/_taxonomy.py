"""Lineages, from a column that holds them whole or from a column for each rank."""

from collections.abc import Callable, Sequence
from typing import Any

from .._checks.lineages import as_strings, rank_name
from .._checks.notices import listed, warn
from . import _vocabulary as words
from ._numbers import is_number
from ._ranks import Levels, are_lineages, are_usual, from_the_top, probed
from ._source import FileError


def lineage_columns(
    names: Sequence[str],
    wholes: list[int],
    ranks: list[int],
    cells_of: Callable[[int], list[str]],
) -> tuple[list[int], Levels]:
    """The columns to join, of those named as whole lineages and those named as ranks.

    A column named "taxonomy" may be empty or hold bare names, and a bare lineage does
    not say what its ranks are. Columns of ranks are then the better source.
    """
    places, levels = from_the_top(names, ranks)
    filled = {k: [x for x in cells_of(k) if rank_name(x)] for k in wholes}
    full = [k for k in wholes if are_lineages(filled[k])]
    is_bare = not any("__" in cell for k in full[:1] for cell in filled[k])
    if places and (not full or (is_bare and len(places) > 2 and not are_usual(levels))):
        return places, levels
    return (full or wholes)[:1], ()


def lineages_in(frame: Any) -> tuple[Any, Levels, list[str]]:
    """A Series of lineages, the levels of their ranks, and the names of the rest."""
    names = [str(name) for name in frame.columns]
    probe = probed(frame).astype(object).fillna("").map(str)

    def cells_of(k: int) -> list[str]:
        return probe.iloc[:, k].tolist()

    wholes, ranks = (words.places(kind, names) for kind in (words.LINEAGE, words.RANK))
    places, levels = lineage_columns(names, wholes, ranks, cells_of)
    texts = [k for k in range(len(names)) if not all(map(is_number, cells_of(k)))]
    if places:  # a lineage that was not quoted spills into columns with no name
        places += [k for k in texts if k > max(places) and not names[k]]
    elif not (places := [k for k in texts if not words.is_annotation(names[k])]):
        raise FileError("no column holds lineages. Name it 'taxonomy'.")
    rest = [k for k in range(len(names)) if k not in places and names[k]]
    kinds = words.NOTE, words.ID_CORNER, words.LINEAGE
    unknown = [k for k in rest if not any(x.fullmatch(names[k]) for x in kinds)]
    if unknown := [k for k in unknown if k in texts and not words.RANK.match(names[k])]:
        warn(
            f"The taxonomy's columns {listed([names[k] for k in unknown])} are not "
            "ranks that are known, and are left out of the lineages."
        )
    unused = [names[k] for k in rest if not words.OWN_ID.fullmatch(names[k])]
    return _joined(frame.iloc[:, places]), levels, unused


def _joined(ranks: Any) -> Any:
    cells = ranks.astype(object).fillna("")
    return as_strings(cells.mask(cells.isin(words.MISSING), "")).str.rstrip(";")
