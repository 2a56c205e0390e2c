cimport cython

from .penalty cimport Penalty, Term

cdef struct Entry:
    # curvature w**2 / 2 - slope w, from lower to upper; the norm is that of scale * w.
    double curvature, slope, scale, lower, upper
    double value  # at the minimum


cdef double shrink(Entry* entries, Py_ssize_t count, double radius) noexcept nogil


cdef inline double soft(double value, double threshold) noexcept nogil:
    return max(value - threshold, 0) + min(value + threshold, 0)


@cython.final
cdef class GroupNorm(Penalty):
    cdef const double[:, :] box
    cdef const Py_ssize_t[::1] order, starts
    cdef const double[::1] radii
    cdef double l1_ratio, group_ratio
    cdef Py_ssize_t n_groups
    cdef Entry* entries  # room for the largest group
    cdef object memory

    cdef Term term(self, Py_ssize_t j) noexcept nogil
    cdef double radius(self, Py_ssize_t g) noexcept nogil
    cdef Entry entry(self, Py_ssize_t j, double curvature, double slope) noexcept nogil
    cdef double largest_scale(
        self, Py_ssize_t g, const double* corr, const double* roundoff, double unit,
        bint needs_only_finite,
    ) noexcept nogil
    cdef double length(self, Py_ssize_t g, const double* coef) noexcept nogil
    cdef void align(
        self, Py_ssize_t g, const double* coef, double* corr, const double* roundoff
    ) noexcept nogil
    cdef double slack(
        self, Py_ssize_t g, const double* coef, const double* corr, double scale
    ) noexcept nogil
