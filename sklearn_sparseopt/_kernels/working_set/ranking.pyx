"""Which columns of a lasso should enter the working set next."""
cimport cython
from libc.math cimport INFINITY, fabs

import numpy as np


@cython.final
cdef class Ranking:
    """For columns of equal weight, which may all be bound to be `positive`."""

    cdef bint positive
    cdef const double[::1] norms
    cdef double[::1] scores, inverse_norms

    def __init__(self, norms, bint positive):
        cdef Py_ssize_t j
        self.norms, self.positive = norms, positive
        self.scores, self.inverse_norms = np.zeros((2, len(norms)))
        for j in range(self.norms.shape[0]):
            self.inverse_norms[j] = 1 / self.norms[j] if self.norms[j] > 0 else 1

    def survey(
        self, const double[:, ::1] corrs, const double[::1] lams,
        const double[::1] noises,
    ):
        """Score the columns by their worst over some strengths.

        Returns the largest correlation beyond rounding error at each.
        """
        cdef Py_ssize_t i, j, size = corrs.shape[1]
        cdef double pull, top, lam, mirror = 1 if self.positive else -1
        cdef double* scores = &self.scores[0]
        cdef const double* corr
        result = np.empty(lams.shape[0])
        cdef double[::1] tops = result
        with nogil:
            self.scores[:] = -INFINITY
            for i in range(lams.shape[0]):
                corr, lam, top = &corrs[i, 0], lams[i], 0
                for j in range(size):
                    pull = max(corr[j], mirror * corr[j])
                    scores[j] = max(scores[j], pull - lam)
                for j in range(size):
                    if fabs(corr[j]) > lam:
                        pull = max(corr[j], mirror * corr[j])
                        top = max(top, pull - noises[i] * self.norms[j])
                tops[i] = top
            for j in range(size):
                scores[j] *= self.inverse_norms[j]
        return result

    def best(self, Py_ssize_t count, const Py_ssize_t[::1] members):
        """Up to `count` other columns and their scores, from the highest down."""
        cdef Py_ssize_t k
        result = np.empty(count, dtype=np.intp), np.empty(count)
        cdef Py_ssize_t[::1] columns = result[0]
        cdef double[::1] values = result[1]
        with nogil:
            for k in range(members.shape[0]):
                self.scores[members[k]] = -INFINITY
            k = self.scores.shape[0]
            count = rank(&self.scores[0], k, &values[0], &columns[0], count, True)
        return result[0][:count], result[1][:count]


cdef Py_ssize_t rank(
    const double* scores, Py_ssize_t size, double* values, Py_ssize_t* positions,
    Py_ssize_t count, bint distinct,
) noexcept nogil:
    """List up to `count` scores from the highest down, and say how many there are."""
    cdef Py_ssize_t last, position, found = count
    cdef double value
    if count > 0:
        select(scores, size, 1, values, positions, count, distinct)
    for last in range(count - 1, -1, -1):
        value, position = values[last], positions[last]
        values[last], positions[last] = values[0], positions[0]
        found -= positions[last] < 0
        if last > 0:
            sift(values, positions, last, value, position)
    return found


cdef void select(
    const double* scores, Py_ssize_t size, Py_ssize_t step, double* heap,
    Py_ssize_t* chosen, Py_ssize_t count, bint distinct,
) noexcept nogil:
    """Fill a heap, least on top, with the highest of every `step`-th score.

    With `distinct`, a repeat is dropped or, if it is positive, goes behind the others.
    """
    cdef Py_ssize_t k
    cdef double score
    cdef Seen seen
    if distinct:
        forget(&seen)
    for k in range(count):
        heap[k], chosen[k] = -INFINITY, -1
    for k in range((size + step - 1) // step):
        score = scores[k * step]
        if not score > heap[0]:
            continue
        if distinct and is_repeat(&seen, score):
            if score <= 0 or heap[0] >= 0:
                continue
            score = 0
        sift(heap, chosen, count, score, k * step)


cdef inline void sift(
    double* heap, Py_ssize_t* chosen, Py_ssize_t count, double score, Py_ssize_t j
) noexcept nogil:
    """Replace the least entry of a heap."""
    cdef Py_ssize_t child, place = 0
    while 2 * place + 1 < count:
        child = 2 * place + 1
        if child + 1 < count:
            child += heap[child + 1] < heap[child]
        if heap[child] >= score:
            break
        heap[place], chosen[place] = heap[child], chosen[child]
        place = child
    heap[place], chosen[place] = score, j
