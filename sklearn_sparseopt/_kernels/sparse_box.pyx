"""Projection on the vectors in a box that have at most ``k`` non-zeros.

With ``y`` the clipped vector, keeping entry ``j`` lowers the squared distance by
``x_j**2 - (x_j - y_j)**2``. An entry whose interval excludes zero must be kept. The
other places go to the largest gains, which a selection finds in linear time.
"""
from libc.math cimport INFINITY, fabs, frexp, ldexp

import numpy as np


cdef inline double clip(double x, double lower, double upper) noexcept nogil:
    return min(max(x, lower), upper)


cdef inline double gain(
    double x, double lower, double upper, double scale
) noexcept nogil:
    cdef double y = scale * clip(x, lower, upper)
    return INFINITY if lower > 0 or upper < 0 else y * (2 * (scale * x) - y)


cdef double safe_scale(const double[::1] x) noexcept nogil:
    """A power of two at which the gains neither overflow nor needlessly vanish."""
    cdef Py_ssize_t j
    cdef double largest = 0
    cdef int exponent
    for j in range(x.shape[0]):
        if fabs(x[j]) > largest:
            largest = fabs(x[j])
    frexp(largest, &exponent)
    return ldexp(1, min(500 - exponent, 1000))


cdef bint find_gains(
    const double[::1] x, Py_ssize_t k, const double[:] lower, const double[:] upper,
    double scale, double[::1] out,
) noexcept nogil:
    """Fill `out`, and say whether the set has a member."""
    cdef Py_ssize_t j, n_forced = 0
    cdef bint is_box = True
    for j in range(x.shape[0]):
        out[j] = gain(x[j], lower[j], upper[j], scale)
        if not lower[j] <= 0 <= upper[j]:
            n_forced += 1
            is_box &= lower[j] <= upper[j]
            is_box &= lower[j] < INFINITY and upper[j] > -INFINITY
    return is_box and n_forced <= k


cdef void keep_best(
    const double[::1] x, Py_ssize_t k, const double[:] lower, const double[:] upper,
    double scale, double[::1] out,
) noexcept nogil:
    """Overwrite the gains, of which the largest `k` come last, with the projection."""
    cdef Py_ssize_t j, ties = k, size = x.shape[0]
    cdef double worth, least = out[size - k]
    cdef double[2] choice = [0, 0]  # a look-up, since a branch could not be predicted
    for j in range(size - k, size):
        ties -= out[j] > least
    for j in range(size):
        worth = gain(x[j], lower[j], upper[j], scale)
        choice[1] = clip(x[j], lower[j], upper[j]) + 0.0
        out[j] = choice[worth > least]
        if worth == least and ties > 0:
            out[j] = choice[1]
            ties -= 1


def project(
    const double[::1] x, Py_ssize_t k, const double[:] lower, const double[:] upper,
    double scale=0,
):
    """The projection, with ties going to the earlier entry; None if there is none."""
    cdef Py_ssize_t size = x.shape[0]
    cdef double factor = scale or 1
    cdef bint has_member
    result = np.empty(size)
    cdef double[::1] out = result
    with nogil:
        has_member = find_gains(x, k, lower, upper, factor, out)
    if not has_member:
        return None
    if k >= size or k == 0:
        return np.clip(x, lower, upper) if k else np.zeros(size)
    result.partition(size - k)
    if scale == 0 and not 1e-290 < out[size - k] < INFINITY:
        return project(x, k, lower, upper, safe_scale(x))
    with nogil:
        keep_best(x, k, lower, upper, factor, out)
    return result
