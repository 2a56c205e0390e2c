cimport cython

from .constraints cimport Constraints
from .design.column_cache cimport ColumnCache
from .hessian cimport Hessian
from .inner.active_set cimport ActiveSet
from .penalty.penalty cimport Entries, Separable


@cython.final
cdef class WorkingSet:
    cdef readonly object members
    cdef readonly Py_ssize_t width, n_used
    cdef double work, most_work  # so far and allowed, in entries of a dense pass
    cdef bint is_factored
    cdef ColumnCache cache
    cdef Hessian hessian
    cdef Separable penalty
    cdef Constraints constraints
    cdef ActiveSet solver
    cdef Py_ssize_t[::1] variables, slots
    cdef unsigned char[::1] was_used  # since `forget_uses`
    cdef const double[:] slacks
    cdef double[::1] ridges, diagonal, distances, furthest
    cdef double[:, ::1] rows

    cdef int make_room(self, const Py_ssize_t[::1] newcomers) except -1
    cdef Entries entries(self, const double* values) noexcept nogil
    cdef void describe(self, Py_ssize_t k, double* lower, double* upper) noexcept nogil
    cdef void rate_idle(self) noexcept nogil
    cdef void seat(self, Py_ssize_t k) noexcept nogil
    cdef void set_strength(self, double lam) noexcept nogil
    cdef int pose(self, const double* theta, double precision) except -1 nogil
    cdef int minimize(self) except -1 nogil
    cdef void read_dual(self, double* multipliers, double* products) noexcept nogil
    cdef void move_to(self, const double* point) noexcept nogil
    cdef void note_uses(self, bint forgets) noexcept nogil
