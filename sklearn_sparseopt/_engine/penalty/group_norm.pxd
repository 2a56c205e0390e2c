cimport cython

from .penalty cimport Blockwise, Entries

cdef struct Entry:
    # curvature w**2 / 2 - slope w, from lower to upper; the norm is that of scale * w.
    double curvature, slope, scale, lower, upper
    double value  # at the minimum


cdef double shrink(Entry* entries, Py_ssize_t count, double radius) noexcept nogil
cdef double find_norm(
    Entry* entries, Py_ssize_t count, double radius, double r, double accuracy
) noexcept nogil


@cython.final
cdef class GroupNorm(Blockwise):
    cdef const double[:, :] box
    cdef const Py_ssize_t[::1] labels, order, starts
    cdef const double[::1] radii
    cdef double l1_ratio, group_ratio
    cdef Py_ssize_t n_groups
    cdef Entry* entries  # room for the largest group
    cdef object memory

    cdef Entries group(self, Py_ssize_t g, const double* values) noexcept nogil
    cdef Entries group_at(self, Entries coef, Py_ssize_t first) noexcept nogil
    cdef Entry entry(self, Py_ssize_t j, double curvature, double slope) noexcept nogil
    cdef double entry_strength(self, Entries corr) noexcept nogil
    cdef double largest_scale(
        self, Entries corr, double unit, bint needs_only_finite
    ) noexcept nogil
    cdef double length(self, Entries group) noexcept nogil
    cdef void align(
        self, Entries group, double* corr, const double* roundoff
    ) noexcept nogil
    cdef double slack(
        self, Entries group, const double* corr, double scale
    ) noexcept nogil
