"""Linear constraints ``lower <= C w <= upper``, stored by columns."""
cimport cython
from libc.math cimport fabs, isfinite
from libc.string cimport memset

import numpy as np

# A row holds if it misses by less than this share of the largest coefficient that
# any row has.
TOLERANCE = 1e-11
cdef double tolerance = TOLERANCE


@cython.final
cdef class Constraints:
    """From the parts of a CSC matrix and its columns' `norms`, or with no rows."""

    def __init__(self, parts=None, lower=None, upper=None, norms=None):
        if parts is not None:
            self.data, self.rows, self.starts = parts
            self.lower, self.upper, self.norms = lower, upper, norms
            self.n_rows = len(lower)

    @staticmethod
    def compress(const double[:, :] matrix):
        """The parts of a dense matrix."""
        cdef Py_ssize_t i, j, count = 0, size = matrix.shape[1]
        cdef Py_ssize_t room = matrix.shape[0] * size
        parts = np.empty(room), np.empty(room, np.intp), np.zeros(size + 1, np.intp)
        cdef double[::1] data = parts[0]
        cdef Py_ssize_t[::1] rows = parts[1], starts = parts[2]
        with nogil:
            for j in range(size):
                for i in range(matrix.shape[0]):
                    if matrix[i, j] != 0:
                        data[count], rows[count] = matrix[i, j], i
                        count += 1
                starts[j + 1] = count
        return parts

    def hold(self, const Py_ssize_t[::1] variables, const double[::1] values):
        """Whether they hold where only `variables` are not zero."""
        cdef double[::1] work = np.empty(self.n_rows + 1)
        cdef Entries coef = Entries(NULL, NULL, 0)
        if variables.shape[0]:
            coef = Entries(&variables[0], &values[0], variables.shape[0])
        return self.hold_at(coef, &work[0])

    cdef double correlate(self, Py_ssize_t j, const double* multipliers) noexcept nogil:
        cdef Py_ssize_t k
        cdef double total = 0
        for k in range(self.starts[j], self.starts[j + 1]):
            total += self.data[k] * multipliers[self.rows[k]]
        return total

    cdef void write_column(
        self, Py_ssize_t j, double* out, Py_ssize_t step
    ) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.n_rows):
            out[k * step] = 0
        for k in range(self.starts[j], self.starts[j + 1]):
            out[self.rows[k] * step] += self.data[k]

    cdef bint hold_at(self, Entries coef, double* values) noexcept nogil:
        """`values` receives ``C w``."""
        cdef Py_ssize_t i, j, k
        cdef double excess, largest = 0
        memset(values, 0, self.n_rows * sizeof(double))
        for i in range(coef.count if self.n_rows else 0):
            j = coef.variables[i]
            if self.starts[j] < self.starts[j + 1]:  # an intercept has other units
                largest = max(largest, fabs(coef.values[i]))
            for k in range(self.starts[j], self.starts[j + 1]):
                values[self.rows[k]] += self.data[k] * coef.values[i]
        for i in range(self.n_rows):
            excess = max(self.lower[i] - values[i], values[i] - self.upper[i])
            if not excess <= tolerance * (largest + fabs(values[i])):
                return False
        return True

    cdef void make_admissible(self, double* multipliers) noexcept nogil:
        """Zero the multipliers that push against a limit which is not there."""
        cdef Py_ssize_t i
        for i in range(self.n_rows):
            if not isfinite(self.upper[i] if multipliers[i] > 0 else self.lower[i]):
                multipliers[i] = 0

    cdef double support(self, const double* multipliers) noexcept nogil:
        """``max(multipliers @ s)`` within the limits."""
        cdef Py_ssize_t i
        cdef double total = 0
        for i in range(self.n_rows):
            if multipliers[i] != 0:
                total += multipliers[i] * (
                    self.upper[i] if multipliers[i] > 0 else self.lower[i]
                )
        return total
