"""The pairs behind Harrell's concordance, counted in a Fenwick tree."""
import numpy as np


def count_pairs(
    const Py_ssize_t[::1] ranks, const double[::1] weights,
    const unsigned char[::1] is_event, Py_ssize_t n_ranks,
):
    """The weight of the pairs that are in order, ties as half, and of all pairs.

    The entries come in order of time. One that is not an event adds its signed weight
    to those at risk.
    """
    cdef double[::1] tree = np.zeros(n_ranks + 1)
    cdef double at_risk = 0, concordant = 0, total = 0
    cdef Py_ssize_t j, k
    with nogil:
        for k in range(ranks.shape[0]):
            j = ranks[k] + 1
            if is_event[k]:
                concordant += weights[k] * (below(tree, j - 1) + below(tree, j)) / 2
                total += weights[k] * at_risk
                continue
            at_risk += weights[k]
            while j <= n_ranks:
                tree[j] += weights[k]
                j += j & -j
    return concordant, total


cdef inline double below(const double[::1] tree, Py_ssize_t rank) noexcept nogil:
    cdef double total = 0
    while rank:
        total += tree[rank]
        rank &= rank - 1
    return total
