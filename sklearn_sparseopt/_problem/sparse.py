"""A sparse matrix as a design, centred without being filled in."""

from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from .._kernels.design import sparse_passes
from .._kernels.working_set.shelf import Shelf
from .._kernels.working_set.sparse_shelf import SparseShelf
from .._typing import Floats, Indices, Matrix
from .design import Design, Rows, aligned

# Above this share of stored entries, dense BLAS beats sparse loops on a working set.
_DENSE_ENOUGH = 0.2
_SMALL_BLOCK = 20_000


class SparseDesign(Design):
    """``matrix - outer(unit, offsets)``, for a CSC matrix with weighted rows."""

    has_shelf = True

    def __init__(
        self, matrix: Matrix, unit: Floats, offsets: Floats, norms: Floats
    ) -> None:
        self.matrix, self.unit, self.offsets = matrix, unit, offsets
        self.known_norms = norms
        self.n_samples, self.n_features = matrix.shape
        self.means = offsets

    @classmethod
    def view(cls, X: Matrix, rows: Rows, center: bool) -> "SparseDesign":
        matrix = _canonical_rows(X, rows)
        p, n = matrix.shape[1], len(rows.index)
        shifts = np.zeros(p)
        if center:
            matrix, shifts = _shift_full_columns(matrix, rows.heaviest)
        sums, squares = np.empty(p), np.empty(p)
        sparse_passes.survey(*csc_parts(matrix), rows.scale**2, sums, squares)
        offsets = sums / n if center else np.zeros(p)
        with np.errstate(invalid="ignore", over="ignore"):
            norms = np.sqrt(np.maximum(squares - sums * offsets, 0))
        if not rows.is_plain:
            matrix = _with_data(matrix, matrix.data * rows.scale[matrix.indices])
        design = cls(matrix, rows.scale, offsets, norms)
        design.means = shifts + offsets
        return design

    @property
    def n_entries(self) -> int:
        return int(self.matrix.nnz)

    @cached_property
    def _by_rows(self) -> Matrix:
        return self.matrix.tocsr()

    def dot(self, coef: Floats) -> Floats:
        support = np.flatnonzero(coef != 0)
        values = coef[support]
        out = self.unit * -(self.offsets[support] @ values)
        sparse_passes.combine(*csc_parts(self.matrix), support, values, out)
        return out

    def correlate(self, theta: Floats) -> Floats:
        out = self.offsets * -(self.unit @ theta)
        sparse_passes.correlate(*csc_parts(self.matrix), aligned(theta), out)
        return out

    def shelf(self, members: Indices) -> Shelf:
        return SparseShelf(self.matrix, self.unit, self.offsets, self.norms)

    def columns(self, index: Indices) -> Floats:
        out = self.new_block(len(index))
        np.multiply.outer(-self.offsets[index], self.unit, out=out)
        sparse_passes.scatter(*csc_parts(self.matrix), index, out)
        return out

    def restrict(self, index: Indices) -> Design:
        indptr, area = self.matrix.indptr, len(index) * self.n_samples
        stored = (indptr[index + 1] - indptr[index]).sum()
        if area < _SMALL_BLOCK or stored > _DENSE_ENOUGH * area:
            return super().restrict(index)
        return SparseDesign(
            self.matrix[:, index], self.unit, self.offsets[index], self.norms[index]
        )

    def weighted_gram(self, weights: Floats | None) -> Floats:
        weights = np.ones(self.n_samples) if weights is None else weights
        gram = np.zeros((self.n_features, self.n_features))
        sparse_passes.gram(*csc_parts(self._by_rows), weights, gram)
        if self.offsets.any():
            weighted = weights * self.unit
            sums = weighted @ self.matrix
            sums -= self.offsets * (weighted @ self.unit / 2)
            sparse_passes.subtract_symmetric(gram, sums, self.offsets)
        return gram


def csc_parts(matrix: Matrix) -> tuple[Floats, Indices, Indices]:
    return matrix.data, matrix.indices, matrix.indptr


def canonical(X: Matrix, dtype: DTypeLike = np.float64) -> Matrix:
    """`X` as CSC with sorted, distinct indices; it may share `X`'s memory."""
    # Repeated entries add up in the matrix's own type: True + True is True.
    matrix = sparse.csc_array(X)
    if getattr(X, "format", None) == "csc" and X.has_canonical_format:
        matrix.has_canonical_format = True  # SciPy would scan the indices again
    index_type = np.promote_types(matrix.indices.dtype, matrix.indptr.dtype)
    matrix.indices = aligned(matrix.indices, index_type)
    matrix.indptr = aligned(matrix.indptr, index_type)
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    matrix.data = aligned(matrix.data, dtype)
    return matrix


def _canonical_rows(X: Matrix, rows: Rows) -> Matrix:
    matrix = canonical(X)
    return matrix if len(rows.index) == rows.n_total else canonical(matrix[rows.index])


def _with_data(matrix: Matrix, data: Floats) -> Matrix:
    return sparse.csc_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def _shift_full_columns(matrix: Matrix, row: int) -> tuple[Matrix, Floats]:
    """Subtract the entry in `row` from columns that have no zeros.

    Only such a column can have a mean that dwarfs its spread.
    """
    counts = np.diff(matrix.indptr)
    full = counts == matrix.shape[0]
    shifts = np.zeros(matrix.shape[1])
    if not full.any():
        return matrix, shifts
    shifts[full] = matrix.data[matrix.indptr[:-1][full] + row]
    with np.errstate(invalid="ignore"):
        return _with_data(matrix, matrix.data - np.repeat(shifts, counts)), shifts


def require_well_formed(matrix: Matrix, name: str) -> None:
    """SciPy takes indices on trust, and one out of range would corrupt memory."""
    if not sparse.issparse(matrix) or matrix.ndim != 2:
        return
    if not _has_valid_indices(matrix):
        raise ValueError(
            f"The sparse matrix {name} is corrupt: its index arrays do not fit its "
            f"shape, {matrix.shape}. Check the code that built it."
        )


def _has_valid_indices(matrix: Matrix) -> bool:
    if matrix.format == "coo":
        is_whole = len(matrix.row) == len(matrix.col) == len(matrix.data)
        return is_whole and all(map(_lie_below, (matrix.row, matrix.col), matrix.shape))
    if matrix.format not in ("csr", "csc", "bsr"):
        return True
    shape = np.floor_divide(matrix.shape, getattr(matrix, "blocksize", 1))
    count, length = shape[::-1] if matrix.format == "csc" else shape
    starts, stored = matrix.indptr, min(len(matrix.indices), len(matrix.data))
    if len(starts) != count + 1 or starts[0] != 0 or starts[-1] > stored:
        return False
    is_ordered = bool((starts[1:] >= starts[:-1]).all())
    return is_ordered and _lie_below(matrix.indices[: starts[-1]], length)


def _lie_below(indices: Indices, limit: int) -> bool:
    return not len(indices) or bool(indices.min() >= 0 and indices.max() < limit)
