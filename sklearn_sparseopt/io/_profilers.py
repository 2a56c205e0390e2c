"""The tables of MetaPhlAn, HUMAnN, Bracken and Emu."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import NoReturn

import numpy as np

from . import _ranks as ranks
from ._delimited import Delimited, Row
from ._layout import Layout, without_notes
from ._numbers import is_number
from ._source import FileError
from ._table import Table, text_index
from ._text_table import Hints, read_laid_out

_METAPHLAN_CLADE = re.compile(r"k__[^|;]+\|p__.*")
_HUMANN_CORNER = re.compile(r"#\s*(?:pathway|gene\s?family)(?: humann.*)?")
_HUMANN_UNIT = re.compile(r"_Abundance(?:[-.]\w+)?$")
_KRAKEN_RANK = re.compile(r"[urdkpcofgs]\d*|-")
_EMU_NOTES = {"tax_id", "clade", "species subgroup", "species group", "lineage"}


def _of_taxa(header: Row, ids: int, places: Iterable[int]) -> Layout:
    counts = without_notes(names := header.names, places)
    layout = Layout(header.next_line, names, ids, counts, samples="columns")
    return layout._replace(has_fractions=True)


def profile_header(text: Delimited) -> Row | None:
    def fits(names: list[str]) -> bool:
        return names[0].lstrip("#") == "clade_name" and "relative_abundance" in names

    return text.find(fits)


def read_profile(text: Delimited, header: Row, hints: Hints) -> Table:
    """MetaPhlAn's output for one sample. Its other columns are not samples."""
    layout = _of_taxa(header, 0, [header.keys.index("relative_abundance")])
    table, _ = read_laid_out(text, layout, hints)
    stated = text.find(lambda names: names[0] == "#sampleid" and len(names) == 2)
    if stated and not re.fullmatch(r"metaphlan\d?_analysis", stated.keys[1]):
        return replace(table, rows=text_index(stated.cells[1:]))
    return table


def metaphlan_row(text: Delimited) -> Row | None:
    """Of a merged table. Before version 3, only its clades show what wrote it."""
    return text.find(
        lambda names: (
            names[0].lstrip("#") == "clade_name"
            or bool(_METAPHLAN_CLADE.fullmatch(names[0]))
        )
    )


def humann_header(text: Delimited) -> Row | None:
    return text.find(
        lambda names: len(names) > 1 and bool(_HUMANN_CORNER.fullmatch(names[0]))
    )


def read_humann(text: Delimited, header: Row, hints: Hints) -> Table:
    """Samples lose the ending ``_Abundance`` if the metadata knows them without it."""
    layout = _of_taxa(header, 0, range(1, len(header.cells)))
    table, _ = read_laid_out(text, layout, hints)
    short = text_index(_HUMANN_UNIT.sub("", name) for name in table.rows)
    if hints.sample_ids.isdisjoint(table.rows) and hints.sample_ids & set(short):
        return replace(table, rows=short)
    return table


def bracken_header(text: Delimited) -> Row | None:
    return text.find(lambda names: {"name", "taxonomy_id", "taxonomy_lvl"} <= {*names})


def read_bracken(text: Delimited, header: Row, hints: Hints) -> Table:
    """One sample's estimated reads, or a ``_num`` and a ``_frac`` for each sample."""
    keys = header.keys
    name, number, rank = map(keys.index, ("name", "taxonomy_id", "taxonomy_lvl"))
    others = [k for k, key in enumerate(keys) if key and k not in (name, number, rank)]
    endings = "new_est_reads", "_num", "_frac", ""
    ending = next((x for x in endings if any(keys[k].endswith(x) for k in others)), "")
    counts = [k for k in others if keys[k].endswith(ending)]
    layout = _of_taxa(header, name, counts)
    layout = layout._replace(kept=[rank], has_fractions=ending == "_frac")
    table, notes = read_laid_out(text, layout, hints)
    if ending in ("_num", "_frac"):
        table = replace(table, rows=text_index(x[: -len(ending)] for x in table.rows))
    letters = set(notes[rank].str.strip().str.lower())
    if len(letters) != 1 or not letters <= set("dkpcofgs"):
        return table
    level = ranks.level_of(letters.pop()) or ranks.DOMAIN
    return replace(table, lineages=table.columns.to_numpy(object), levels=(level,))


def emu_header(text: Delimited) -> Row | None:
    """Emu lists the ranks from the bottom up, before the samples."""

    def fits(names: list[str]) -> bool:
        if "tax_id" in names and "abundance" in names:
            return True
        first = names[names[0] == "tax_id" :][:2]
        levels = [ranks.LEVELS.get(name, -1) for name in first]
        return "superkingdom" in names and levels[0] > levels[-1] >= 0

    return text.find(fits)


def read_emu(text: Delimited, header: Row, hints: Hints) -> Table:
    """One sample's table or a combined one, where an absent taxon's cell is empty."""
    keys = header.keys
    named = [k for k, key in enumerate(keys) if key in ranks.LEVELS]
    places, levels = ranks.from_the_top(keys, named)
    places = places or [k for k, key in enumerate(keys) if key == "lineage"]
    measures = [keys.index(x) for x in ("estimated counts", "abundance") if x in keys]
    counts = measures[:1] or [
        k for k, key in enumerate(keys) if key not in _EMU_NOTES and k not in named
    ]
    ids = keys.index("tax_id") if "tax_id" in keys else 0
    layout = _of_taxa(header, ids, counts)._replace(
        lineages=places, levels=levels, are_blanks_zero=True
    )
    table, _ = read_laid_out(text, layout, hints)
    # The reads that Emu could not assign have a row with no names.
    labels = np.where(table.columns == "", "Unassigned", table.columns)
    return replace(table, columns=text_index(labels))


def kraken_row(text: Delimited) -> Row | None:
    def fits(names: list[str]) -> bool:
        return (
            len(names) in (6, 8)
            and bool(_KRAKEN_RANK.fullmatch(names[-3]))
            and all(map(is_number, [*names[:-3], names[-2]]))
        )

    return text.head[0] if fits(text.head[0].keys) else None


def refuse_kraken(text: Delimited, row: Row, hints: Hints) -> NoReturn:
    raise FileError(
        "this is a Kraken report, which is one sample's tree and no table. Combine the "
        "reports with kraken-biom, or with Bracken's combine_bracken_outputs.py."
    )
