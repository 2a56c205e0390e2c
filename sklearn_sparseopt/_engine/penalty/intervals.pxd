cimport cython

from ..design.interval_sums cimport Interval
from .penalty cimport Separable

cdef struct Scan:
    # Correlations, whose rounding errors are `roundoff` times the `norms`.
    const double* corr
    const double* norms
    double roundoff


@cython.final
cdef class IntervalCosts(Separable):
    cdef const unsigned char[::1] edges
    cdef Py_ssize_t size, n_sides
    cdef double weight, tau, tau_weight  # a step is charged tau + lam * tau_weight
    cdef bint falls, rises

    cdef double charge(self, double sign) noexcept nogil
    cdef double cost(self, Interval run) noexcept nogil
    cdef Interval most_violated(self, Scan scan, double scale) noexcept nogil
    cdef double total(self, Scan scan, Interval run) noexcept nogil
    cdef double feasible_scale(self, Scan scan) noexcept nogil
