"""Which rank a name in a lineage has: by its prefix, its header, or else its place."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checks.lineages import RANKS, rank_name, ranks_of
from .._checks.optional import require
from ._source import FileError

# From the top down. A rank's *level* is its place here.
LADDER = (
    *("domain", "kingdom", "subkingdom", "supergroup", "superphylum", "phylum"),
    *("subphylum", "division", "subdivision", "superclass", "class", "subclass"),
    *("superorder", "order", "suborder", "superfamily", "family", "subfamily"),
    *("genus", "subgenus", "species", "subspecies", "strain"),
)
DOMAIN, KINGDOM = 0, 1
_USUAL = [LADDER.index(name) for name in RANKS]
LEVELS = {name: k for k, name in enumerate(LADDER)} | {"superkingdom": DOMAIN}
HEADER_START = r"(?:tax(?:onomy)?[\s_.])?"  # DADA2 may write tax.Genus
_BY_PREFIX = dict(zip("kpcofgst", _USUAL, strict=True)) | {"d": DOMAIN, "sk": DOMAIN}
_BY_ARGUMENT = LEVELS | _BY_PREFIX | {"sgb": LEVELS["strain"]}
_PREFIX = re.compile(r"\s*(sk|[dkpcofgst])__")
# The codes of nomenclature fix these endings.
_ENDINGS = {"ales": LEVELS["order"], "aceae": LEVELS["family"]}

_CONFIDENCE = re.compile(r"\(\d+(?:\.\d+)?\)(?=\s*(?:[;,|]|$))")
_SINTAX_PREFIX = re.compile(r"(^|,)([dkpcofgst]):")
_HAS_RANKS = re.compile(r"\w__|\D[;|]\s*\S|^[dk]:")

Levels = tuple[int, ...]  # of each place in a lineage, if headers name the ranks


class Clade(NamedTuple):
    """A name in a lineage."""

    name: str
    level: int


def level_of(rank: Any) -> int | None:
    """The level that ``rank=`` asks for."""
    if rank is None:
        return None
    if (name := str(rank).lower().rstrip("_")) not in _BY_ARGUMENT:
        others = [name for name in LADDER if name not in RANKS]
        raise ValueError(
            f"rank must be one of {', '.join(RANKS)}, or, if a header names it, "
            f"{', '.join(others)}. Got {rank!r} instead."
        )
    return _BY_ARGUMENT[name]


def header_level(name: str) -> int | None:
    return LEVELS.get(re.sub(f"^{HEADER_START}", "", name.strip("#:. \t").lower()))


def from_the_top(names: Sequence[str], places: list[int]) -> tuple[list[int], Levels]:
    """The columns of ranks at `places` in order, and their levels if all have one."""
    levels = {k: header_level(names[k]) for k in places}
    known = {k: level for k, level in levels.items() if level is not None}
    if len(known) == len(places):
        return sorted(known, key=known.__getitem__), tuple(sorted(known.values()))
    numbers = {k: re.sub(r"\D", "", names[k]) for k in places}  # Rank1, Rank2
    if all(numbers.values()):
        return sorted(places, key=lambda k: float(numbers[k])), ()
    return places, ()


def are_usual(levels: Levels) -> bool:
    """Whether counting places from the kingdom gives these levels."""
    return [max(level, KINGDOM) for level in levels] == _USUAL[: len(levels)]


def clades_of(lineage: Any, levels: Levels) -> list[Clade]:
    """The names in a lineage, without the blank ones such as ``g__``."""
    texts = ranks_of(lineage) if isinstance(lineage, str) else []
    if texts and not levels and texts[0].strip().lower() == "root":
        del texts[0]
    clades, level = [], DOMAIN
    for k, text in enumerate(texts):
        if prefix := _PREFIX.match(text):
            level = _BY_PREFIX[prefix[1]]
        elif k < len(levels):
            level = levels[k]
        elif not text.startswith("x__"):  # Kraken's mark for a clade between ranks
            level = next((below for below in _USUAL if below > level), level + 1)
            level = _USUAL[1] if k == 1 and level == KINGDOM else level
        if name := rank_name(text):
            clades.append(Clade(name, level))
    return clades


def level_among(level: int, present: set[int]) -> int:
    """`level` if a taxon has it. A domain or a kingdom stands in for the other."""
    if level in present:
        return level
    if level <= KINGDOM and present & {DOMAIN, KINGDOM}:
        return min(present)
    names = [LADDER[k] for k in sorted(present) if k < len(LADDER)] or [RANKS[0]]
    deepest = f"; the deepest is {names[-1]!r}" * (LEVELS[names[-1]] < level)
    raise FileError(
        f"no taxon is classified to the rank {LADDER[level]!r}{deepest}. Pass one of "
        f"{', '.join(names)}, or a taxonomy whose headers or prefixes, such as 'g__', "
        "name the ranks."
    )


def doubt_of_places(lineages: Sequence[Any], levels: Levels) -> str | None:
    """Why lineages with neither headers nor prefixes seem not to be the usual seven."""
    bare = [x for x in probed(lineages) if isinstance(x, str) and not _PREFIX.match(x)]
    clades = [] if levels else [c for lineage in bare for c in clades_of(lineage, ())]
    if any(clade.level > LEVELS["species"] for clade in clades):
        return "some have more than seven"
    for ending, level in _ENDINGS.items():
        named = [clade for clade in clades if clade.name.endswith(ending)]
        if named and all(clade.level != level for clade in named):
            return f"{named[0].name!r} is then no {LADDER[level]}"
    return None


def probed(labels: Any) -> Any:
    """About fifty, from all parts."""
    return labels[:: 1 + len(labels) // 50]


def are_most(labels: Any, pattern: re.Pattern[str]) -> bool:
    found = [bool(pattern.fullmatch(label)) for label in probed(labels)]
    return 2 * sum(found) > len(found)


def are_lineages(labels: Iterable[str]) -> bool:
    """Whether most of the labels have several ranks, or a prefix."""
    found = [bool(_HAS_RANKS.search(label)) for label in labels]
    return 2 * sum(found) > len(found)


def cleaned(lineages: Any) -> Any:
    """Without quotes or bootstrap values, and with ``p__`` for SINTAX's ``p:``."""
    text = "\n" + "\n".join(lineages)
    if not any(mark in text for mark in ('"', ")", "\nd:", "\nk:")):
        return lineages
    codes, distinct = require("pandas", "io").factorize(lineages)
    return np.array(list(map(_cleaned, distinct)), object)[codes]


def _cleaned(lineage: str) -> str:
    lineage = _CONFIDENCE.sub("", lineage.replace('"', ""))
    if _SINTAX_PREFIX.match(lineage):
        return _SINTAX_PREFIX.sub(r";\2__", lineage).strip(";")
    return lineage
