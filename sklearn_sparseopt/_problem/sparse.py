"""A sparse matrix as a design, centred without being filled in."""

import numpy as np
from numpy.typing import DTypeLike
from scipy import sparse

from .._engine.design.column_cache import ColumnCache
from .._engine.design.dense_passes import rounding_norm
from .._engine.design.sparse import SparseMatrix
from .._engine.design.sparse_cache import SparseCache
from .._typing import Floats, Indices, Matrix
from .design import Design, MatrixDesign, Rows, aligned, chunks
from .lazy import cached_property

# Above this share of stored entries, dense BLAS beats sparse loops on a working set.
_DENSE_ENOUGH = 0.2
_SMALL_BLOCK = 20_000
_GLANCE = 200  # entries of a column


class SparseDesign(MatrixDesign):
    """``matrix - outer(unit, offsets)``, for a CSC matrix with weighted rows."""

    kernel: SparseMatrix

    def __init__(
        self, matrix: Matrix, unit: Floats, offsets: Floats, norms: Floats
    ) -> None:
        self.matrix, self.unit, self.offsets, self.norms = matrix, unit, offsets, norms
        self.n_samples, self.n_features = matrix.shape
        self.means, self.kernel = offsets, SparseMatrix(matrix, unit, offsets, norms)

    @classmethod
    def view(
        cls, X: Matrix, rows: Rows, center: bool, has_intercept: bool = False
    ) -> "SparseDesign":
        """Beside an intercept's column, only the columns without zeros are shifted."""
        matrix = given = _canonical_rows(X, rows)
        p, n = matrix.shape[1], len(rows.index)
        if n >= 2**31:
            raise ValueError(f"X has {n:,} rows, but BLAS takes fewer than 2**31.")
        shifts = np.zeros(p)
        if center:
            matrix, shifts = _shift_full_columns(matrix, rows)
        matrix = _weighted(matrix, rows, in_place=matrix is not given)
        design = cls(matrix, rows.scale, np.zeros(p), np.empty(p))
        design.kernel.survey(design.offsets, center and not has_intercept)
        design.means = shifts + design.offsets
        return design

    @classmethod
    def with_moments(
        cls, X: Matrix, rows: Rows, means: Floats, norms: Floats
    ) -> "SparseDesign":
        """Centred on given `means`: a column without zeros, in its stored entries."""
        matrix = given = _canonical_rows(X, rows)
        counts = np.diff(matrix.indptr)
        shifts = np.where(counts == len(rows.index), means, 0)
        if shifts.any():
            is_live = np.repeat((norms > 0) | (shifts == 0), counts)
            matrix = _with_data(
                matrix, (matrix.data - np.repeat(shifts, counts)) * is_live
            )
        matrix = _weighted(matrix, rows, in_place=matrix is not given)
        return cls(matrix, rows.scale, means - shifts, norms)

    @classmethod
    def diagonal(cls, norms: Floats) -> "SparseDesign":
        """Orthogonal columns of these lengths."""
        matrix = sparse.diags_array(norms, format="csc")
        return cls.view(matrix, Rows.weighted(len(norms), None), False)

    @property
    def n_entries(self) -> int:
        return int(self.matrix.nnz)

    def cache(self, n_outputs: int, n_variables: int) -> ColumnCache:
        return SparseCache(self.kernel, n_outputs, n_variables)

    def stored(self) -> tuple[Matrix, Floats, Floats]:
        return self._by_rows, self.unit, self.offsets

    @property
    def has_overlapping_neighbours(self) -> bool:
        """Judged by a few pairs of columns, since every sparse fit asks."""
        starts, rows, n_shared = self.matrix.indptr, self.matrix.indices, 0
        for j in range(self.n_features // 6, self.n_features - 1, self.n_features // 3):
            first = set(rows[starts[j] : starts[j + 1]][:_GLANCE].tolist())
            second = rows[starts[j + 1] : starts[j + 2]][:_GLANCE].tolist()
            is_short = starts[j + 1] - starts[j] < _DENSE_ENOUGH * self.n_samples
            n_shared += is_short and 3 * len(first.intersection(second)) > len(first)
        return n_shared > 1

    @cached_property
    def _by_rows(self) -> Matrix:
        return sparse.csr_array(self.matrix)

    def restrict(self, index: Indices) -> Design:
        indptr, area = self.matrix.indptr, len(index) * self.n_samples
        stored = (indptr[index + 1] - indptr[index]).sum()
        if area < _SMALL_BLOCK or stored > _DENSE_ENOUGH * area:
            return super().restrict(index)
        return SparseDesign(
            self.matrix[:, index], self.unit, self.offsets[index], self.norms[index]
        )

    def dot_many(self, coefs: Floats) -> Floats:
        return np.reshape([self.dot(coef) for coef in coefs], (-1, self.n_samples))

    def with_rows_times(self, factors: Floats) -> "SparseDesign":
        """For its products; it keeps the former norms."""
        data = self.matrix.data * factors.take(self.matrix.indices)
        matrix = _with_data(self.matrix, data)
        return SparseDesign(matrix, self.unit * factors, self.offsets, self.norms)

    @cached_property
    def gram(self) -> Floats:
        gram = (self.matrix.T @ self.matrix).toarray(order="C")
        if self.offsets.any():  # which need not be the means of these rows
            half = self.unit @ self.matrix - self.unit @ self.unit / 2 * self.offsets
            cross = np.outer(half, self.offsets)
            gram -= cross + cross.T
        return gram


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


def _weighted(matrix: Matrix, rows: Rows, in_place: bool) -> Matrix:
    if rows.is_plain:
        return matrix
    data = matrix.data if in_place else np.empty(len(matrix.data))
    for part in chunks(len(data), 16):  # which stay in cache
        scales = rows.scale.take(matrix.indices[part])
        np.multiply(matrix.data[part], scales, out=data[part])
    return _with_data(matrix, data)


def _with_data(matrix: Matrix, data: Floats) -> Matrix:
    return sparse.csc_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def _shift_full_columns(matrix: Matrix, rows: Rows) -> tuple[Matrix, Floats]:
    """Subtract the entry in the heaviest row from columns that have no zeros.

    Only such a column can have a mean that dwarfs its spread. One that is constant but
    for rounding becomes zero.
    """
    counts, n = np.diff(matrix.indptr), matrix.shape[0]
    full = counts == n
    shifts = np.zeros(matrix.shape[1])
    if not full.any():
        return matrix, shifts
    shifts[full] = matrix.data[matrix.indptr[:-1][full] + rows.heaviest]
    with np.errstate(invalid="ignore", over="ignore"):
        data = np.repeat(shifts, counts)
        np.subtract(matrix.data, data, out=data)
        ends = np.abs(data[matrix.indptr[:-1][full] + [[0], [n - 1]]]).max(axis=0)
        for j in np.flatnonzero(full)[ends <= 1e-9 * np.abs(shifts[full])]:
            column = data[matrix.indptr[j] : matrix.indptr[j + 1]]
            norm = np.linalg.norm((column - column @ rows.scale**2 / n) * rows.scale)
            column *= not norm <= rounding_norm(shifts[j], n)
    return _with_data(matrix, data), shifts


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
