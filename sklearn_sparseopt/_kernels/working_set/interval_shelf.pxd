cimport cython

from .block_shelf cimport BlockShelf


@cython.final
cdef class IntervalShelf(BlockShelf):
    cdef BlockShelf source
    cdef Py_ssize_t[::1] starts, stops
    cdef double[::1] signs
    cdef double[:, ::1] batch
