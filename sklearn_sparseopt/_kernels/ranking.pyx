"""Which columns of a lasso should enter the working set next."""
cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

import numpy as np

cdef enum:
    SEEN_BITS = 11


@cython.final
cdef class Ranking:
    """The rows of `box` are the penalty weights and the bounds; it may be broadcast."""

    cdef const double[:, :] box
    cdef const double[::1] norms
    cdef double lam, top
    cdef double[::1] memory, _scores, inverse_norms
    cdef readonly object scores
    cdef readonly double worst  # the largest violation, relative to its penalty

    def __init__(self, box, double lam, norms):
        cdef Py_ssize_t j
        self.box, self.lam, self.norms = box, lam, norms
        self.scores, self.memory, self.inverse_norms = np.zeros((3, len(norms)))
        self._scores = self.scores
        for j in range(self.norms.shape[0]):
            self.inverse_norms[j] = 1 / self.norms[j] if self.norms[j] > 0 else 1

    def update(
        self, const double[::1] corr, double noise, const Py_ssize_t[::1] members,
        Py_ssize_t many,
    ):
        """Score all columns, and count the violators that are not `members`.

        `noise` is the rounding error of a unit column's correlation. A small working
        set overshoots, so its worst violators are largely its own doing. If they are
        `many`, the scores come from correlations averaged with the earlier ones.
        """
        cdef Py_ssize_t j, count = 0, first = 0, size = corr.shape[0]
        cdef double* scores = &self._scores[0]
        cdef double top, share
        with nogil:
            top = self.score(&corr[0], noise)
            for j in range(members.shape[0]):
                scores[members[j]] = min(scores[members[j]], 0)
            for j in range(size):
                count += scores[j] > 0
            self.worst = 0
            if count > 0:
                first = position_of_largest(scores, size)
                self.worst = scores[first] * self.norms[first]
                self.worst /= self.lam * self.box[0, first]
            if count <= many or self.top == 0:
                memcpy(&self.memory[0], &corr[0], size * sizeof(double))
                self.top = top
            else:
                share = min(1, top / self.top)
                for j in range(size):
                    self.memory[j] = (corr[j] + share * self.memory[j]) / 2
                self.top = self.score(&self.memory[0], noise)
                scores[first] = INFINITY  # one true violator ensures progress
        return count

    def survey(
        self, const double[:, ::1] corrs, const double[::1] lams,
        const double[::1] noises,
    ):
        """Score columns of equal weight and bounds by their worst over some strengths.

        Returns the largest correlation beyond rounding error at each.
        """
        cdef Py_ssize_t i, j, size = corrs.shape[1]
        cdef double pull, top, lam, mirror = -1 if self.box[1, 0] < 0 else 1
        cdef double* scores = &self._scores[0]
        cdef const double* corr
        result = np.empty(lams.shape[0])
        cdef double[::1] tops = result
        with nogil:
            self._scores[:] = -INFINITY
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

    cdef double score(self, const double* corr, double noise) noexcept nogil:
        """Fill in the scores, and return the largest correlation."""
        cdef Py_ssize_t j, size = self.norms.shape[0]
        cdef double* scores = &self._scores[0]
        cdef const double* scale = &self.inverse_norms[0]
        cdef double pull, level = self.lam * self.box[0, 0]
        if self.box.strides[1] == 0 and self.box[1, 0] < 0 < self.box[2, 0]:
            for j in range(size):
                scores[j] = (fabs(corr[j]) - level) * scale[j] - noise
        else:
            for j in range(size):
                pull = corr[j] if self.box[2, j] > 0 else -INFINITY
                pull = max(pull, -corr[j] if self.box[1, j] < 0 else -INFINITY)
                scores[j] = (pull - self.lam * self.box[0, j]) * scale[j] - noise
        pull = 0
        for j in range(size):
            if fabs(corr[j]) > pull:
                pull = fabs(corr[j])
        return pull

    def best(self, Py_ssize_t count, const Py_ssize_t[::1] excluded):
        """Up to `count` columns with the highest scores, in increasing order."""
        cdef Py_ssize_t j
        heap, chosen = np.full(count, -np.inf), np.full(count, -1)
        cdef double[::1] values = heap, kept = np.empty(excluded.shape[0])
        cdef Py_ssize_t[::1] places = chosen
        with nogil:
            for j in range(excluded.shape[0]):
                kept[j] = self._scores[excluded[j]]
                self._scores[excluded[j]] = -INFINITY
            select(self._scores, &values[0], &places[0], count)
            for j in range(excluded.shape[0]):
                self._scores[excluded[j]] = kept[j]
        chosen.sort()
        return chosen[chosen.searchsorted(0):]


cdef Py_ssize_t position_of_largest(const double* x, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t j, best = 0
    cdef double largest = x[0]
    for j in range(size):
        if x[j] > largest:
            best, largest = j, x[j]
    return best


cdef void select(
    const double[::1] scores, double* heap, Py_ssize_t* chosen, Py_ssize_t count
) noexcept nogil:
    """Fill a heap that has its least on top.

    A score that was seen before likely marks a repeated column, of which the lasso
    needs only one. Such a violator goes behind all others.
    """
    cdef Py_ssize_t j, place, child
    cdef double score
    cdef uint64_t bits = 0
    cdef uint64_t[1 << SEEN_BITS] seen
    memset(seen, 0, sizeof(seen))
    for j in range(scores.shape[0]):
        score = scores[j]
        if not score > heap[0]:
            continue
        memcpy(&bits, &score, sizeof(double))
        place = (bits * 0x9E3779B97F4A7C15ULL) >> (64 - SEEN_BITS)
        if seen[place] == bits:
            if score <= 0 or heap[0] >= 0:
                continue
            score = 0
        seen[place], place = bits, 0
        while 2 * place + 1 < count:
            child = 2 * place + 1
            if child + 1 < count:
                child += heap[child + 1] < heap[child]
            if heap[child] >= score:
                break
            heap[place], chosen[place] = heap[child], chosen[child]
            place = child
        heap[place], chosen[place] = score, j
