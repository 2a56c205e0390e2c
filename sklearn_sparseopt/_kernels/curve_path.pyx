"""The path of a nearly isotonic curve in tau, in O(n log n).

Tibshirani, Hoefling and Tibshirani show that groups of tied points merge and never
split. Until it merges, a group sits at ``mean + tau * push / weight``, where its push
is one for a fall into it less one for a fall out of it. A heap holds the tau at which
each pair of neighbours would meet.
"""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

import numpy as np


@cython.final
cdef class Heap:
    """The items ``0 .. size - 1`` by a key that can change; all start at infinity."""

    cdef double[::1] keys
    cdef Py_ssize_t[::1] items, places

    def __init__(self, Py_ssize_t size):
        self.keys = np.full(size, np.inf)
        self.items, self.places = np.arange(size), np.arange(size)

    cdef inline void put(
        self, Py_ssize_t place, Py_ssize_t item, double key
    ) noexcept nogil:
        self.keys[place], self.items[place], self.places[item] = key, item, place

    cdef void update(self, Py_ssize_t item, double key) noexcept nogil:
        cdef Py_ssize_t other, place = self.places[item], size = self.keys.shape[0]
        while place > 0 and self.keys[(place - 1) // 2] > key:
            other = (place - 1) // 2
            self.put(place, self.items[other], self.keys[other])
            place = other
        while 2 * place + 1 < size:
            other = 2 * place + 1
            other += other + 1 < size and self.keys[other + 1] < self.keys[other]
            if self.keys[other] >= key:
                break
            self.put(place, self.items[other], self.keys[other])
            place = other
        self.put(place, item, key)


@cython.final
cdef class Groups:
    """Runs of tied points, each known by its first point."""

    cdef Py_ssize_t size
    cdef double[::1] mean, weight
    cdef Py_ssize_t[::1] before, after
    cdef const unsigned char[::1] falls  # into each point, with a last entry of zero
    cdef double within, pushed  # the sum of squares is within + tau**2 * pushed

    def __init__(self, y, weights):
        self.size, self.mean, self.weight = len(y), y.copy(), weights.copy()
        self.before, self.after = np.arange(self.size) - 1, np.arange(self.size) + 1
        falls = np.concatenate([[False], np.diff(y) < 0, [False]])
        self.falls = falls.view(np.uint8)
        self.within, self.pushed = 0, np.sum(np.diff(falls) / weights)

    cdef inline double speed(self, Py_ssize_t g) noexcept nogil:
        return (<double>self.falls[g] - self.falls[self.after[g]]) / self.weight[g]

    cdef double meeting(self, Py_ssize_t g, double now) noexcept nogil:
        """When group `g` meets the one before it."""
        cdef Py_ssize_t h = self.before[g]
        cdef double gap = self.mean[h] - self.mean[g]
        cdef double closing = self.speed(g) - self.speed(h)
        if fabs(gap - now * closing) <= 8 * DBL_EPSILON * fabs(self.mean[g]):
            return now
        return max(gap / closing, now) if closing != 0 else INFINITY

    cdef Py_ssize_t merge(self, Py_ssize_t g) noexcept nogil:
        """Join group `g` to the one before it, and return that."""
        cdef Py_ssize_t h = self.before[g]
        cdef double gap = self.mean[g] - self.mean[h]
        cdef double share = self.weight[g] / (self.weight[g] + self.weight[h])
        self.pushed -= fabs(self.speed(g)) + fabs(self.speed(h))
        self.within += self.weight[h] * share * gap * gap
        self.mean[h] += share * gap
        self.weight[h] += self.weight[g]
        self.after[h] = self.after[g]
        if self.after[h] < self.size:
            self.before[self.after[h]] = h
        self.pushed += fabs(self.speed(h))
        return h


def merges(y, weights):
    """The tau of each merge in order, and the residual sum of squares there."""
    cdef Groups groups = Groups(y, weights)
    cdef Heap heap = Heap(groups.size)
    found = np.empty((2, groups.size))
    cdef double[::1] taus = found[0], squares = found[1]
    cdef Py_ssize_t g, count = 0
    cdef double now
    with nogil:
        for g in range(1, groups.size):
            heap.update(g, groups.meeting(g, 0))
        while heap.keys[0] < INFINITY:
            now, g = heap.keys[0], heap.items[0]
            heap.update(g, INFINITY)
            g = groups.merge(g)
            if g > 0:
                heap.update(g, groups.meeting(g, now))
            if groups.after[g] < groups.size:
                heap.update(groups.after[g], groups.meeting(groups.after[g], now))
            taus[count] = now
            squares[count] = groups.within + now * now * max(groups.pushed, 0)
            count += 1
    return found[0, :count], found[1, :count]
