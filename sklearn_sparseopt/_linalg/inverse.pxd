cimport cython

cdef enum:
    LANES = 16  # as in simd.h


cdef inline Py_ssize_t padded(Py_ssize_t count, Py_ssize_t unit) noexcept nogil:
    return (count + unit - 1) // unit * unit


cdef aligned_zeros(Py_ssize_t height, Py_ssize_t width)


@cython.final
cdef class Inverse:
    cdef Py_ssize_t size, stride
    cdef double[:, ::1] entries
    cdef double[::1] line

    cdef void clear(self) noexcept nogil
    cdef void solve(self, const double* right, double* out) noexcept nogil
    cdef void append(self, double* solved, double pivot) noexcept nogil
    cdef double remove(self, Py_ssize_t place, double* solved) noexcept nogil
