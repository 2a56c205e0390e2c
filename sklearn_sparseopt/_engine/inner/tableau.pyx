"""Linear constraints in simplex form.

Each row of ``C`` gets a slack variable, so that ``x = (w, s)`` obeys ``s - C w = 0``
and inequalities become bounds on ``s``. One *basic* variable per row follows from the
others: moving ``x[j]`` by one moves ``x[basic[i]]`` by ``-entries[i, j]``. The slacks
start as the basis, so it has full rank even if rows are redundant.
"""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs

from ..._linalg.simd.loops cimport simd

import numpy as np

# Smaller entries, relative to their columns, are what rounding left of a zero.
cdef double PIVOT_TOLERANCE = 1e-10


@cython.final
cdef class Tableau:
    def __init__(self, const double[:, ::1] rows):
        self.rows = rows
        self.n_rows, self.n_coefs = rows.shape[0], rows.shape[1]
        self.width = self.n_rows + self.n_coefs
        if self.n_rows == 0:
            return
        self.entries = np.empty((self.n_rows, self.width))
        self.scales = np.empty(self.width)
        self.residual, self.magnitude = np.empty(self.n_rows), np.empty(self.n_rows)
        self.basic = np.empty(self.n_rows, dtype=np.intp)

    cdef void reset(self) noexcept nogil:
        """Make the slacks the basis."""
        cdef Py_ssize_t i, j
        for j in range(self.width if self.n_rows else 0):
            self.scales[j] = j >= self.n_coefs
        for i in range(self.n_rows):
            self.basic[i] = self.n_coefs + i
            for j in range(self.n_coefs):
                self.entries[i, j] = -self.rows[i, j]
                self.scales[j] = max(self.scales[j], fabs(self.rows[i, j]))
            for j in range(self.n_rows):
                self.entries[i, self.n_coefs + j] = i == j

    cdef bint couples(self, Py_ssize_t row, Py_ssize_t j) noexcept nogil:
        """Whether moving ``x[j]`` really moves this row's basic variable."""
        return (
            fabs(self.entries[row, j]) * self.scales[self.basic[row]]
            > PIVOT_TOLERANCE * self.scales[j]
        )

    cdef void pivot(self, Py_ssize_t row, Py_ssize_t j) noexcept nogil:
        """Make ``x[j]`` the basic variable of `row`."""
        cdef Py_ssize_t i
        cdef double* source = &self.entries[row, 0]
        cdef double divisor = source[j]
        for i in range(self.width):
            source[i] /= divisor
        for i in range(self.n_rows):
            if i != row and self.entries[i, j] != 0:
                simd.axpy(self.width, -self.entries[i, j], source, &self.entries[i, 0])
                self.entries[i, j] = 0
        self.basic[row] = j

    cdef void measure(self, const double* x) noexcept nogil:
        """Find how far ``x`` has drifted from ``s - C w = 0``."""
        cdef Py_ssize_t i, j
        cdef double term
        for i in range(self.n_rows):
            self.residual[i] = -x[self.n_coefs + i]
            self.magnitude[i] = fabs(x[self.n_coefs + i])
        for j in range(self.n_coefs):
            if x[j] != 0:
                for i in range(self.n_rows):
                    term = self.rows[i, j] * x[j]
                    self.residual[i] += term
                    self.magnitude[i] += fabs(term)

    cdef double correction(self, Py_ssize_t row) noexcept nogil:
        """The move of a basic variable that undoes the measured drift."""
        return simd.dot(
            self.n_rows, &self.entries[row, self.n_coefs], &self.residual[0]
        )

    cdef double uncertainty(self, Py_ssize_t row) noexcept nogil:
        """The rounding error in `correction`."""
        cdef Py_ssize_t i
        cdef double total = 0
        for i in range(self.n_rows):
            total += fabs(self.entries[row, self.n_coefs + i]) * self.magnitude[i]
        return 16 * DBL_EPSILON * total
