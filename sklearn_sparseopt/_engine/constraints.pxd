cimport cython

from .penalty.penalty cimport Entries
from .slack cimport Slack


@cython.final
cdef class Constraints:
    cdef readonly Py_ssize_t n_rows
    cdef const Py_ssize_t[::1] starts, rows
    cdef const double[::1] data, lower, upper, norms

    cdef double correlate(self, Py_ssize_t j, const double* multipliers) noexcept nogil
    cdef double correlate_closely(
        self, Py_ssize_t j, const double* multipliers, double accuracy
    ) noexcept nogil
    cdef void add(self, Py_ssize_t j, double value, double* out) noexcept nogil
    cdef void write_column(
        self, Py_ssize_t j, double* out, Py_ssize_t step
    ) noexcept nogil
    cdef bint hold_at(self, Entries coef, double* activity) noexcept nogil
    cdef void write_slacks(self, Entries coef, double* out) noexcept nogil
    cdef void make_admissible(self, double* multipliers) noexcept nogil
    cdef Slack slack(
        self, const double* multipliers, const double* activity
    ) noexcept nogil


cdef inline double excused(double roundoff, double scale) noexcept nogil:
    # Huge multipliers that cancel must not hide what a column has to gain. So their
    # rounding error counts only up to a small share of that column's own `scale`.
    return min(roundoff, 1e-8 * scale)
