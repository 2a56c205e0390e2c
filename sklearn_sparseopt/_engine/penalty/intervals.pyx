"""Signed intervals, the atoms of a chain penalty.

Raising an interval by one unit costs ``lam * weight`` for each entry, ``enter`` if it
has a neighbour on the left, and ``leave`` if it has one on the right. A vector's
penalty is the total cost of its level sets, and a correlation is dual feasible if it
sums to no more than the cost on every interval. The empty interval stands for an
intercept.
"""
cimport cython
from libc.math cimport INFINITY, sqrt

from ..design.interval_sums cimport INTERCEPT, interval_of, number_of
from .chain cimport LINKED, OPEN
from .penalty cimport Term, clip

import numpy as np


@cython.final
cdef class IntervalCosts(Separable):
    """The cost of each interval under a `Chain`, by its number."""

    def __init__(self, chain):
        self.edges, self.size, self.lam = chain.edges, len(chain.edges) - 1, chain.lam
        self.falls, self.rises = chain.falls, chain.rises
        self.tau, self.weight = chain.tau or 0, chain.weight
        self.tau_weight = chain.tau_weight if chain.tau is None else 0
        self.n_sides = 2 - chain.positive

    def value_at(self, coef):
        return sum(
            height * self.term(atom).l1
            for atom, height in zip(*(part.tolist() for part in self.level_sets(coef)))
        )

    def dual_scale(self, const double[::1] corr, const double[::1] roundoff):
        return self.feasible_scale(Scan(&corr[0], &roundoff[0], 1))

    def worst(self, const double[::1] corr):
        """The most violated interval's violation and length."""
        cdef Scan scan = Scan(&corr[0], &corr[0], 0)
        cdef Interval run = self.most_violated(scan, 1)
        return self.total(scan, run) - self.cost(run), run.stop - run.start

    def level_sets(self, const double[::1] coef):
        """The nested intervals that add up to `coef` at least cost, and heights."""
        cdef Py_ssize_t j, count = 0, depth = 0, start, room = 1
        cdef double value, level, below, sign = 1
        for j in range(self.size):
            room += coef[j] != 0
        numbers, heights = np.empty((2, room), dtype=np.intp), np.empty((2, room))
        cdef Py_ssize_t[::1] atoms = numbers[0], opened = numbers[1]
        cdef double[::1] amounts = heights[0], levels = heights[1]
        with nogil:
            for j in range(self.size + 1):
                value = coef[j] if j < self.size else 0
                level = max(sign * value, 0) if self.edges[j] == LINKED else 0
                start = j
                while depth > 0 and levels[depth - 1] > level:
                    depth -= 1
                    below = max(levels[depth - 1] if depth > 0 else 0, level)
                    start = opened[depth]
                    atoms[count] = number_of(Interval(start, j, sign), self.size)
                    amounts[count] = levels[depth] - below
                    start = start if level > 0 else j
                    count += 1
                if value != 0:
                    sign = 1 if value > 0 else -1
                    if depth == 0 or levels[depth - 1] < sign * value:
                        opened[depth], levels[depth] = start, sign * value
                        depth += 1
        return numbers[0, :count], heights[0, :count]

    def add_up(self, const Py_ssize_t[::1] atoms, const double[::1] heights):
        """The sum of some intervals. Entries under the same ones tie exactly."""
        cdef Py_ssize_t i, j
        cdef Interval run
        result = np.zeros(self.size)
        cdef double[::1] out = result
        with nogil:
            for i in range(atoms.shape[0]):
                run = interval_of(atoms[i], self.size)
                for j in range(run.start, run.stop if heights[i] != 0 else 0):
                    out[j] += run.sign * heights[i]
        return result

    cdef Term term(self, Py_ssize_t j) noexcept nogil:
        if j == INTERCEPT:
            return Term(0, 0, -INFINITY, INFINITY, True)
        return Term(self.cost(interval_of(j, self.size)), 0, 0, INFINITY, False)

    cdef inline double charge(self, double sign) noexcept nogil:
        """For a step up, or for one down if `sign` is negative."""
        if not (self.rises if sign > 0 else self.falls):
            return 0
        return self.tau + self.lam * self.tau_weight

    cdef double cost(self, Interval run) noexcept nogil:
        cdef const unsigned char* edges = &self.edges[0]
        cdef double enter = 0 if edges[run.start] == OPEN else self.charge(run.sign)
        cdef double leave = 0 if edges[run.stop] == OPEN else self.charge(-run.sign)
        return self.lam * self.weight * (run.stop - run.start) + enter + leave

    cdef double total(self, Scan scan, Interval run) noexcept nogil:
        cdef Py_ssize_t j
        cdef double found = 0
        for j in range(run.start, run.stop):
            found += run.sign * scan.corr[j] - scan.roundoff * scan.norms[j]
        return found

    cdef Interval most_violated(self, Scan scan, double scale) noexcept nogil:
        """The one with the greatest ``scale * total - cost``."""
        cdef Py_ssize_t j, side, start = 0
        cdef double sign, enter, leave, fresh, value, running, best = -INFINITY
        cdef Interval found = Interval(0, 0, 1)
        for side in range(self.n_sides):
            sign, running = 1 - 2 * side, -INFINITY
            enter, leave = self.charge(sign), self.charge(-sign)
            for j in range(self.size):
                fresh = 0 if self.edges[j] == OPEN else -enter
                if self.edges[j] != LINKED or running <= fresh:
                    running, start = fresh, j
                value = sign * scan.corr[j] - scan.roundoff * scan.norms[j]
                running += scale * value - self.lam * self.weight
                value = running if self.edges[j + 1] == OPEN else running - leave
                if value > best:
                    best, found = value, Interval(start, j + 1, sign)
        return found

    cdef double feasible_scale(self, Scan scan) noexcept nogil:
        """The largest factor up to 1 at which no interval is violated (Dinkelbach)."""
        cdef Py_ssize_t j
        cdef double total, top = 0
        cdef double single = self.lam * self.weight + self.charge(1) + self.charge(-1)
        cdef double mirror = 1 if self.n_sides == 1 else -1
        cdef Interval run
        # A single entry gives a first bound, which spares the scans a slow start.
        for j in range(self.size):
            total = max(scan.corr[j], mirror * scan.corr[j])
            top = max(top, total - scan.roundoff * scan.norms[j])
        cdef double scale = 1 if top <= single else single / top
        while scale > 0:
            run = self.most_violated(scan, scale)
            total = self.total(scan, run)
            if not (total > 0 and self.cost(run) / total < scale):
                break
            scale = self.cost(run) / total
        return scale


