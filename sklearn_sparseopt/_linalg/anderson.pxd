cimport cython

cdef enum:
    DEPTH = 8


@cython.final
cdef class Anderson:
    cdef double[:, ::1] points, moves
    cdef double[DEPTH][DEPTH] products
    cdef Py_ssize_t count  # since it last forgot

    cdef double* next_move(self) noexcept nogil
    cdef const double* last_move(self) noexcept nogil
    cdef void remember(self, const double* point) noexcept nogil
    cdef bint extrapolate(self, const double* point, double* out) noexcept nogil
