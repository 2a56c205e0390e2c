"""How much a sparse factorisation of a problem's optimality conditions would cost."""

from typing import NamedTuple

import numpy as np

from .._typing import Floats, Matrix
from .constraints import Constraints
from .design import Design


class Fill(NamedTuple):
    """Multiplications in one factorisation, by an ordering that is plain to see."""

    work: float
    gram_is_smaller: bool  # than the design, or not much larger
    n_entries: float


def estimate_fill(design: Design, constraints: Constraints) -> Fill:
    size, n, rows = design.n_features, design.n_samples, constraints.by_rows
    design = design.matrix_design or design  # an intercept only adds to the border
    # The columns go first if none shares a sample, or if the samples stay as rows.
    if design.is_dense:
        spans, counts = np.full(n, size), np.full(n, size)
    else:
        matrix = design.stored()[0]
        spans, counts = _spans(matrix), np.diff(matrix.indptr)
    gram_entries = min(
        counts @ (1.0 * counts), size * min(2 * _band(spans, size), size)
    )
    band = _band(np.append(spans, _spans(rows)), size)
    n_rows = len(constraints) + int((counts > 1).sum())
    by_columns = n_rows**3 / 3 + (rows.nnz + counts.sum()) ** 2 / size
    gram_is_smaller = (
        gram_entries <= 3 * counts.sum() + size
        if not design.is_dense
        else size <= 2 * n
    )
    n_entries = rows.nnz + (gram_entries if gram_is_smaller else counts.sum())
    work = min((size + len(constraints)) * band**2, by_columns)
    return Fill(float(work), bool(gram_is_smaller), float(n_entries))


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
