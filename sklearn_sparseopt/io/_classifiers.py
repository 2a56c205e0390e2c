"""The output of the SINTAX and RDP classifiers, as a taxonomy."""

import re
from collections.abc import Iterator
from typing import Any

from .._checks.lineages import RANKS
from .._checks.notices import listed, warn
from .._checks.optional import require
from ._delimited import Delimited, Row
from ._numbers import is_number, to_number
from ._ranks import LEVELS
from ._sheet import Sheet
from ._source import FileError, require_few

_CONFIDENT = 0.8  # the cut-off that both classifiers' manuals suggest
_SINTAX = re.compile(r"[dkpcofgst]:.*\(\d(?:\.\d+)?\)")
_SINTAX_CONFIDENCE = re.compile(r"\((\d(?:\.\d+)?)\)(?:,|$)")
_RDP_RANKS = {"domain", "superkingdom", *RANKS}


def sintax_row(text: Delimited) -> Row | None:
    def fits(names: list[str]) -> bool:
        has_strand = names[2:3] in ([], ["+"], ["-"])
        return len(names) > 1 and has_strand and bool(_SINTAX.fullmatch(names[1]))

    return text.find(fits)


def read_sintax(text: Delimited, first: Row) -> Sheet:
    """A label, ranks with confidences, a strand, and the ranks that pass a cut-off."""
    rows = [[*row.names, "", "", ""][:4] for row in _rows(text)]
    if not any(passed for *_, passed in rows):
        confidences = (_SINTAX_CONFIDENCE.findall(row[1]) for row in rows)
        is_unsure = [min(map(float, x), default=1) < _CONFIDENT for x in confidences]
        _warn_of_doubts(rows, is_unsure, "SINTAX", "-sintax_cutoff")
        return _sheet(rows, [{"taxonomy": row[1]} for row in rows])
    return _sheet(rows, [{"taxonomy": row[3]} for row in rows])


def rdp_row(text: Delimited) -> Row | None:
    def fits(names: list[str]) -> bool:
        is_titled = names[0].startswith("classifier:") and "rdp" in " ".join(names)
        return is_titled or len(_assignments(names[:30])) > 1

    return text.find(fits)


def _assignments(cells: list[str]) -> dict[str, tuple[str, str]]:
    """The name and confidence at each main rank. They stand on either side of it."""
    triples = zip(cells[1:], cells[2:], cells[3:], strict=False)
    return {
        rank.lower(): (name, confidence)
        for name, rank, confidence in triples
        if rank.lower() in _RDP_RANKS and is_number(confidence)
    }


def read_rdp(text: Delimited, first: Row) -> Sheet:
    """A label, a strand, and then a name, a rank and a confidence for each rank."""
    if not _assignments(first.names):
        raise FileError(
            "this is the output of RDP's web classifier, which does not name its "
            "ranks. Classify with the program's -f fixrank or -f allrank."
        )
    rows = [row.names for row in _rows(text)]
    found = list(map(_assignments, rows))
    is_unsure = [
        any(
            (to_number(x, ".") or to_number(x, ",") or 0) < _CONFIDENT for _, x in pairs
        )
        for pairs in map(dict.values, found)
    ]
    _warn_of_doubts(rows, is_unsure, "RDP", "-f filterbyconf")
    ranks = sorted(set().union(*found), key=LEVELS.__getitem__)
    names = [{rank: x[rank][0] if rank in x else "" for rank in ranks} for x in found]
    return _sheet(rows, names)


def _rows(text: Delimited) -> Iterator[Row]:
    for count, row in enumerate(text.rows(0), 1):
        require_few(count)
        if not row.is_comment:
            yield row


def _warn_of_doubts(
    rows: list[list[str]], is_unsure: list[bool], classifier: str, option: str
) -> None:
    if unsure := [row[0] for row, x in zip(rows, is_unsure, strict=True) if x]:
        warn(
            f"The {classifier} output has names with a confidence below {_CONFIDENT}, "
            f"for {listed(unsure)}. They are kept. To leave them out, classify with "
            f"{option}."
        )


def _sheet(rows: list[list[str]], lineages: list[dict[str, Any]]) -> Sheet:
    """A label is a FASTA header. The table may have it without its ``;size=12;``."""
    cells = require("pandas", "io").DataFrame(lineages, dtype=object)
    cells.insert(0, "id", [re.split(r"[;\s]", row[0])[0] for row in rows])
    cells.insert(0, "", [row[0] for row in rows])
    return Sheet(cells)
