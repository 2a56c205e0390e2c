"""The size of a sparse Cholesky factor, found without computing it."""
import numpy as np


def column_counts(
    const Py_ssize_t[::1] starts, const Py_ssize_t[::1] neighbours,
    const Py_ssize_t[::1] order, double most,
):
    """The entries in each column of the factor; None if their sum exceeds `most`.

    The matrix has the symmetric CSR pattern of `starts` and `neighbours`, and its
    unknowns are eliminated in this `order`. Row ``k`` of the factor has an entry at
    each node on the elimination tree's paths from its neighbours up to ``k``.
    """
    cdef Py_ssize_t a, j, k, size = order.shape[0]
    cdef const Py_ssize_t[::1] ranks = np.argsort(order)
    cdef Py_ssize_t[::1] parents = np.full(size, -1, np.intp)
    cdef Py_ssize_t[::1] last_seen = np.full(size, -1, np.intp)
    result = np.ones(size)
    cdef double[::1] counts = result
    with nogil:
        for k in range(size):
            last_seen[k] = k
            for a in range(starts[order[k]], starts[order[k] + 1]):
                j = ranks[neighbours[a]]
                while j < k and last_seen[j] != k:
                    last_seen[j], counts[j], most = k, counts[j] + 1, most - 1
                    if parents[j] < 0:
                        parents[j] = k
                    j = parents[j]
            if most < 0:
                break
    return None if most < 0 else result
