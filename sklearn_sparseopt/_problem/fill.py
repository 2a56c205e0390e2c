"""How much a sparse factorisation of a problem's optimality conditions would cost."""

from typing import NamedTuple

import numpy as np

from .._typing import Floats, Matrix
from .constraints import Constraints
from .design import Design


class Fill(NamedTuple):
    """Bounds from orderings that are plain to see. A library's may be far better."""

    work: float  # multiplications in one factorisation
    n_factor_entries: float
    n_entries: float  # of the system itself
    prefers_gram: bool  # to keeping the samples as rows


def estimate_fill(design: Design, constraints: Constraints) -> Fill:
    size, n, rows = design.n_features, design.n_samples, constraints.by_rows
    design = design.matrix_design or design  # an intercept only adds to the border
    if design.is_dense:
        spans = counts = np.full(n, float(size))
    else:
        matrix = design.stored()[0]
        spans, counts = _spans(matrix), np.diff(matrix.indptr) * 1.0
    n_stored, n_unknowns = counts.sum(), size + len(constraints)
    n_gram = min(counts @ counts, size * min(2 * _band(spans, size), size))
    prefers_gram = size <= 2 * n if design.is_dense else n_gram <= 3 * n_stored + size
    band = _band(np.append(spans, _spans(rows)), size)
    # Or the columns go first, which leaves the constraints and the shared samples.
    left = len(constraints) + np.count_nonzero(counts > 1) * 1.0
    work = min(n_unknowns * band**2, left**3 / 3 + (rows.nnz + n_stored) ** 2 / size)
    return Fill(
        float(work),
        float(min(n_unknowns * band, left**2 / 2)),
        float(rows.nnz + (n_gram if prefers_gram else n_stored)),
        bool(prefers_gram),
    )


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
