from .roster cimport Roster


cdef class Scout:
    cdef Roster roster
    cdef double lam
    cdef Py_ssize_t size, chunk, n_chunks, stride
    cdef Py_ssize_t n_visited, epoch_start  # in chunks
    cdef Py_ssize_t n_judged, n_violators  # in this epoch

    cdef Py_ssize_t circles(self) noexcept nogil
    cdef bint has_checked_all(self) noexcept nogil
    cdef (Py_ssize_t, Py_ssize_t) next_chunk(self) noexcept nogil
    cdef int begin(self, Py_ssize_t n_watched) except -1 nogil
    cdef int advance(self, double count) except -1 nogil
    cdef Py_ssize_t best(
        self, Py_ssize_t count, Py_ssize_t* newcomers, double* scores
    ) noexcept nogil
    cdef double entry_level(self, Py_ssize_t newcomer) noexcept nogil
    cdef object estimates(self)
