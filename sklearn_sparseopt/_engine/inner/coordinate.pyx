"""Cyclic coordinate descent on ``|residual|**2 / 2`` plus a separable penalty.

The columns of `terms` hold, for each coefficient, its column's squared norm, its l1 and
ridge weights, and its bounds. Each call makes one sweep for every row of `history`, and
records the coefficients there for extrapolation.
"""
from ..._linalg.simd.loops cimport simd
from ..design.sparse cimport Column, SparseMatrix, add_stored, column_of, stored_dot

cdef enum:
    SQUARE, LAM, RIDGE, LOWER, UPPER


cdef inline double best_value(
    double value, double correlation, const double* term
) noexcept nogil:
    cdef double target = correlation + term[<int>SQUARE] * value
    cdef double curvature = term[<int>SQUARE] + term[<int>RIDGE]
    cdef double lam = term[<int>LAM]
    target = max(target - lam, 0) + min(target + lam, 0)
    target = target / curvature if curvature > 0 else 0
    return min(max(target, term[<int>LOWER]), term[<int>UPPER])


def sweep_dense(
    const double[:, ::1] columns, const double[:, ::1] terms, double[::1] coef,
    double[::1] residual, double[:, ::1] history,
):
    """Sweep over the rows of `columns`, updating `coef` and `residual` in place."""
    cdef Py_ssize_t sweep, j, n = columns.shape[1]
    cdef double value
    with nogil:
        for sweep in range(history.shape[0]):
            for j in range(coef.shape[0]):
                value = simd.dot(n, &columns[j, 0], &residual[0])
                value = best_value(coef[j], value, &terms[j, 0])
                if value != coef[j]:
                    simd.axpy(n, coef[j] - value, &columns[j, 0], &residual[0])
                history[sweep, j] = coef[j] = value


def sweep_sparse(
    SparseMatrix matrix, const double[:, ::1] terms, double[::1] coef,
    double[::1] residual, double[:, ::1] history,
):
    """The same for a sparse design.

    Centred columns are orthogonal to the intercept's, so the residual's part along that
    is kept as one number and each update touches the stored entries only.
    """
    cdef Py_ssize_t sweep, j, n = matrix.n_samples
    cdef const double* unit = matrix.X.intercept.data
    cdef double value, deferred = 0, along, length
    cdef Column a
    with nogil:
        along, length = simd.dot(n, unit, &residual[0]), simd.dot(n, unit, unit)
        for sweep in range(history.shape[0]):
            for j in range(coef.shape[0]):
                a = column_of(&matrix.X, j)
                value = a.offset * (deferred * length - along)
                value += stored_dot(a, &residual[0])
                value = best_value(coef[j], value, &terms[j, 0])
                if value != coef[j]:
                    add_stored(a, coef[j] - value, &residual[0])
                    deferred += (value - coef[j]) * a.offset
                history[sweep, j] = coef[j] = value
        simd.axpy(n, deferred, unit, &residual[0])
