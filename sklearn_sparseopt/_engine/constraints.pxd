cimport cython
from libc.math cimport INFINITY

from .penalty.penalty cimport Entries
from .slack cimport Slack

cdef struct Range:
    double lower, upper


@cython.final
cdef class Constraints:
    cdef readonly Py_ssize_t n_rows
    cdef const Py_ssize_t[::1] starts, rows
    cdef const double[::1] data, lower, upper, norms
    cdef bint has_soft_rows
    cdef const double[::1] fixed, following  # the two parts of each row's charge
    cdef unsigned char[::1] is_pair  # whether a row compares two variables

    cdef inline double charge(self, Py_ssize_t i, double lam) noexcept nogil:
        # For each unit by which a row misses its limits. It also caps the multiplier.
        if not self.has_soft_rows:
            return INFINITY
        return self.fixed[i] + lam * self.following[i]

    cdef inline bint is_soft(self, Py_ssize_t i) noexcept nogil:
        return self.has_soft_rows and self.fixed[i] < INFINITY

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
    cdef double miss(self, Py_ssize_t i, const double* activity) noexcept nogil
    cdef bint is_beyond(self, Py_ssize_t i, const double* activity) noexcept nogil
    cdef Slack charges(self, const double* activity, double lam) noexcept nogil
    cdef Range piece(self, Py_ssize_t i, double nu, double lam) noexcept nogil
    cdef void make_admissible(self, double* multipliers, double lam) noexcept nogil
    cdef void saturate(
        self, double* multipliers, const double* activity, double lam
    ) noexcept nogil
    cdef Slack slack(
        self, const double* multipliers, const double* activity, double lam
    ) noexcept nogil


cdef inline double excused(double roundoff, double scale) noexcept nogil:
    # Huge multipliers that cancel must not hide what a column has to gain. So their
    # rounding error counts only up to a small share of that column's own `scale`.
    return min(roundoff, 1e-8 * scale)
