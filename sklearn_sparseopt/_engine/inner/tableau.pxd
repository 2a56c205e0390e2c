cimport cython


@cython.final
cdef class Tableau:
    cdef Py_ssize_t n_rows, n_coefs, width
    cdef const double[:, ::1] rows
    cdef double[:, ::1] entries
    cdef double[::1] scales, residual, magnitude
    cdef Py_ssize_t[::1] basic

    cdef void reset(self) noexcept nogil
    cdef bint couples(self, Py_ssize_t row, Py_ssize_t j) noexcept nogil
    cdef void pivot(self, Py_ssize_t row, Py_ssize_t j) noexcept nogil
    cdef void measure(self, const double* x) noexcept nogil
    cdef double correction(self, Py_ssize_t row) noexcept nogil
    cdef double uncertainty(self, Py_ssize_t row) noexcept nogil
