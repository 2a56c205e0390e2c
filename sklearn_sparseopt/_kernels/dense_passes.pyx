"""Passes over a dense matrix ``X - shift``, read where it lies.

``X`` is float32 or float64 and contiguous along at least one axis. The shift is
subtracted entry by entry, since correcting a product afterwards cancels every digit
of a column whose mean dwarfs its spread.
"""
from cython cimport floating

from . cimport simd

cdef enum:
    TILE = 8  # rows that fill one cache line of a gathered column

# Columns whose running sums stay in cache while the rows stream by.
cdef Py_ssize_t PANEL = 8192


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


def correlate(
    const floating[:, :] X, const double[::1] shift, const double[::1] r,
    double[::1] out,
):
    """Add ``(X - shift).T @ r`` to ``out``."""
    cdef Py_ssize_t j = 0, n = X.shape[0], p = X.shape[1]
    with nogil:
        if not columns_are_contiguous(X):
            while j < p:
                correlate_panel(X, j, min(PANEL, p - j), &shift[j], &r[0], &out[j])
                j += PANEL
        elif floating is float:
            for j in range(p):
                out[j] += simd.so_column_dot_float(n, &X[0, j], shift[j], &r[0])
        else:
            for j in range(p):
                out[j] += simd.so_column_dot_double(n, &X[0, j], shift[j], &r[0])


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


def survey(
    const floating[:, :] X, const double[::1] shift, const double[::1] r,
    const double[::1] s, double[::1] dots, double[::1] sums, double[::1] squares,
):
    """With ``Z = X - shift``, fill zeroed arrays with ``r@Z``, ``s@Z``, ``s@Z**2``."""
    cdef Py_ssize_t j = 0, n = X.shape[0], p = X.shape[1]
    cdef double[3] found
    with nogil:
        if not columns_are_contiguous(X):
            while j < p:
                survey_panel(
                    X, j, min(PANEL, p - j), &shift[j], &r[0], &s[0],
                    &dots[j], &sums[j], &squares[j],
                )
                j += PANEL
        else:
            for j in range(p):
                if floating is float:
                    simd.so_column_moments_float(
                        n, &X[0, j], shift[j], &r[0], &s[0], found
                    )
                else:
                    simd.so_column_moments_double(
                        n, &X[0, j], shift[j], &r[0], &s[0], found
                    )
                dots[j], sums[j], squares[j] = found[0], found[1], found[2]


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
    cdef Py_ssize_t i, j, k, first = 0, n = rows.shape[0]
    cdef Py_ssize_t tile = n if columns_are_contiguous(X) else TILE
    cdef double mean
    cdef const floating* column
    with nogil:
        if n == X.shape[0] and columns_are_contiguous(X):  # a loop that vectorises
            for k in range(columns.shape[0]):
                column, mean = &X[0, columns[k]], shift[columns[k]]
                for i in range(n):
                    out[k, i] = scale[i] * (column[i] - mean)
            first = n
        while first < n:
            for k in range(columns.shape[0]):
                j = columns[k]
                mean = shift[j]
                for i in range(first, min(first + tile, n)):
                    out[k, i] = scale[i] * (X[rows[i], j] - mean)
            first += tile
