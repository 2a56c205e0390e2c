"""Gaussian elimination with row exchanges, on a narrow band.

LAPACK's ``gbtrf`` and ``gbtrs`` do the same, but call BLAS for each column. On a band
of a few diagonals, those calls cost several times the arithmetic.
"""
cimport cython
from libc.math cimport fabs

import numpy as np


@cython.final
cdef class BandLU:
    """The factors of a symmetric matrix, from the entries of one of its triangles.

    No entry lies more than `width` from the diagonal. A zero pivot raises RuntimeError.
    """

    cdef Py_ssize_t size, width
    # Row i holds the columns from i - width to i + 2 * width, since exchanges widen U.
    # The diagonal ends up inverted.
    cdef double[:, ::1] band
    cdef int[::1] exchanges  # how far below each pivot its row was

    def __init__(
        self, Py_ssize_t size, Py_ssize_t width, const Py_ssize_t[::1] rows,
        const Py_ssize_t[::1] columns, const double[::1] values,
    ):
        cdef Py_ssize_t k
        cdef bint is_regular
        self.size, self.width = size, width
        self.band = np.zeros((size + width, 3 * width + 1))  # padded, so loops are even
        self.exchanges = np.empty(size, np.intc)
        with nogil:
            for k in range(values.shape[0]):
                self.band[rows[k], width + columns[k] - rows[k]] = values[k]
                self.band[columns[k], width + rows[k] - columns[k]] = values[k]
            is_regular = self.factorize()
        if not is_regular:
            raise RuntimeError("The matrix is singular.")

    cdef bint factorize(self) noexcept nogil:
        cdef Py_ssize_t i, j, k, best, width = self.width, down = 3 * self.width
        cdef double* top
        cdef double* row
        cdef double factor
        for k in range(self.size):
            top, best = &self.band[k, width], 0
            for i in range(1, width + 1):
                if fabs(top[i * down]) > fabs(top[best * down]):
                    best = i
            self.exchanges[k], row = best, top + best * down
            for j in range(2 * width + 1 if best else 0):
                top[j], row[j] = row[j], top[j]
            if not fabs(top[0]) > 0:
                return False
            top[0] = 1 / top[0]
            for i in range(1, width + 1):
                row = top + i * down
                if row[0] != 0:
                    row[0] = factor = row[0] * top[0]
                    for j in range(1, 2 * width + 1):
                        row[j] -= factor * top[j]
        return True

    def solve(self, double[:, ::1] vectors):
        """Overwrite each row of `vectors` with its solution."""
        cdef Py_ssize_t k
        with nogil:
            for k in range(vectors.shape[0]):
                self.forward(&vectors[k, 0])
                self.backward(&vectors[k, 0])

    cdef void forward(self, double* v) noexcept nogil:
        cdef Py_ssize_t i, k, down = 3 * self.width
        cdef const double* top
        cdef double value
        for k in range(self.size):
            top, i = &self.band[k, self.width], k + self.exchanges[k]
            value = v[i]
            v[i] = v[k]
            v[k] = value
            for i in range(1, min(self.width + 1, self.size - k)):
                v[k + i] -= top[i * down] * value

    cdef void backward(self, double* v) noexcept nogil:
        cdef Py_ssize_t j, k
        cdef const double* top
        cdef double value
        for k in range(self.size - 1, -1, -1):
            top, value = &self.band[k, self.width], v[k]
            # The newest entry comes last, so that the others need not wait for it.
            for j in range(min(2 * self.width, self.size - 1 - k), 0, -1):
                value -= top[j] * v[k + j]
            v[k] = value * top[0]
