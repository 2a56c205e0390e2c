cdef class Gram:
    cdef Py_ssize_t size
    cdef const double[:, ::1] entries, columns
    cdef const double[::1] diagonal
    cdef unsigned char[::1] is_missing

    cdef const double* row(self, Py_ssize_t j) noexcept nogil
