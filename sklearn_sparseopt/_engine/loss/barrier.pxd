cimport cython

from ..._linalg.scratch cimport Scratch
from .loss cimport Loss

cdef struct Side:
    # For the upper or the lower limits, an entry for each sample.
    double* room  # the distance of theta from the limit
    double* part  # of the residual, on this side of zero
    double* goal  # that the next step should give the part, if the room stayed
    double* change  # of the part, in a whole step

cdef struct Lengths:
    double dual, primal


@cython.final
cdef class Barrier(Loss):
    cdef const double[::1] y, lower, upper
    cdef Scratch memory
    cdef double* theta
    cdef double* weights
    cdef Side above, below
    cdef double value  # of the true loss, of late

    cdef void restart(self, const double* eta, double mu) noexcept nogil
    cdef void weigh(self) noexcept nogil
    cdef void aim(self, double mu, const double* predicted) noexcept nogil
    cdef Lengths plan(self, const double* target) noexcept nogil
    cdef double mu_after(self, const double* target, Lengths lengths) noexcept nogil
    cdef void move(self, const double* target, Lengths lengths) noexcept nogil
