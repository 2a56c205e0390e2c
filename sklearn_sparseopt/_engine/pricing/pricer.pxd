from ..._linalg.scratch cimport IndexList, Scratch
from ..design.matrix cimport Matrix
from ..window cimport Window

cdef struct Choice:
    # The variables of some blocks, the best block first, and a score for each block.
    IndexList variables
    const double* scores


cdef class Pricer:
    cdef Matrix matrix
    cdef Scratch scratch, for_choice
    cdef double margin, precision
    cdef Py_ssize_t size, chunk, n_chunks, stride
    cdef Py_ssize_t n_visited, epoch_start  # in chunks
    cdef readonly double n_passes  # over the chunks, in all epochs
    cdef readonly Py_ssize_t n_read  # columns, in all epochs
    # This epoch, and what its columns have shown so far:
    cdef Window window
    cdef IndexList members
    cdef Py_ssize_t n_priced  # columns
    cdef Py_ssize_t n_violators  # blocks
    cdef Py_ssize_t n_clear  # the leading strengths that nothing violates

    cdef double search(
        self, Window window, IndexList members, double batch, Py_ssize_t n_watched
    ) except -1 nogil
    cdef double share_priced(self) noexcept nogil
    cdef int best(self, Py_ssize_t count, Choice* out) except -1 nogil
    cdef int upcoming(
        self, Py_ssize_t count, IndexList members, double lam, Choice* out
    ) except -1 nogil
    cdef int all_others(self, IndexList members, Choice* out) except -1 nogil
    cdef double limit(self, Py_ssize_t t) noexcept nogil
    cdef double entry_strength(self, Py_ssize_t variable) noexcept nogil
    cdef int begin(self) except -1 nogil
    cdef int watch(self, Py_ssize_t count) except -1 nogil
    cdef int advance(self, double count) except -1 nogil
    cdef bint is_complete(self) noexcept nogil
    cdef (Py_ssize_t, Py_ssize_t) next_chunk(self) noexcept nogil
