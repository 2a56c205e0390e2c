cimport cython

from .._linalg.parallel cimport Scratch
from .constraints cimport Constraints
from .design.column_cache cimport ColumnCache
from .hessian cimport Hessian
from .penalty.penalty cimport Blockwise, Entries


@cython.final
cdef class WorkingSet:
    cdef readonly object members
    cdef readonly Py_ssize_t width, n_used, n_tasks
    cdef double work, most_work  # so far and allowed, in entries of a dense pass
    cdef readonly double cost  # of one product with all members
    cdef double precision
    cdef ColumnCache cache
    cdef Hessian hessian
    cdef Blockwise penalty
    cdef Constraints constraints
    cdef Py_ssize_t[::1] variables
    cdef double[::1] norms
    cdef unsigned char[::1] was_used  # in the last window of strengths
    cdef Scratch scratch

    cdef int renew(self, kept, newcomers) except -1
    cdef int put(
        self, const Py_ssize_t* slots, const Py_ssize_t* newcomers, Py_ssize_t count
    ) except -1 nogil
    cdef Entries entries(self, const double* values) noexcept nogil
    cdef int correlate(
        self, const double* thetas, Py_ssize_t count, double* out
    ) except -1 nogil
    cdef int combine(
        self, const double* values, Py_ssize_t step, Py_ssize_t count, double* out
    ) except -1 nogil
    cdef void note_uses(self, const double* values, bint forgets) noexcept nogil
