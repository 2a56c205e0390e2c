cimport cython

from ..proximal_newton cimport ProximalNewton
from ..working_set cimport WorkingSet


@cython.final
cdef class SolverChoice:
    cdef ProximalNewton newton
    cdef WorkingSet working
    cdef object multipliers  # at the start
    cdef Py_ssize_t window
    cdef bint may_pivot, may_sweep, is_last
    cdef readonly bint is_sweeping
    cdef bint has_swept

    cdef int start(self, Py_ssize_t n_used, Py_ssize_t window) except -1
    cdef int install(self, bint is_sweeping) except -1
    cdef int switch(self) except -1 nogil
    cdef int review(self, Py_ssize_t n_staying) except -1 nogil
    cdef bint fits_pivots(self, Py_ssize_t width) noexcept nogil
    cdef bint may_give_way(self) noexcept nogil
    cdef bint is_outgrown(self, Py_ssize_t n_used) noexcept nogil
    cdef bint prefers_sweeps(
        self, Py_ssize_t n_used, Py_ssize_t n_staying
    ) noexcept nogil
