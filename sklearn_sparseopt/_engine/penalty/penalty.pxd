cimport cython
from libc.math cimport INFINITY, fabs

from ..slack cimport Slack

cdef struct Entries:
    # Some variables of a problem, with one number for each.
    const Py_ssize_t* variables
    const double* values
    Py_ssize_t count

cdef struct Candidates:
    # Factors for a dual point, and the penalty's slack at each.
    Py_ssize_t count
    double[2] scales
    Slack[2] slacks

cdef struct Term:
    # l1 |w| + ridge w**2 / 2, from lower to upper.
    double l1, ridge, lower, upper
    bint is_free  # at every strength


cdef inline double clip(double value, double lower, double upper) noexcept nogil:
    return min(max(value, lower), upper)


cdef inline double soft(double value, double threshold) noexcept nogil:
    """Soft thresholding: `value`, moved towards zero by at most `threshold`."""
    return max(value - threshold, 0) + min(value + threshold, 0)


cdef inline double aligned(
    double corr, double roundoff, Term term, double w, double pull
) noexcept nogil:
    """`corr`, moved by at most `roundoff` towards the subgradients of a term at `w`.

    `pull` is the slope there of any other part of the penalty.
    """
    cdef double low = pull + term.ridge * w + (term.l1 if w > 0 else -term.l1)
    cdef double high = pull + term.ridge * w + (term.l1 if w >= 0 else -term.l1)
    cdef double nearest = clip(
        corr, low if w > term.lower else -INFINITY, high if w < term.upper else INFINITY
    )
    return clip(nearest, corr - roundoff, corr + roundoff)


cdef inline double gain(Term term, double corr, double w, double best) noexcept nogil:
    """How much ``corr * x - term(x)`` rises from ``x = w`` to ``x = best``.

    It is infinite if `w` is out of bounds, so that no such point is accepted.
    """
    if fabs(best) == INFINITY or not term.lower <= w <= term.upper:
        return INFINITY
    cdef double slope = corr - term.ridge * (best + w) / 2
    return slope * (best - w) - term.l1 * (fabs(best) - fabs(w))


cdef class Penalty:
    cdef double lam
    cdef object listing  # the order in which it needs the variables, or None for any

    cdef double value(self, Entries coef) except? -1 nogil
    cdef int find_slacks(
        self, Entries coef, double* corr, const double* roundoff, double limit,
        Candidates* out,
    ) except -1 nogil


cdef class Blockwise(Penalty):
    cdef readonly bint has_ridge

    cdef Term term(self, Py_ssize_t j) noexcept nogil
    cdef Py_ssize_t block_size(self, Py_ssize_t j) noexcept nogil
    cdef double radius(self, Py_ssize_t j) noexcept nogil
    cdef double scale(self, Py_ssize_t j) noexcept nogil


cdef class Separable(Blockwise):
    cdef double slack(
        self, Entries coef, const double* corr, double scale
    ) noexcept nogil


@cython.final
cdef class ElasticNet(Separable):
    cdef const double[:, :] box
    cdef double l1_ratio
