cimport cython

from ..._linalg.scratch cimport Scratch


@cython.final
cdef class Tableau:
    cdef Py_ssize_t n_rows, n_coefs, width
    cdef const double* rows
    cdef Scratch memory
    cdef double** entries
    cdef double* scales
    cdef double* residual
    cdef double* magnitude
    cdef Py_ssize_t* basic

    cdef int resize(
        self, const double* rows, Py_ssize_t n_rows, Py_ssize_t n_coefs
    ) except -1 nogil
    cdef void reset(self) noexcept nogil
    cdef bint couples(self, Py_ssize_t row, Py_ssize_t j) noexcept nogil
    cdef void pivot(self, Py_ssize_t row, Py_ssize_t j) noexcept nogil
    cdef void measure(self, const double* x) noexcept nogil
    cdef double correction(self, Py_ssize_t row) noexcept nogil
    cdef double uncertainty(self, Py_ssize_t row) noexcept nogil
