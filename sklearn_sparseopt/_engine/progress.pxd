cimport cython

cpdef enum Status:
    RUNNING  # every strength so far has met its tolerance
    STALLED  # more rounds would not help, or the effort is spent
    OUTGROWN  # another method has become the better one
    OUT_OF_PASSES  # `max_iter` was reached


@cython.final
cdef class Progress:
    cdef public double passes
    cdef double most_passes, objective, gap
    cdef int n_idle, n_slow

    cpdef void forget_rounds(self) noexcept nogil
    cpdef bint record(
        self, double objective, double gap, bint has_newcomers
    ) noexcept nogil
    cpdef bint is_stalled(self) noexcept nogil
    cpdef bint is_out_of_passes(self) noexcept nogil
    cpdef Py_ssize_t finish(self) noexcept nogil
