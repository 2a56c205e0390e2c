"""A delimited count table, turned so that its samples are in rows."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._checks.notices import listed, warn
from . import _vocabulary as words
from ._cells import read_body
from ._delimited import Delimited
from ._layout import Layout, find_layout
from ._ranks import are_most
from ._source import FileError
from ._table import Body, Table, text_index


class Hints(NamedTuple):
    """What the call says of the orientation."""

    samples: str
    sample_ids: set[str]
    taxon_ids: set[str]


def read_general(text: Delimited, hints: Hints) -> Table:
    """A table in no known format, whose layout is found from its cells."""
    layout = find_layout(text, hints.sample_ids | hints.taxon_ids)
    if layout.header is None and hints.samples == "auto":
        raise FileError(
            "there is no header row, so nothing shows where the samples are. Pass "
            "samples='rows' or samples='columns'. If the first row holds ids, put 'id' "
            "in its first cell."
        )
    if layout.header is None and layout.ids is not None:
        warn(
            "The first row is read as counts. If it holds ids, put 'id' in its first "
            "cell."
        )
    return read_laid_out(text, layout, hints)[0]


def read_laid_out(text: Delimited, layout: Layout, hints: Hints) -> tuple[Table, Any]:
    """The table, and the cells of the columns that are not counts."""
    if not layout.counts:
        raise FileError("no column holds counts. Is this the count table?")
    body = read_body(text, layout)
    rows, columns = _labels(layout, body)
    values = (
        body.values[:, np.flatnonzero(~body.is_empty)]
        if body.is_empty.any()
        else body.values
    )
    has_ids = layout.ids is not None, layout.header is not None
    if _are_samples_in_rows(layout, body, rows, columns, hints):
        lineages = (
            None if body.lineage_row is None else body.lineage_row[~body.is_empty]
        )
        table = Table(values, rows, columns, lineages, None, *has_ids)
        table = replace(table, may_hold_variables=layout.samples == "auto")
    else:
        lineages = _lineages(layout, body.notes)
        if layout.ids in layout.lineages:
            lineages = (rows := text_index(lineages)).to_numpy(object)
        table = Table(
            values.T, columns, rows, lineages, None, *has_ids[::-1], layout.levels
        )
    return table.without(layout.unused), body.notes


def _labels(layout: Layout, body: Body) -> tuple[Any, Any]:
    rows = (
        range(len(body.notes))
        if layout.ids is None
        else body.notes[layout.ids].tolist()
    )
    used = np.compress(~body.is_empty, layout.counts).tolist()
    columns = [layout.header[k] for k in used] if layout.header else range(len(used))
    return text_index(rows), text_index(columns)


def _lineages(layout: Layout, notes: Any) -> Any:
    if not layout.lineages:
        return None
    spilled = notes.columns[notes.columns >= len(layout.header or notes.columns)]
    parts = (notes[k].tolist() for k in [*layout.lineages, *spilled])
    joined = map(";".join, zip(*parts, strict=True))
    return np.array([lineage.rstrip(";") for lineage in joined], object)


def _are_samples_in_rows(
    layout: Layout, body: Body, rows: Any, columns: Any, hints: Hints
) -> bool:
    if layout.samples != "auto":
        if hints.samples not in ("auto", layout.samples):
            warn(
                f"samples={hints.samples!r} is not used, since this format has its "
                f"samples in {layout.samples}."
            )
        return layout.samples == "rows"
    if hints.samples != "auto":
        if hints.samples == "rows" and layout.lineages:
            raise FileError("samples='rows' was passed, but its rows have lineages.")
        return hints.samples == "rows"
    rows = rows if layout.ids is not None else rows[:0]
    # Each is positive for rows and negative for columns. The surest come first.
    signs = [
        (body.lineage_row is not None) - bool(layout.lineages),
        are_most(columns, words.TAXON_LABEL) - are_most(rows, words.TAXON_LABEL),
        _share(rows, hints.sample_ids) - _share(columns, hints.sample_ids),
        _share(columns, hints.taxon_ids) - _share(rows, hints.taxon_ids),
        are_most(rows, words.SAMPLE_LABEL) - are_most(columns, words.SAMPLE_LABEL),
        bool(words.SAMPLES_CORNER.fullmatch(layout.corner))
        - bool(words.TAXA_CORNER.fullmatch(layout.corner)),
    ]
    if any(signs):
        return next(filter(None, signs)) > 0
    unmatched = " Neither has ids in common with the metadata." * bool(hints.sample_ids)
    raise FileError(
        f"nothing shows whether the samples are the rows ({listed(rows[:2])}) or the "
        f"columns ({listed(columns[:2])}).{unmatched} Pass samples='rows' or "
        "samples='columns'."
    )


def _share(labels: Any, ids: set[str]) -> bool:
    return bool(ids) and not ids.isdisjoint(labels.tolist())
