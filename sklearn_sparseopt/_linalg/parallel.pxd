ctypedef void (*Piece)(void* job, Py_ssize_t first, Py_ssize_t stop) noexcept nogil

cdef int share_out(
    Piece piece, void* job, Py_ssize_t size, double cost, Py_ssize_t shortest
) except -1 nogil
cdef int hear_signals() except -1 nogil
