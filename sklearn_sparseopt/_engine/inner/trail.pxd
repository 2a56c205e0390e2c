cimport cython

from ..._linalg.scratch cimport IndexList


@cython.final
cdef class Trail:
    cdef double[::1] lams  # negative for a row that is not in use
    cdef double[:, ::1] points
    cdef Py_ssize_t width  # a point is so many values, and then the multipliers

    cdef int follow(self, IndexList kept, Py_ssize_t width) except -1
    cdef Py_ssize_t next_above(self, double lam) noexcept nogil
    cdef void record(
        self, double lam, const double* x, const double* multipliers
    ) noexcept nogil
    cdef bint guess(self, double lam, double* x, double* multipliers) noexcept nogil
