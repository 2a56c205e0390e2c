cimport cython

from ..constraints cimport Constraints
from ..working_set cimport WorkingSet


@cython.final
cdef class Lagrangian:
    cdef WorkingSet working
    cdef Constraints constraints
    cdef Py_ssize_t n_rows
    cdef double boost  # a factor on every row's stiffness
    cdef double[:, ::1] memory
    cdef double* stiffness
    cdef double* forces  # the multipliers that the present point implies
    cdef double* spread  # zeros, but in the middle of a method

    cdef void measure(self, const double* x, double* values) noexcept nogil
    cdef bint choose_stiffness(self, const double* responses) noexcept nogil
    cdef void add_gram(
        self, Py_ssize_t first, Py_ssize_t count, double* matrix
    ) noexcept nogil
    cdef double force(self, Py_ssize_t i, double value, double nu) noexcept nogil
    cdef void open(self, const double* values, const double* multipliers) noexcept nogil
    cdef void subtract(
        self, const double* forces, Py_ssize_t first, Py_ssize_t count, double* corr
    ) noexcept nogil
    cdef void add(
        self, Py_ssize_t first, Py_ssize_t count, const double* moves, double* values,
        const double* multipliers,
    ) noexcept nogil
    cdef void update(self, double* multipliers, double* moves) noexcept nogil
    cdef double value(
        self, const double* values, const double* multipliers
    ) noexcept nogil
