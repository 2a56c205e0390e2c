"""How much a sparse factorisation of a problem's optimality conditions would cost."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from .._linalg.elimination import column_counts
from .._typing import Floats, Matrix
from .constraints import Constraints
from .design import Design

_SHORT = 32  # entries of a row that may count as a few edges of a graph
_MOST_EDGES = 100  # for each column, of a graph that is worth ordering
_SLIGHT = 100  # multiplications for each entry, which no ordering need save
_MOST_COUNTED = 1e9  # entries of a factor; a few seconds


class Fill(NamedTuple):
    """Bounds from orderings that are cheap to find. A library's may be far better."""

    work: float  # multiplications in one factorisation
    n_factor_entries: float
    n_entries: float  # of the system itself
    prefers_gram: bool  # to keeping the samples as rows


def estimate_fill(design: Design, constraints: Constraints) -> Fill:
    """With several classes, each entry of one class's system becomes a full block."""
    count, rows = design.n_outputs, constraints.by_rows
    size = design.n_features // count
    if count > 1:
        rows = rows[: rows.shape[0] // count, :size]
    # An intercept only adds to the border.
    work, n_factor_entries, n_entries, prefers_gram = _one_output(
        design.matrix_design or design, rows, size
    )
    squared = count**2
    return Fill(
        work * count**3, n_factor_entries * squared, n_entries * squared, prefers_gram
    )


def _one_output(design: Design, rows: Matrix, size: int) -> Fill:
    n, n_rows = design.n_samples, rows.shape[0]
    if design.is_dense:
        spans = counts = np.full(n, float(size))
    else:
        matrix = design.stored()[0]
        spans, counts = _spans(matrix), np.diff(matrix.indptr) * 1.0
    n_stored, n_unknowns = counts.sum(), size + n_rows
    n_gram = min(counts @ counts, size * min(2 * _band(spans, size), size))
    prefers_gram = size <= 2 * n if design.is_dense else n_gram <= 3 * n_stored + size
    band = _band(np.append(spans, _spans(rows)), size)
    # Or the columns go first, which leaves the constraints and the shared samples.
    left = n_rows + np.count_nonzero(counts > 1) * 1.0
    work = min(n_unknowns * band**2, left**3 / 3 + (rows.nnz + n_stored) ** 2 / size)
    fill = Fill(
        float(work),
        float(min(n_unknowns * band, left**2 / 2)),
        float(rows.nnz + (n_gram if prefers_gram else n_stored)),
        bool(prefers_gram),
    )
    if design.is_dense or work <= _SLIGHT * fill.n_entries:
        return fill
    heights = _graph_heights([design.stored()[0], rows], fill.n_factor_entries)
    if heights is None or heights @ heights >= work:
        return fill
    return fill._replace(work=float(heights @ heights), n_factor_entries=heights.sum())


def _graph_heights(parts: list[Matrix], most: float) -> Floats | None:
    """Of the factor's columns, if the rows of `parts` mostly join a few unknowns each.

    The nodes of a map or a tree come in any order, which hides how little they fill.
    None if there is no such graph, or if the factor has over `most` entries.
    """
    size, counts = parts[0].shape[1], np.concatenate([np.diff(p.indptr) for p in parts])
    is_short = counts <= _SHORT
    if np.square(counts[is_short], dtype=float).sum() > _MOST_EDGES * size:
        return None
    lines = abs(sparse.vstack([part[:, :size] for part in parts], "csr")[is_short])
    graph = sparse.csr_array(lines.T @ lines)
    order = np.array(reverse_cuthill_mckee(graph, symmetric_mode=True), np.intp)
    starts, neighbours = graph.indptr.astype(np.intp), graph.indices.astype(np.intp)
    heights = column_counts(starts, neighbours, order, min(most, _MOST_COUNTED))
    n_long = np.count_nonzero(~is_short)  # these are eliminated last
    return None if heights is None else np.append(heights + n_long, np.arange(n_long))


def _spans(rows: Matrix) -> Floats:
    """From the first column of each row to its last, for sorted indices."""
    is_used = np.diff(rows.indptr) > 0
    firsts, stops = rows.indptr[:-1][is_used], rows.indptr[1:][is_used]
    return rows.indices[stops - 1] - rows.indices[firsts] + 1.0


def _band(spans: Floats, size: int) -> float:
    """The least width of a band together with a border for the rows that exceed it."""
    counts = np.bincount(spans.astype(np.intp), minlength=2)
    return float(
        min((np.arange(len(counts)) + len(spans) - counts.cumsum()).min(), size)
    )
