cimport cython

from ..._linalg.scratch cimport Scratch
from ..constraints cimport Constraints
from ..penalty.penalty cimport Term
from ..working_set cimport WorkingSet


@cython.final
cdef class Projection:
    cdef WorkingSet working
    cdef Constraints constraints
    cdef Scratch scratch
    # By row: the value to reach or NaN, then the vectors of conjugate gradients.
    cdef double* targets
    cdef double* residual
    cdef double* sizes
    cdef double* inverses
    cdef double* solution
    cdef double* direction
    cdef double* product

    cdef bint project(
        self, double* x, const Term* terms, double* responses, const double* nus
    ) except -1 nogil
    cdef bint find_residuals(self, const double* x, const double* nus) noexcept nogil
    cdef void precondition(self, const double* responses) noexcept nogil
    cdef void solve(self, const double* responses) noexcept nogil
    cdef void move(
        self, double* x, const Term* terms, double* responses
    ) noexcept nogil
