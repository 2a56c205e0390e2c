"""Projection on the vectors in a box that have at most ``k`` non-zeros.

With ``y`` the clipped vector, keeping entry ``j`` lowers the squared distance by
``x_j**2 - (x_j - y_j)**2``. An entry whose interval excludes zero must be kept. The
other places go to the largest gains, which a selection finds in linear time.
"""
from libc.math cimport INFINITY, fabs, frexp, ldexp

from ..._linalg.simd.loops cimport simd

import numpy as np

cdef enum:
    BLOCK = 512  # entries


cdef inline const double* block_of(
    const double[:] limits, Py_ssize_t first, Py_ssize_t n, double* buffer
) noexcept nogil:
    """A block of bounds side by side. Blocks are asked for in order."""
    cdef Py_ssize_t j
    if limits.strides[0] == sizeof(double):
        return &limits[first]
    if limits.strides[0] != 0 or first == 0:
        for j in range(n):
            buffer[j] = limits[first + j]
    return buffer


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
    cdef Py_ssize_t j, n, block, first, count, n_forced = 0
    cdef bint is_box = True
    cdef double[BLOCK] lows, highs
    for block in range((x.shape[0] + BLOCK - 1) // BLOCK):
        first, n = block * BLOCK, min(BLOCK, x.shape[0] - block * BLOCK)
        low, high = block_of(lower, first, n, lows), block_of(upper, first, n, highs)
        count = simd.box_gains(n, &x[first], low, high, scale, &out[first])
        n_forced += count
        for j in range(n if count else 0):
            is_box &= low[j] <= high[j] and low[j] < INFINITY and high[j] > -INFINITY
    return is_box and n_forced <= k


cdef void keep_best(
    const double[::1] x, Py_ssize_t k, const double[:] lower, const double[:] upper,
    double scale, double[::1] out,
) noexcept nogil:
    """Overwrite the gains, of which the largest `k` come last, with the projection."""
    cdef Py_ssize_t j, n, block, first, ties = k, size = x.shape[0]
    cdef double least = out[size - k]
    cdef double[BLOCK] lows, highs, gains
    for j in range(size - k, size):
        ties -= out[j] > least
    for block in range((size + BLOCK - 1) // BLOCK):
        first, n = block * BLOCK, min(BLOCK, size - block * BLOCK)
        low, high = block_of(lower, first, n, lows), block_of(upper, first, n, highs)
        simd.box_gains(n, &x[first], low, high, scale, gains)
        has_ties = simd.box_keep(n, &x[first], low, high, gains, least, &out[first])
        for j in range(n if has_ties and ties else 0):
            if ties and gains[j] == least:
                out[first + j] = min(max(x[first + j], low[j]), high[j]) + 0.0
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
