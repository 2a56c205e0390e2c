cdef class Gram:
    cdef Py_ssize_t size
    cdef const double* entries  # by rows
    cdef const double* diagonal
    cdef object arrays  # own what the pointers share, unless the caller does

    cdef const double* row(self, Py_ssize_t j) noexcept nogil
