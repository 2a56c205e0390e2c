cimport cython

from .._linalg.scratch cimport Scratch
from .penalty.penalty cimport Entries
from .verdicts cimport Verdict


@cython.final
cdef class Record:
    cdef Py_ssize_t count, n_entries, n_duals, size, n_rows
    cdef bint keeps_duals
    cdef Scratch starts, variables, values, verdicts, n_iters, thetas, multipliers

    cdef int add(
        self, Entries coef, Verdict verdict, Py_ssize_t n_iter
    ) except -1 nogil
    cdef int add_dual(
        self, const double* theta, const double* multipliers
    ) except -1 nogil
    cdef tuple collect(self)
