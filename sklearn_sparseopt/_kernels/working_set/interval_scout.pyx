"""Which signed intervals a chain penalty's working set lacks.

Each stretch is scanned by itself, as in `intervals`, so it shows only the intervals
inside it. An epoch therefore starts on the support and its surroundings, and a
circle that shows no violator ends with a scan of the whole chain.
"""
cimport cython
from libc.math cimport INFINITY, sqrt
from libc.string cimport memset

from ..prox.chain cimport LINKED, OPEN
from .interval_shelf cimport IntervalShelf
from .ranking cimport rank
from .roster cimport Roster
from .scout cimport Scout

import numpy as np

cdef enum:
    CHUNK = 128  # columns, so that few intervals straddle two chunks


@cython.final
cdef class IntervalScout(Scout):
    """Writes newcomers to vacant slots of the roster's shelf, and of `costs`.

    `sides` has a row for each sign: the sign, and the charges to enter and to leave.
    A violation counts if it is above rounding error and `margin` times the cost.
    """

    cdef IntervalShelf shelf
    cdef const unsigned char[::1] edges
    cdef const double[:, ::1] sides
    cdef double unit  # the cost of each entry
    cdef double margin
    cdef double[::1] costs, products
    cdef unsigned char[::1] is_taken, is_watched
    cdef Py_ssize_t[::1] chosen  # for watching, with their scores in `heap`
    cdef double[::1] heap
    # By position in this epoch's list: a column, and the best interval to start there.
    cdef Py_ssize_t[::1] listed, lengths
    cdef double[::1] scores
    cdef unsigned char[::1] side_of

    def __init__(self, Roster roster, costs, edges, double lam, sides, double margin):
        super().__init__(roster, 1.0, CHUNK)  # the costs include the strength
        self.shelf, self.costs, self.edges = roster.shelf, costs, edges
        self.unit, self.sides, self.margin = lam, sides, margin
        self.products = np.empty(self.size)
        self.is_taken = np.empty(len(costs), dtype=np.uint8)
        self.is_watched = np.empty(self.size, dtype=np.uint8)
        self.heap = np.empty(1 + self.size // 16)
        self.chosen = np.empty(len(self.heap), dtype=np.intp)
        room = 2 * self.size  # a watched column is read again with its chunk
        self.listed, self.lengths = np.empty((2, room), dtype=np.intp)
        self.scores, self.side_of = np.empty(room), np.empty(room, dtype=np.uint8)

    cdef int begin(self, Py_ssize_t n_watched) except -1 nogil:
        cdef Py_ssize_t j, k, slot, count = 0
        self.is_watched[:] = False
        for k in range(self.roster.width):
            if self.roster.solver.x[k] != 0:
                slot = self.roster._members[k]
                self.watch(self.shelf.starts[slot], self.shelf.stops[slot])
        n_watched = min(n_watched // 3, self.heap.shape[0])  # each has two neighbours
        for k in range(self.highest(n_watched, &self.heap[0], &self.chosen[0])):
            j = self.listed[self.chosen[k]]
            self.watch(j, j + self.lengths[self.chosen[k]])
        for j in range(self.size):
            self.listed[count] = j
            count += self.is_watched[j]
        Scout.begin(self, n_watched)
        return self.read(count)

    cdef void watch(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        """Mark an interval and its neighbours."""
        start, stop = max(start - 1, 0), min(stop + 1, self.size)
        memset(&self.is_watched[start], True, stop - start)

    cdef int advance(self, double count) except -1 nogil:
        cdef Py_ssize_t j, first, stop, last = self.n_judged
        while last - self.n_judged < count and not self.has_checked_all():
            first, stop = self.next_chunk()
            for j in range(first, stop):
                self.listed[last] = j
                last += 1
        self.read(last)
        if self.has_checked_all():
            for j in range(self.size):
                self.listed[j] = j
            self.n_judged = 0
            self.judge(self.size)
        self.n_violators = 0
        for j in range(self.n_judged):
            self.n_violators += self.scores[j] > 0
        return 0

    cdef int read(self, Py_ssize_t last) except -1 nogil:
        """Read and score the listed columns that follow those already judged."""
        if last > self.n_judged:
            self.shelf.read(
                &self.listed[self.n_judged], last - self.n_judged,
                &self.roster._theta[0], &self.products[0],
            )
            self.judge(last)
        return 0

    cdef void judge(self, Py_ssize_t last) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.n_judged, last):
            self.scores[k] = -INFINITY
        for k in range(self.sides.shape[0]):
            self.scan(k, last)
        self.n_judged = last

    cdef void scan(self, Py_ssize_t side, Py_ssize_t last) noexcept nogil:
        """Offer each column alone, and the most violated interval that ends with it.

        A score is the violation over an estimate of the length of the summed column.
        """
        cdef Py_ssize_t j, k, start = 0, following = -1
        cdef double sign = self.sides[side, 0], noise = self.roster.noise
        cdef double unit = (1 + self.margin) * self.unit
        cdef double enter = (1 + self.margin) * self.sides[side, 1]
        cdef double leave = (1 + self.margin) * self.sides[side, 2]
        cdef double norm, gain, fresh, toll, running = 0, squares = 0
        for k in range(self.n_judged, last):
            j = self.listed[k]
            norm = self.shelf.norms[j]
            gain = sign * self.products[j] - noise * norm - unit
            fresh = 0 if self.edges[j] == OPEN else -enter
            toll = 0 if self.edges[j + 1] == OPEN else leave
            self.offer(k, 1, side, (fresh + gain - toll) / norm)
            if j == following and self.edges[j] == LINKED and running > fresh:
                running, squares = running + gain, squares + norm * norm
                self.offer(start, k + 1 - start, side, (running - toll) / sqrt(squares))
            else:
                running, squares, start = fresh + gain, norm * norm, k
            following = j + 1

    cdef inline void offer(
        self, Py_ssize_t k, Py_ssize_t length, Py_ssize_t side, double score
    ) noexcept nogil:
        if score > self.scores[k]:
            self.scores[k], self.lengths[k], self.side_of[k] = score, length, side

    cdef Py_ssize_t highest(
        self, Py_ssize_t count, double* scores, Py_ssize_t* positions
    ) noexcept nogil:
        return rank(&self.scores[0], self.n_judged, scores, positions, count, True)

    cdef Py_ssize_t best(
        self, Py_ssize_t count, Py_ssize_t* newcomers, double* scores
    ) noexcept nogil:
        """Only violators are listed, since any other might be a member already."""
        cdef Py_ssize_t k, slot = 0
        self.is_taken[:] = False
        for k in range(self.roster.width):
            self.is_taken[self.roster._members[k]] = True
        count = min(count, self.costs.shape[0] - self.roster.width)
        count = self.highest(count, scores, newcomers)
        while count > 0 and not scores[count - 1] > 0:
            count -= 1
        for k in range(count):
            while self.is_taken[slot]:
                slot += 1
            self.fill(slot, newcomers[k])
            newcomers[k] = slot
        return count

    cdef void fill(self, Py_ssize_t slot, Py_ssize_t k) noexcept nogil:
        """Give a slot to the interval at a position of the list."""
        cdef Py_ssize_t start = self.listed[k], stop = start + self.lengths[k]
        cdef const double* side = &self.sides[self.side_of[k], 0]
        self.shelf.starts[slot], self.shelf.stops[slot] = start, stop
        self.shelf.signs[slot], self.is_taken[slot] = side[0], True
        self.costs[slot] = self.unit * (stop - start)
        self.costs[slot] += 0 if self.edges[start] == OPEN else side[1]
        self.costs[slot] += 0 if self.edges[stop] == OPEN else side[2]

    cdef object estimates(self):
        return np.asarray(self.products)
