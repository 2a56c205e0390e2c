from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

cdef enum:
    SEEN_BITS = 11

cdef struct Seen:
    uint64_t[1 << SEEN_BITS] scores

cdef Py_ssize_t rank(
    const double* scores, Py_ssize_t size, double* values, Py_ssize_t* positions,
    Py_ssize_t count, bint distinct,
) noexcept nogil
cdef void select(
    const double* scores, Py_ssize_t size, Py_ssize_t step, double* heap,
    Py_ssize_t* chosen, Py_ssize_t count, bint distinct,
) noexcept nogil


cdef inline void forget(Seen* seen) noexcept nogil:
    memset(seen, 0xFF, sizeof(Seen))  # a NaN, since zeros would match a score of zero


cdef inline bint is_repeat(Seen* seen, double score) noexcept nogil:
    """An equal score likely marks a repeated column, of which a lasso needs one."""
    cdef uint64_t bits = 0
    memcpy(&bits, &score, sizeof(double))
    cdef uint64_t* place = &seen.scores[
        (bits * 0x9E3779B97F4A7C15ULL) >> (64 - SEEN_BITS)
    ]
    cdef bint was_seen = place[0] == bits
    place[0] = bits
    return was_seen
