"""Passes over a dense matrix ``X - shift``, read where it lies.

``X`` is float32 or float64 and contiguous along at least one axis. The shift is
subtracted entry by entry, since correcting a product afterwards cancels every digit
of a column whose mean dwarfs its spread.
"""
from cython cimport floating
from libc.math cimport sqrt
from libc.string cimport memset

from ..linalg cimport simd

import numpy as np

cdef enum:
    TILE = 8  # rows that fill one cache line of a gathered column
    READ_AHEAD = 4096  # bytes
    SHORTEST_RUN = 16  # fewer neighbours than this are read as stray columns


cdef inline bint columns_are_contiguous(const floating[:, :] X) noexcept nogil:
    return X.strides[0] == sizeof(floating) or X.shape[0] == 1


cdef inline Py_ssize_t row_step(const floating[:, :] X) noexcept nogil:
    return X.strides[0] // <Py_ssize_t>sizeof(floating)


cdef inline void add_row_dots(
    Py_ssize_t n, const floating* x, Py_ssize_t ld, const double* shift,
    const double* r, double* out,
) noexcept nogil:
    if floating is float:
        simd.so_row_dots_float(n, x, ld, shift, r, out)
    else:
        simd.so_row_dots_double(n, x, ld, shift, r, out)


cdef inline void add_row_moments(
    Py_ssize_t n, const floating* x, Py_ssize_t ld, const double* shift,
    const double* r, const double* s, double* dots, double* sums, double* squares,
) noexcept nogil:
    if floating is float:
        simd.so_row_moments_float(n, x, ld, shift, r, s, dots, sums, squares)
    else:
        simd.so_row_moments_double(n, x, ld, shift, r, s, dots, sums, squares)


cdef void correlate_panel(
    const floating[:, :] X, Py_ssize_t first, Py_ssize_t width, const double* shift,
    const double* r, double* out,
) noexcept nogil:
    cdef Py_ssize_t i, n = X.shape[0]
    cdef double[4] lone = [0, 0, 0, 0]
    for i in range(0, n - 3, 4):
        add_row_dots(width, &X[i, first], row_step(X), shift, r + i, out)
    for i in range(n - n % 4, n):
        lone[0] = r[i]
        add_row_dots(width, &X[i, first], 0, shift, lone, out)


cdef void survey_panel(
    const floating[:, :] X, Py_ssize_t first, Py_ssize_t width, const double* shift,
    const double* r, const double* s, double* dots, double* sums, double* squares,
) noexcept nogil:
    cdef Py_ssize_t i, n = X.shape[0]
    cdef double[4] lone_r = [0, 0, 0, 0]
    cdef double[4] lone_s = [0, 0, 0, 0]
    for i in range(0, n - 3, 4):
        add_row_moments(
            width, &X[i, first], row_step(X), shift, r + i, s + i, dots, sums, squares
        )
    for i in range(n - n % 4, n):
        lone_r[0], lone_s[0] = r[i], s[i]
        add_row_moments(
            width, &X[i, first], 0, shift, lone_r, lone_s, dots, sums, squares
        )


cdef inline void conclude(
    Reading* job, Py_ssize_t j, double dot, double total, double square
) noexcept nogil:
    """Turn a column's moments about `means[j]` into its mean, norm and product."""
    cdef double offset
    if job.origin >= 0:
        offset = total / job.weight_total
        job.means[j] += offset
        square -= total * offset
        dot -= job.r_total * offset
    if square - square == 0:
        job.norms[j], job.out[j] = sqrt(square) if square > 0 else 0, dot
    else:  # it stays new, so that no later reading can succeed
        job.is_finite = False


cdef void read_by_columns(
    const floating[:, :] X, const Py_ssize_t* columns, Py_ssize_t count, Reading* job
) noexcept nogil:
    cdef Py_ssize_t j, k, ahead = READ_AHEAD, n = X.shape[0]
    cdef Py_ssize_t lead = READ_AHEAD // (n * <Py_ssize_t>sizeof(floating))
    cdef const floating* x
    cdef const double* r = job.r
    cdef double shift
    cdef double[3] found
    for k in range(count):
        j = columns[k]
        x, shift = &X[0, j], job.means[j]
        if lead > 0:  # a short column fetches a later one of the list
            ahead = (columns[min(k + lead, count - 1)] - j) * X.strides[1]
        if job.norms[j] >= 0:
            if floating is float:
                job.out[j] = simd.so_column_dot_float(n, x, ahead, shift, r)
            else:
                job.out[j] = simd.so_column_dot_double(n, x, ahead, shift, r)
            continue
        shift = job.means[j] = x[job.origin] if job.origin >= 0 else 0
        if floating is float:
            simd.so_column_moments_float(n, x, ahead, shift, r, job.weights, found)
        else:
            simd.so_column_moments_double(n, x, ahead, shift, r, job.weights, found)
        conclude(job, j, found[0], found[1], found[2])


