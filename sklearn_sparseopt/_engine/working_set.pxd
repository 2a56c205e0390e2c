cimport cython

from .._linalg.scratch cimport IndexList, Scratch
from .constraints cimport Constraints
from .design.column_cache cimport ColumnCache
from .hessian cimport Hessian
from .penalty.penalty cimport Blockwise, Entries


@cython.final
cdef class WorkingSet:
    cdef readonly Py_ssize_t width
    cdef Py_ssize_t n_used, n_tasks, widest_gram
    cdef double work, most_work  # so far and allowed, in entries of a dense pass
    cdef double cost  # of one product with all members
    cdef double precision
    cdef ColumnCache cache
    cdef Hessian hessian
    cdef Blockwise penalty
    cdef Constraints constraints
    cdef Scratch scratch, by_slot, by_row
    cdef double* activity  # room for what `Constraints.hold_at` writes
    cdef Py_ssize_t* variables
    cdef double* norms
    cdef unsigned char* was_used  # in the last window of strengths

    cdef IndexList members(self) noexcept nogil
    cdef Py_ssize_t count_idle(self) noexcept nogil
    cdef int renew(self, IndexList kept, IndexList newcomers) except -1 nogil
    cdef int put(
        self, const Py_ssize_t* slots, const Py_ssize_t* newcomers, Py_ssize_t count
    ) except -1 nogil
    cdef Entries entries(self, const double* values) noexcept nogil
    cdef double charges_at(self, const double* values) noexcept nogil
    cdef void saturate(self, const double* values, double* multipliers) noexcept nogil
    cdef int correlate(
        self, const double* thetas, Py_ssize_t count, double* out
    ) except -1 nogil
    cdef int combine(
        self, const double* values, Py_ssize_t step, Py_ssize_t count, double* out
    ) except -1 nogil
    cdef void note_uses(self, const double* values, bint forgets) noexcept nogil
