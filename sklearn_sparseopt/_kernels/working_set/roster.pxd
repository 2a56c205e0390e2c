cimport cython

from ..subproblem.active_set cimport ActiveSet
from .shelf cimport Shelf


@cython.final
cdef class Roster:
    cdef readonly object members, theta, multipliers
    cdef readonly Py_ssize_t width, n_used
    cdef readonly double noise
    cdef double precision
    cdef Py_ssize_t n_steps  # of the last solve
    cdef Shelf shelf
    cdef ActiveSet solver
    cdef const double[:, :] box, rows, slacks
    cdef Py_ssize_t[::1] _members, places
    cdef double[::1] _theta, _multipliers, diagonal, distances, furthest
    cdef double[:, ::1] products, arrivals, own_rows

    cdef int widen(
        self, const Py_ssize_t* newcomers, Py_ssize_t count, const double* values
    ) except -1
    cdef void describe(self, double[:, ::1] start, Py_ssize_t old) noexcept nogil
    cdef Py_ssize_t contest(
        self, const Py_ssize_t* newcomers, const double* scores, Py_ssize_t count
    ) except -1 nogil
    cdef int load(self, const Py_ssize_t* newcomers, Py_ssize_t count) except -1 nogil
    cdef void seat(self, Py_ssize_t k) noexcept nogil
    cdef void pose(self) noexcept nogil
    cdef int descend(self, double lam) except -1 nogil
    cdef void take_stock(self) noexcept nogil
