"""Cyclic coordinate descent on ``|residual|**2 / 2`` plus a separable penalty.

The columns of `terms` hold, for each coefficient, its column's squared norm, its l1 and
ridge weights, and its bounds. Each call makes one sweep for every row of `history`, and
records the coefficients there for extrapolation.
"""
from libc.stdint cimport int32_t, int64_t

from ..linalg cimport simd

ctypedef fused index:
    int32_t
    int64_t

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
    const double[::1] data, const index[::1] indices, const index[::1] indptr,
    const double[::1] means, const double[::1] unit, const double[:, ::1] terms,
    double[::1] coef, double[::1] residual, double[:, ::1] history,
):
    """The same for the CSC matrix minus ``outer(unit, means)``.

    Centred columns are orthogonal to `unit`, so the residual's part along it is kept
    as one number and each update touches the stored entries only.
    """
    cdef Py_ssize_t sweep, j, k, n = unit.shape[0]
    cdef double value, change, deferred = 0, along, length
    with nogil:
        along = simd.dot(n, &unit[0], &residual[0])
        length = simd.dot(n, &unit[0], &unit[0])
        for sweep in range(history.shape[0]):
            for j in range(coef.shape[0]):
                value = means[j] * (deferred * length - along)
                for k in range(indptr[j], indptr[j + 1]):
                    value += data[k] * residual[indices[k]]
                value = best_value(coef[j], value, &terms[j, 0])
                change = value - coef[j]
                if change != 0:
                    for k in range(indptr[j], indptr[j + 1]):
                        residual[indices[k]] -= change * data[k]
                    deferred += change * means[j]
                history[sweep, j] = coef[j] = value
        simd.axpy(n, deferred, &unit[0], &residual[0])