cdef void read_run(
    const floating[:, :] X, Py_ssize_t first, Py_ssize_t width, Reading* job
) noexcept nogil:
    """Read neighbouring columns, of which either all or none are new."""
    cdef Py_ssize_t k
    cdef double* work = job.work
    cdef double* out = job.out + first
    cdef double* means = job.means + first
    memset(out, 0, width * sizeof(double))
    if job.norms[first] >= 0:
        correlate_panel(X, first, width, means, job.r, out)
        return
    for k in range(width):
        means[k] = X[job.origin, first + k] if job.origin >= 0 else 0
    memset(work, 0, 2 * width * sizeof(double))
    survey_panel(X, first, width, means, job.r, job.weights, out, work, work + width)
    for k in range(width):
        conclude(job, first + k, out[k], work[k], work[width + k])


cdef void read_by_rows(
    const floating[:, :] X, const Py_ssize_t* columns, Py_ssize_t count, Reading* job
) noexcept nogil:
    cdef Py_ssize_t i, j, width, k = 0, n_strays = 0
    cdef Py_ssize_t* strays = job.strays
    cdef bint is_known
    while k < count:
        j, width = columns[k], 1
        is_known = job.norms[j] >= 0
        while (
            width < min(PANEL, count - k)
            and columns[k + width] == j + width
            and (job.norms[j + width] >= 0) == is_known
        ):
            width += 1
        if is_known and width < SHORTEST_RUN:
            for i in range(j, j + width):
                strays[n_strays], job.out[i] = i, 0
                n_strays += 1
        else:
            read_run(X, j, width, job)
        k += width
    for i in range(X.shape[0] if n_strays else 0):
        for k in range(n_strays):
            j = strays[k]
            job.out[j] += job.r[i] * (X[i, j] - job.means[j])


cdef void read_columns(
    const floating[:, :] X, const Py_ssize_t* columns, Py_ssize_t count, Reading* job
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double total = 0
    for i in range(X.shape[0] if job.origin >= 0 else 0):
        total += job.r[i]
    job.r_total, job.is_finite = total, True
    if columns_are_contiguous(X):
        read_by_columns(X, columns, count, job)
    else:
        read_by_rows(X, columns, count, job)


def read(
    const floating[:, :] X, const Py_ssize_t[::1] columns, const double[::1] r,
    const double[::1] weights, double weight_total, Py_ssize_t origin,
    double[::1] means, double[::1] norms, double[::1] out,
):
    """Write ``r @ (X - means)`` to `out`, on the given distinct `columns` only.

    A negative norm marks a new column, whose weighted mean and norm are filled in.
    They come from moments about the row `origin`, which lose few digits however large
    the mean is; an `origin` of -1 leaves the means at zero. Returns whether the new
    norms are finite.
    """
    cdef Reading job
    cdef double[::1] work
    cdef Py_ssize_t[::1] strays
    job.weights, job.weight_total, job.origin = &weights[0], weight_total, origin
    job.means, job.norms, job.r, job.out = &means[0], &norms[0], &r[0], &out[0]
    if not columns_are_contiguous(X):
        work = np.empty(2 * min(PANEL, columns.shape[0]))
        strays = np.empty(columns.shape[0], dtype=np.intp)
        job.work, job.strays = &work[0], &strays[0]
    with nogil:
        read_columns(X, &columns[0], columns.shape[0], &job)
    return job.is_finite


def combine(
    const floating[:, :] X, const double[::1] shift, const Py_ssize_t[::1] columns,
    const double[::1] coef, double[::1] out,
):
    """Add ``(X - shift)[:, columns] @ coef[columns]`` to ``out``."""
    cdef Py_ssize_t i, j, k
    cdef double total, weight, mean
    cdef const floating* column
    with nogil:
        if columns_are_contiguous(X):
            for k in range(columns.shape[0]):
                j = columns[k]
                column, weight, mean = &X[0, j], coef[j], shift[j]
                for i in range(X.shape[0]):
                    out[i] += weight * (column[i] - mean)
        else:
            for i in range(X.shape[0]):
                total = 0
                for k in range(columns.shape[0]):
                    j = columns[k]
                    total += coef[j] * (X[i, j] - shift[j])
                out[i] += total


def gather(
    const floating[:, :] X, const double[::1] shift, const Py_ssize_t[::1] rows,
    const double[::1] scale, const Py_ssize_t[::1] columns, double[:, ::1] out,
):
    """Write ``scale[:, None] * (X - shift)[rows][:, columns]`` to ``out.T``.

    `rows` is increasing.
    """
    if out.shape[0]:
        with nogil:
            gather_columns(
                X, &shift[0], &rows[0], &scale[0], rows.shape[0], &columns[0],
                columns.shape[0], &out[0, 0],
            )


cdef void gather_columns(
    const floating[:, :] X, const double* shift, const Py_ssize_t* rows,
    const double* scale, Py_ssize_t n, const Py_ssize_t* columns, Py_ssize_t count,
    double* out,
) noexcept nogil:
    cdef Py_ssize_t i, j, k, first = 0
    cdef Py_ssize_t tile = n if columns_are_contiguous(X) else TILE
    cdef double mean
    cdef const floating* column
    if n == X.shape[0] and columns_are_contiguous(X):  # a loop that vectorises
        for k in range(count):
            column, mean = &X[0, columns[k]], shift[columns[k]]
            for i in range(n):
                out[k * n + i] = scale[i] * (column[i] - mean)
        return
    while first < n:
        for k in range(count):
            j = columns[k]
            mean = shift[j]
            for i in range(first, min(first + tile, n)):
                out[k * n + i] = scale[i] * (X[rows[i], j] - mean)
        first += tile
