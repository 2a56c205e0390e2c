from libc.stdint cimport int32_t, int64_t

ctypedef fused index:
    int32_t
    int64_t


cdef inline double column_dot(
    const double* data, const index* indices, Py_ssize_t k, Py_ssize_t stop,
    const double* r,
) noexcept nogil:
    """The product of `r` with the entries from `k` to `stop`."""
    cdef double even = 0, odd = 0  # two sums, so that additions wait less on each other
    while k + 3 < stop:
        even += data[k] * r[indices[k]] + data[k + 1] * r[indices[k + 1]]
        odd += data[k + 2] * r[indices[k + 2]] + data[k + 3] * r[indices[k + 3]]
        k += 4
    while k < stop:
        even += data[k] * r[indices[k]]
        k += 1
    return even + odd
