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

# A long curve's time goes to cache misses, so what is read together lies together, and
# the heap is shallow.
cdef enum:
    CHILDREN = 4

cdef struct Entry:
    double key
    Py_ssize_t item

cdef struct Group:
    double mean, weight, speed
    Py_ssize_t before, after


@cython.final
cdef class Heap:
    """The items ``0 .. size - 1`` by a key that can change; all start at infinity."""

    cdef object memory
    cdef Entry* entries
    cdef Py_ssize_t size
    cdef Py_ssize_t[::1] places

    def __init__(self, Py_ssize_t size):
        cdef Py_ssize_t item
        self.memory = np.empty(size * sizeof(Entry), dtype=np.uint8)
        cdef unsigned char[::1] room = self.memory
        self.entries, self.size = <Entry*>&room[0], size
        self.places = np.empty(size, dtype=np.intp)
        for item in range(size):
            self.put(item, Entry(INFINITY, item))

    cdef inline void put(self, Py_ssize_t place, Entry entry) noexcept nogil:
        self.entries[place], self.places[entry.item] = entry, place

    cdef void update(self, Py_ssize_t item, double key) noexcept nogil:
        cdef Py_ssize_t other, child, place = self.places[item]
        cdef Entry* entries = self.entries
        cdef Entry entry = entries[place]
        if key == entry.key:
            return
        while place > 0 and entries[(place - 1) // CHILDREN].key > key:
            other = (place - 1) // CHILDREN
            self.put(place, entries[other])
            place = other
        while key > entry.key and CHILDREN * place + 1 < self.size:
            other = CHILDREN * place + 1
            for child in range(other + 1, min(other + CHILDREN, self.size)):
                other = child if entries[child].key < entries[other].key else other
            if entries[other].key >= key:
                break
            self.put(place, entries[other])
            place = other
        entry.key = key
        self.put(place, entry)


@cython.final
cdef class Groups:
    """Runs of tied points, each known by its first point."""

    cdef object memory
    cdef Group* at
    cdef Py_ssize_t size
    cdef const unsigned char[::1] falls  # into each point, with a last entry of zero
    cdef double within, pushed  # the sum of squares is within + tau**2 * pushed

    def __init__(self, const double[:] y, const double[:] weights):
        cdef Py_ssize_t g
        self.size = y.shape[0]
        self.memory = np.empty(self.size * sizeof(Group), dtype=np.uint8)
        cdef unsigned char[::1] room = self.memory
        self.at = <Group*>&room[0]
        falls = np.concatenate([[False], np.diff(y) < 0, [False]])
        self.falls = falls.view(np.uint8)
        self.within, self.pushed = 0, np.sum(np.diff(falls) / weights)
        for g in range(self.size):
            self.at[g] = Group(y[g], weights[g], 0, g - 1, g + 1)
            self.set_speed(g)

    cdef inline void set_speed(self, Py_ssize_t g) noexcept nogil:
        cdef double push = <double>self.falls[g] - self.falls[self.at[g].after]
        self.at[g].speed = push / self.at[g].weight

    cdef double meeting(self, Py_ssize_t g, double now) noexcept nogil:
        """When group `g` meets the one before it."""
        cdef Group* right = &self.at[g]
        cdef Group* left = &self.at[right.before]
        cdef double gap = left.mean - right.mean, closing = right.speed - left.speed
        # A mean near zero has the rounding error of the terms that cancelled in it.
        cdef double size = fabs(right.mean) + now / min(left.weight, right.weight)
        if fabs(gap - now * closing) <= 8 * DBL_EPSILON * size:
            return now
        return max(gap / closing, now) if closing != 0 else INFINITY

    cdef Py_ssize_t merge(self, Py_ssize_t g) noexcept nogil:
        """Join group `g` to the one before it, and return that."""
        cdef Group* right = &self.at[g]
        cdef Group* left = &self.at[right.before]
        cdef double gap = right.mean - left.mean
        cdef double share = right.weight / (right.weight + left.weight)
        self.pushed -= fabs(right.speed) + fabs(left.speed)
        self.within += left.weight * share * gap * gap
        left.mean += share * gap
        left.weight += right.weight
        left.after = right.after
        if left.after < self.size:
            self.at[left.after].before = right.before
        self.set_speed(right.before)
        self.pushed += fabs(left.speed)
        return right.before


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
        while heap.entries[0].key < INFINITY:
            now, g = heap.entries[0].key, heap.entries[0].item
            heap.update(g, INFINITY)
            g = groups.merge(g)
            if g > 0:
                heap.update(g, groups.meeting(g, now))
            g = groups.at[g].after
            if g < groups.size:
                heap.update(g, groups.meeting(g, now))
            taus[count] = now
            squares[count] = groups.within + now * now * max(groups.pushed, 0)
            count += 1
    return found[0, :count], found[1, :count]
