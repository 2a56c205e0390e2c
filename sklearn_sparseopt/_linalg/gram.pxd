cdef class Gram:
    cdef Py_ssize_t size
    cdef const double* entries  # by rows
    cdef const double* diagonal
    cdef unsigned char* is_missing  # by row; NULL if all are there
    cdef const double[:, ::1] columns  # that the missing rows are computed from
    cdef object arrays  # own what the pointers share, unless the caller does

    cdef int hold(
        self, const double[:, ::1] entries, const double[::1] diagonal
    ) except -1
    cdef const double* row(self, Py_ssize_t j) noexcept nogil