def rate(
    const double[::1] corr, const double[::1] roundoff, const unsigned char[::1] edges,
    double sign, double scale, double lam, double enter, double leave,
    double[::1] merits, Py_ssize_t[::1] starts,
):
    """For each last entry, the most violated interval's start and its merit.

    The merit is the violation over the root of the length, which estimates the length
    of the interval's column.
    """
    cdef Py_ssize_t j, start = 0
    cdef double fresh, value, running = -INFINITY
    with nogil:
        for j in range(corr.shape[0]):
            fresh = 0 if edges[j] == OPEN else -enter
            if edges[j] != LINKED or running <= fresh:
                running, start = fresh, j
            running += scale * (sign * corr[j] - roundoff[j]) - lam
            value = running if edges[j + 1] == OPEN else running - leave
            merits[j] = value if start == j else value / sqrt(j + 1 - start)
            starts[j] = start


def spread_merits(
    const double[::1] merits, const Py_ssize_t[::1] starts, double[::1] scores
):
    """Raise each entry's score to the best merit of the intervals that cover it."""
    cdef Py_ssize_t j
    cdef double best = -INFINITY
    with nogil:
        for j in range(merits.shape[0] - 1, -1, -1):
            best = max(best, merits[j])
            scores[j] = max(scores[j], best)
            if starts[j] == j:
                best = -INFINITY


def link_multipliers(const double[:, ::1] steps, const double[:, ::1] limits):
    """Numbers ``nu[j]`` within `limits`, with ``nu[j] - nu[j - 1]`` within `steps`.

    Each argument has a row of lower ends and a row of upper ends. There is one more
    step than there are links, and ``nu`` is zero beyond both ends of the chain. A scan
    narrows each link's limits to what the links before it allow. The way back then
    takes the value nearest to zero. Where rounding leaves no room, `limits` prevail.
    """
    cdef Py_ssize_t j, count = limits.shape[1]
    cdef double low = 0, high = 0, nu = 0
    cdef double[:, ::1] reach = np.empty((2, count))
    result = np.empty(count)
    cdef double[::1] out = result
    with nogil:
        for j in range(count):
            reach[0, j] = low = clip(low + steps[0, j], limits[0, j], limits[1, j])
            reach[1, j] = high = clip(high + steps[1, j], limits[0, j], limits[1, j])
        for j in range(count - 1, -1, -1):
            nu = clip(0, nu - steps[1, j + 1], nu - steps[0, j + 1])
            out[j] = nu = clip(nu, reach[0, j], reach[1, j])
    return result
