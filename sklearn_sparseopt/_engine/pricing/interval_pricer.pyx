"""Which signed intervals a chain penalty's working set lacks.

Each batch is scanned by itself, as in `intervals`, so it shows only the intervals
inside it. An epoch therefore starts on the support and its surroundings, and a complete
pass ends with a scan of the whole chain.
"""
cimport cython
from libc.math cimport INFINITY, sqrt
from libc.string cimport memset

from ..._linalg.scratch cimport IndexList, Scratch
from ..._linalg.simd.loops cimport simd
from ..design.interval_sums cimport Interval, interval_of, number_of
from ..design.matrix cimport Matrix, Reading
from ..penalty.intervals cimport IntervalCosts, Scan
from ..window cimport LONGEST_WINDOW
from .pricer cimport Choice, Pricer
from .ranking cimport rank

import numpy as np

cdef enum:
    CHUNK = 128  # columns, so that few intervals straddle two chunks
    BLOCK = 16384  # columns that are read at a time


@cython.final
cdef class IntervalPricer(Pricer):
    cdef IntervalCosts costs
    cdef Scratch for_products
    cdef double** products  # by strength and column
    cdef double[LONGEST_WINDOW] roundoffs
    cdef unsigned char[::1] is_watched
    cdef Py_ssize_t[::1] chosen  # for watching
    cdef double[::1] heap  # their scores
    # By position in this epoch's list: a column, and the best interval offered there.
    cdef Py_ssize_t[::1] listed, offers
    cdef double[::1] scores

    def __init__(self, Matrix matrix, IntervalCosts costs, margin, precision):
        super().__init__(matrix, margin, precision, CHUNK)
        self.costs, self.for_products = costs, Scratch()
        self.is_watched = np.empty(self.size, dtype=np.uint8)
        self.heap = np.empty(1 + self.size // 16)
        self.chosen = np.empty(len(self.heap), dtype=np.intp)
        room = 2 * self.size  # a watched column is read again with its chunk
        self.listed, self.offers = np.empty((2, room), dtype=np.intp)
        self.scores = np.empty(room)

    cdef int best(self, Py_ssize_t count, Choice* out) except -1 nogil:
        """Only violated intervals, each once."""
        cdef Py_ssize_t k, atom, n_ranked = min(count, self.n_priced)
        cdef double* scores = self.for_choice.get(2 * n_ranked)
        cdef Py_ssize_t* atoms = <Py_ssize_t*>(scores + n_ranked)
        cdef IndexList taken = IndexList(atoms, 0)
        n_ranked = rank(&self.scores[0], self.n_priced, scores, atoms, n_ranked, True)
        for k in range(n_ranked):
            atom = self.offers[atoms[k]]
            if scores[k] > 0 and not (has(taken, atom) or has(self.members, atom)):
                atoms[taken.count], scores[taken.count] = atom, scores[k]
                taken.count += 1
        out[0] = Choice(taken, scores)
        return 0

    cdef double limit(self, Py_ssize_t t) noexcept nogil:
        return self.costs.feasible_scale(self.scan_of(t))

    cdef int begin(self) except -1 nogil:
        cdef Py_ssize_t t, n = self.matrix.n_samples
        cdef const double* theta
        self.products = self.for_products.table(self.window.count, self.size)
        for t in range(self.window.count):
            theta = self.window.thetas + t * n
            self.roundoffs[t] = self.precision * sqrt(simd.dot(n, theta, theta))
        return 0

    cdef int watch(self, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t j, k, n_listed = 0
        self.is_watched[:] = False
        for k in range(self.members.count if count else 0):
            self.mark(self.members.items[k])
        count = min(count // 3, self.heap.shape[0])  # each has two neighbours
        count = rank(
            &self.scores[0], self.n_priced, &self.heap[0], &self.chosen[0], count, True
        )
        for k in range(count):
            self.mark(self.offers[self.chosen[k]])
        for j in range(self.size):
            self.listed[n_listed] = j
            n_listed += self.is_watched[j]
        self.n_priced = 0
        if 2 * n_listed < self.size:  # else a pass costs little more
            self.read(n_listed)
            self.price(n_listed)
        return 0

    cdef void mark(self, Py_ssize_t atom) noexcept nogil:
        """Watch an interval and its neighbours."""
        cdef Interval run = interval_of(atom, self.size)
        cdef Py_ssize_t start = max(run.start - 1, 0)
        memset(&self.is_watched[start], True, min(run.stop + 1, self.size) - start)

    cdef int advance(self, double count) except -1 nogil:
        cdef Py_ssize_t j, first, stop, last = self.n_priced
        while last - self.n_priced < count and not self.is_complete():
            first, stop = self.next_chunk()
            for j in range(first, stop):
                self.listed[last] = j
                last += 1
        self.read(last)
        if not self.is_complete():
            self.price(last)
            return 0
        for j in range(self.size):
            self.listed[j] = j
        self.n_priced = self.n_violators = 0
        self.price(self.size)
        return 0

    cdef Scan scan_of(self, Py_ssize_t t) noexcept nogil:
        self.costs.lam = self.window.lams[t]
        return Scan(self.products[t], &self.matrix.norms[0], self.roundoffs[t])

    cdef int read(self, Py_ssize_t last) except -1 nogil:
        """Read the listed columns that follow those already priced."""
        cdef Py_ssize_t k, t, count, first, n_vectors = self.window.count
        cdef double* out = self.scratch.get(n_vectors * min(BLOCK, self.size))
        first = self.n_priced
        while first < last:
            count = min(BLOCK, last - first)
            self.matrix.read(Reading(
                &self.listed[first], count, self.window.thetas, n_vectors,
                self.matrix.n_samples, out, count,
            ))
            for t in range(n_vectors):
                for k in range(count):
                    self.products[t][self.listed[first + k]] = out[t * count + k]
            first += BLOCK
        return 0

    cdef void price(self, Py_ssize_t last) noexcept nogil:
        cdef Py_ssize_t k, t, side
        for k in range(self.n_priced, last):
            self.scores[k] = -INFINITY
        for t in range(self.window.count):
            for side in range(self.costs.n_sides):
                if self.scan(self.scan_of(t), 1 - 2 * side, last):
                    self.n_clear = min(self.n_clear, t)
        for k in range(self.n_priced, last):
            self.n_violators += self.scores[k] > 0
        self.n_priced = last

    cdef bint scan(self, Scan scan, double sign, Py_ssize_t last) noexcept nogil:
        """Offer each column alone, and the most violated interval that ends with it.

        A score is the violation over an estimate of the length of the summed column.
        Under a forced order all intervals share one end. The scan then sets out from
        there, and offers each peak. Returns whether any interval is violated.
        """
        cdef double factor = 1 + self.margin
        cdef double unit = factor * self.costs.lam * self.costs.weight
        cdef double enter = factor * self.costs.charge(sign)
        cdef double leave = factor * self.costs.charge(-sign)
        cdef Py_ssize_t way = -1 if leave == INFINITY else 1
        cdef Py_ssize_t j, _, origin = 0, following = -1, end = self.size - 1
        cdef Py_ssize_t k = self.n_priced if way > 0 else last - 1
        cdef double norm, gain, fresh, toll, running = 0, squares = 0, score, top = 0
        cdef bint is_forced = enter + leave == INFINITY
        if way < 0:
            enter, leave, end = leave, enter, 0
        for _ in range(last - self.n_priced):
            j = self.listed[k]
            norm = scan.norms[j]
            gain = sign * scan.corr[j] - scan.roundoff * norm - unit
            fresh = 0 if j == self.size - 1 - end else -enter
            toll = 0 if j == end else leave
            top = max(top, fresh + gain - toll)
            self.offer(k, j, j, sign, (fresh + gain - toll) / norm)
            if j == following and running > fresh:
                if is_forced and gain > 0:
                    self.withdraw(k - way, sign)
                running, squares = running + gain, squares + norm * norm
                top, score = max(top, running - toll), (running - toll) / sqrt(squares)
                if gain > 0 or j == end or not is_forced:
                    self.offer(
                        k if is_forced else origin, self.listed[origin], j, sign, score
                    )
            else:
                running, squares, origin = fresh + gain, norm * norm, k
            following, k = j + way, k + way
        return top > 0

    cdef inline void offer(
        self, Py_ssize_t k, Py_ssize_t a, Py_ssize_t b, double sign, double score
    ) noexcept nogil:
        if score > self.scores[k]:
            self.scores[k] = score
            self.offers[k] = number_of(
                Interval(min(a, b), max(a, b) + 1, sign), self.size
            )

    cdef inline void withdraw(self, Py_ssize_t k, double sign) noexcept nogil:
        if self.scores[k] > -INFINITY and self.offers[k] % 2 == (sign < 0):
            self.scores[k] = -INFINITY


cdef bint has(IndexList atoms, Py_ssize_t atom) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(atoms.count):
        if atoms.items[k] == atom:
            return True
    return False
