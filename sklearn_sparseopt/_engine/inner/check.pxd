cimport cython

from ..working_set cimport WorkingSet
from .newton_finish cimport NewtonFinish, Scope
from .point cimport Point
from .projection cimport Projection


@cython.final
cdef class Check:
    cdef WorkingSet working
    cdef Projection projection
    cdef NewtonFinish finish
    cdef bint heeds_turns  # whether a full step only rescales blocks that it turns
    cdef double rate  # the fall of the logarithm of the progress in a sweep, of late
    # Whether the gap goes with the progress, and not with its square root:
    cdef bint is_second_order
    cdef double[2] ratios  # of the gap's square, and of the gap, to the progress

    cdef double plan(self, Point at) except -1 nogil
    cdef void learn_rate(self, double before, double after) noexcept nogil
    cdef bint is_due(self, double progress, double tol) noexcept nogil
    cdef void learn_ratio(self, double gap, double progress) noexcept nogil
    cdef double run(self, Point at, Scope scope) except? -1 nogil
    cdef bint project(self, Point at) except -1 nogil
    cdef double find_newton_step(self, Point at, Scope scope) except -1 nogil
    cdef bint take_newton_step(self, Point at, Scope scope) except -1 nogil
    cdef double estimate_gap(self, Point at, bint are_free_exact) except? -1 nogil
    cdef double slack_of_rows(self, Point at) noexcept nogil
