cimport cython

from .._linalg.scratch cimport Scratch
from .constraints cimport Constraints
from .penalty.penalty cimport Blockwise


@cython.final
cdef class Ties:
    cdef Constraints constraints
    cdef Blockwise penalty
    cdef Scratch scratch

    cdef int make_exact(
        self, const Py_ssize_t* variables, double* values, Py_ssize_t count
    ) except -1 nogil
