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

# Smaller entries, relative to their columns, are what rounding left of a zero.
cdef double PIVOT_TOLERANCE = 1e-10


@cython.final
cdef class Tableau:
    def __cinit__(self):
        self.memory = Scratch()

    cdef int resize(
        self, const double* rows, Py_ssize_t n_rows, Py_ssize_t n_coefs
    ) except -1 nogil:
        """Make room for ``C``, which the caller keeps in `rows`, row after row."""
        self.rows, self.n_rows, self.n_coefs = rows, n_rows, n_coefs
        self.width = n_rows + n_coefs
        if n_rows:
            self.entries = self.memory.table(n_rows + 4, self.width)
            self.scales, self.residual = self.entries[n_rows], self.entries[n_rows + 1]
            self.magnitude = self.entries[n_rows + 2]
            self.basic = <Py_ssize_t*>self.entries[n_rows + 3]
        return 0

    cdef void reset(self) noexcept nogil:
        """Make the slacks the basis."""
        cdef Py_ssize_t i, j
        for j in range(self.width if self.n_rows else 0):
            self.scales[j] = j >= self.n_coefs
        for i in range(self.n_rows):
            self.basic[i] = self.n_coefs + i
            for j in range(self.n_coefs):
                self.entries[i][j] = -self.rows[i * self.n_coefs + j]
                self.scales[j] = max(self.scales[j], fabs(self.entries[i][j]))
            for j in range(self.n_rows):
                self.entries[i][self.n_coefs + j] = i == j

    cdef bint couples(self, Py_ssize_t row, Py_ssize_t j) noexcept nogil:
        """Whether moving ``x[j]`` really moves this row's basic variable."""
        return (
            fabs(self.entries[row][j]) * self.scales[self.basic[row]]
            > PIVOT_TOLERANCE * self.scales[j]
        )

    cdef void pivot(self, Py_ssize_t row, Py_ssize_t j) noexcept nogil:
        """Make ``x[j]`` the basic variable of `row`."""
        cdef Py_ssize_t i
        cdef double* source = self.entries[row]
        cdef double divisor = source[j]
        for i in range(self.width):
            source[i] /= divisor
        for i in range(self.n_rows):
            if i != row and self.entries[i][j] != 0:
                simd.axpy(self.width, -self.entries[i][j], source, self.entries[i])
                self.entries[i][j] = 0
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
                    term = self.rows[i * self.n_coefs + j] * x[j]
                    self.residual[i] += term
                    self.magnitude[i] += fabs(term)

    cdef double correction(self, Py_ssize_t row) noexcept nogil:
        """The move of a basic variable that undoes the measured drift."""
        return simd.dot(
            self.n_rows, &self.entries[row][self.n_coefs], self.residual
        )

    cdef double uncertainty(self, Py_ssize_t row) noexcept nogil:
        """The rounding error in `correction`."""
        cdef Py_ssize_t i
        cdef double total = 0
        for i in range(self.n_rows):
            total += fabs(self.entries[row][self.n_coefs + i]) * self.magnitude[i]
        return 16 * DBL_EPSILON * total
