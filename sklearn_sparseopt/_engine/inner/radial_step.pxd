cimport cython

from ..._linalg.parallel cimport Scratch
from ..penalty.group_norm cimport GroupNorm
from .residuals cimport Residuals


@cython.final
cdef class RadialStep:
    cdef Residuals residuals
    cdef GroupNorm penalty
    cdef Scratch scratch
    cdef double[::1] ones
    # For each live group: its first and its stop column, and the step's terms.
    cdef Py_ssize_t[:, ::1] runs
    cdef double[::1] slopes, ridges, shares

    cdef bint propose(
        self, const double* coef, const double* corr, double* moves
    ) except -1 nogil
    cdef Py_ssize_t list_live(
        self, const double* coef, const double* corr
    ) noexcept nogil
    cdef void fill(
        self, const double* coef, Py_ssize_t count, double* matrix, double* work
    ) noexcept nogil
    cdef bint solve(
        self, Py_ssize_t count, double* matrix, double* work
    ) noexcept nogil
    cdef void drop(self, Py_ssize_t k, Py_ssize_t count, double* matrix) noexcept nogil
