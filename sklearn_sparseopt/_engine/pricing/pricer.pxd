from ..design.matrix cimport Matrix

cdef enum:
    LONGEST_WINDOW = 32


cdef class Pricer:
    cdef Matrix matrix
    cdef double margin, precision
    cdef Py_ssize_t size, chunk, n_chunks, stride
    cdef Py_ssize_t n_visited, epoch_start  # in chunks
    cdef Py_ssize_t n_priced  # columns, in this epoch
    cdef readonly Py_ssize_t n_read  # columns, in all epochs
    # The window of this epoch, and what its columns have shown so far.
    cdef const double[::1] lams
    cdef const Py_ssize_t[::1] members
    cdef readonly Py_ssize_t n_violators, n_clear

    cdef int begin(self, thetas, multipliers) except -1
    cdef int watch(self, Py_ssize_t count) except -1 nogil
    cdef int advance(self, double count) except -1 nogil
    cdef bint is_complete(self) noexcept nogil
    cdef (Py_ssize_t, Py_ssize_t) next_chunk(self) noexcept nogil
