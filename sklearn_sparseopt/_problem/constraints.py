"""Linear constraints ``lower <= C w <= upper``, each enforced or charged for.

The `constraints` kernel defines hard rows, soft rows and their charges.
"""

import copy
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._engine import constraints as compiled
from .._typing import Floats, Indices, Mask, Matrix
from .lazy import cached_property

_MOST_DENSE_ENTRIES = 2**22
_DUST = 1e-12  # of the largest coefficient that any row has


@dataclass(frozen=True)
class Constraints:
    """Rows scaled to a largest entry of one. `matrix` is dense, or CSC if large."""

    matrix: Matrix
    lower: Floats
    upper: Floats
    row_scales: Floats  # what the given rows were divided by
    # The fixed parts, which are infinite for hard rows, and the parts that follow the
    # strength. None if all rows are hard.
    charges: Floats | None = None

    @classmethod
    def build(
        cls, matrix: Matrix, lower: Floats, upper: Floats, charges: Floats | None = None
    ) -> "Constraints":
        scaled = None
        if sparse.issparse(matrix):
            rows = matrix.tocsr()
            sizes = np.abs(rows.data)
            is_plain = (sizes == 1).all()  # as sums and first differences are
            scales = (
                np.ones(len(lower))
                if is_plain
                else reduce_rows(np.maximum, sizes, rows)
            )
            scales[scales == 0] = 1
            data = rows.data / scales.repeat(np.diff(rows.indptr))
            scaled = sparse.csr_array((data, rows.indices, rows.indptr), rows.shape)
            matrix = _compact(scaled)
        else:
            scales = np.abs(matrix).max(axis=1, initial=0)
            scales[scales == 0] = 1
            matrix = matrix / scales[:, np.newaxis]
        rows = cls(matrix, lower / scales, upper / scales, scales)
        rows = rows if charges is None else rows.with_charges(*(charges * scales))
        if scaled is not None and scaled.has_canonical_format and scaled.data.all():
            vars(rows)["by_rows"] = scaled
        return rows

    @classmethod
    def none(cls, size: int) -> "Constraints":
        empty = np.empty(0)
        return cls(np.empty((0, size)), empty, empty, empty)

    def __len__(self) -> int:
        return len(self.lower)

    def restrict(self, index: Indices) -> "Constraints":
        return replace(self, matrix=_compact(self.matrix[:, index]))

    @property
    def has_soft_rows(self) -> bool:
        return self.charges is not None

    @property
    def follows_strength(self) -> bool:
        """Whether any charge grows with the penalty's strength."""
        return self.charges is not None and bool(self.charges[1].any())

    def with_charges(self, fixed: Floats, following: Floats) -> "Constraints":
        is_hard = fixed == np.inf
        charges = np.array([fixed, np.where(is_hard, 0, following)])
        other = copy.copy(self)  # with what has been found out about the matrix
        vars(other).update(charges=None if is_hard.all() else charges)
        for name in "kernel", "are_equalities":
            vars(other).pop(name, None)
        return other

    def charges_at(self, lam: float) -> Floats:
        """Each row's charge at a strength, which may be infinite."""
        if self.charges is None:
            return np.full(len(self), np.inf)
        fixed, following = self.charges
        return fixed + np.where(following > 0, lam, 0) * following

    def frozen_at(self, lam: float) -> "Constraints":
        """With the charges of one strength, whatever the penalty's may be."""
        if not self.follows_strength:
            return self
        return self.with_charges(self.charges_at(lam), np.zeros(len(self)))

    def fixed_charges_times(self, factor: float) -> "Constraints":
        """For an objective that is multiplied by `factor`, as its strength is."""
        if self.charges is None:
            return self
        return self.with_charges(factor * self.charges[0], self.charges[1])

    def enforcing(self, is_kept: Mask) -> "Constraints":
        """Only these rows, all of them hard."""
        parts = self.lower[is_kept], self.upper[is_kept], self.row_scales[is_kept]
        return Constraints(_compact(self.matrix[is_kept]), *parts)

    @property
    def hard(self) -> "Constraints":
        if self.charges is None:
            return self
        return self.enforcing(self.charges[0] == np.inf)

    def misses(self, coef: Floats) -> Floats:
        """How far each row is beyond its limits; zero if only by rounding error."""
        values = self.matrix @ coef
        excess = np.maximum(self.lower - values, values - self.upper)
        rounding = compiled.TOLERANCE * (self._sizes @ np.abs(coef))
        return np.where(excess > rounding, excess, 0)

    def charged(self, coef: Floats, lam: float) -> float:
        """The soft rows' share of the objective."""
        if self.charges is None:
            return 0.0
        charges = self.charges_at(lam)
        return float(self.misses(coef) @ np.where(charges < np.inf, charges, 0))

    def dense(self) -> Floats:
        matrix = self.matrix.toarray() if sparse.issparse(self.matrix) else self.matrix
        return np.ascontiguousarray(matrix)

    @cached_property
    def by_rows(self) -> Matrix:
        """As CSR, with no stored zeros."""
        if not sparse.issparse(self.matrix):  # SciPy's conversion is ten times slower
            data, columns, starts = compiled.Constraints.compress(self.matrix.T)
            parts = data[: starts[-1]], columns[: starts[-1]], starts
            return sparse.csr_array(parts, self.matrix.shape)
        rows = self.matrix.tocsr()
        rows.eliminate_zeros()
        return rows

    @cached_property
    def _sizes(self) -> Matrix:
        return abs(self.matrix)

    @cached_property
    def column_norms(self) -> Floats:
        return np.sqrt((self.matrix * self.matrix).sum(axis=0))

    @cached_property
    def kernel(self) -> compiled.Constraints:
        if not len(self):
            return compiled.Constraints()
        if sparse.issparse(self.matrix):
            indices = self.matrix.indices, self.matrix.indptr
            parts = self.matrix.data, *(part.astype(np.intp) for part in indices)
        else:
            parts = compiled.Constraints.compress(self.matrix)
        limits = self.lower, self.upper
        return compiled.Constraints(parts, *limits, self.column_norms, self.charges)

    def correlate(self, multipliers: Floats) -> Floats:
        """``C.T @ multipliers``."""
        if len(self) == 1 and not sparse.issparse(self.matrix):
            return multipliers[0] * self.matrix[0]  # matmul is slow at this shape
        return multipliers @ self.matrix

    @cached_property
    def are_equalities(self) -> bool:
        """Whether all rows are hard equalities."""
        if self.has_soft_rows:
            return False
        return not len(self) or bool((self.lower == self.upper).all())

    def slacks(self, coef: Floats) -> Floats:
        """``C w`` at a feasible point, free of rounding error on the limits."""
        return self.lower if self.are_equalities else self.activity(coef)[0]

    def activity(self, coef: Floats) -> tuple[Floats, Mask, Mask]:
        """``C w`` moved onto the limits that it meets or passes, and which they are."""
        values = self.matrix @ coef
        margin = compiled.TOLERANCE * (self._sizes @ np.abs(coef))
        at_lower = values <= self.lower + margin
        at_upper = values >= self.upper - margin
        nearer_lower = values - self.lower <= self.upper - values
        limits = np.where(nearer_lower, self.lower, self.upper)
        return np.where(at_lower | at_upper, limits, values), at_lower, at_upper

    def hold_at(self, coef: Floats) -> bool:
        """Whether the hard rows do."""
        if not len(self):
            return True
        used = (coef != 0).nonzero()[0]
        return self.kernel.hold(used, coef[used])

    def are_broken(self, coefs: Floats) -> Mask:
        """Which rows do not hold, for points along the last axis."""
        values = coefs @ self.matrix.T
        excess = np.maximum(self.lower - values, values - self.upper)
        return excess > compiled.TOLERANCE * (np.abs(coefs) @ self._sizes.T)

    def without_dust(self, coef: Floats) -> Floats:
        """With zeros for the entries that are rounding error, in rows that they break.

        A row must hold to a share of its own terms, which dust alone cannot do.
        """
        is_dust = np.abs(coef) <= _DUST * np.abs(coef).max(
            initial=0, where=self.column_norms > 0
        )
        while True:
            is_dropped = (
                is_dust & (coef != 0) & (self.are_broken(coef) @ self._sizes > 0)
            )
            if not is_dropped.any():
                return coef
            coef = np.where(is_dropped, 0.0, coef)

    def admissible(self, multipliers: Floats) -> Floats:
        """Zero the multipliers that push against a limit which is not there."""
        if self.are_equalities:
            return multipliers
        limits = np.where(multipliers > 0, self.upper, self.lower)
        return np.where(np.isfinite(limits), multipliers, 0.0)

    @cached_property
    def are_disjoint(self) -> bool:
        """Whether no two rows share a column."""
        return bool(np.bincount(self.by_rows.indices).max(initial=0) <= 1)

    def disjoint_groups(self) -> list[tuple[Indices, Floats]] | None:
        """Each row's columns and entries, if all are equalities sharing no column."""
        if not self.are_equalities:
            return None
        if len(self) == 1:
            row = self.dense()[0]
            index = np.flatnonzero(row != 0)
            return [(index, row[index])]
        if not self.are_disjoint:
            return None
        rows = self.by_rows
        cuts = rows.indptr[1:-1]
        columns = np.split(rows.indices.astype(np.intp), cuts)
        return list(zip(columns, np.split(rows.data, cuts), strict=True))


def reduce_rows(reduction: np.ufunc, data: Floats, rows: Matrix) -> Floats:
    """Over each row of a CSR matrix that has these entries; one if the row is empty."""
    result, is_used = np.ones(rows.shape[0]), rows.indptr[1:] > rows.indptr[:-1]
    result[is_used] = reduction.reduceat(data, rows.indptr[:-1][is_used])
    return result


def _compact(matrix: Matrix) -> Matrix:
    """A sparse matrix by columns: dense if that takes little room, and else CSC."""
    if not sparse.issparse(matrix):
        return matrix
    if math.prod(matrix.shape) <= min(_MOST_DENSE_ENTRIES, 50_000 + 8 * matrix.nnz):
        return np.asfortranarray(matrix.toarray())
    return matrix.tocsc()
