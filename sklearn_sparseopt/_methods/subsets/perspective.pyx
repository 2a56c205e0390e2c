"""Branch and bound by the perspective relaxation.

Each bound also rules columns out: one that is not among the best would have to displace
the last of them, and the difference in gains may be too much. That leaves few columns
below the root, however many there were.
"""
cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

from .relaxation cimport Duals, Relaxation
from .tree cimport Tree

import numpy as np

cdef int MOST_ROUNDS = 25, SWEEPS = 4  # at a node, and in a round


cdef struct Node:
    Py_ssize_t* live  # the chosen columns, and those that are open
    Py_ssize_t count
    double bound


@cython.final
cdef class Perspective(Tree):
    cdef Relaxation relaxed
    cdef Py_ssize_t[:, ::1] lists  # a row for each depth, as in `saved`
    cdef double[:, ::1] saved
    cdef double[::1] highest

    def __init__(self, referee, Py_ssize_t k, Relaxation relaxed):
        super().__init__(referee, k, relaxed.coef.shape[0])
        self.relaxed, self.highest = relaxed, np.empty(k + 1)
        self.saved = np.empty((k + 2, relaxed.coef.shape[0]))
        self.lists = np.empty_like(self.saved, dtype=np.intp)

    def run(self, guess, forced):
        cdef Node root = Node(&self.lists[0, 0], len(guess), 0)
        np.asarray(self.lists)[0] = np.arange(root.count)
        np.asarray(self.relaxed.coef)[:] = guess
        for j in forced:
            self.choose(j)
        with nogil:
            self.rate(&root)
            self.relaxed.duals.price = self.highest[0] + 1e-12  # so few rows are read
            self.search(root, 0)

    cdef void choose(self, Py_ssize_t j) noexcept nogil:
        self.chosen[self.n_chosen], self.relaxed.is_chosen[j] = j, True
        self.n_chosen += 1

    cdef int search(self, Node node, Py_ssize_t depth) except -1 nogil:
        """Choosing a column goes a level down; dropping it stays on this one."""
        cdef Py_ssize_t j
        if self.n_chosen == self.k:
            self.drop(&node, -1)
        while not self.tighten(&node, 8 if depth == 0 else 1):
            if node.count <= self.k:
                return self.offer_all(&node)
            j = self.largest(&node)
            self.search_with(j, node, depth)
            self.drop(&node, j)
        return 0

    cdef int search_with(
        self, Py_ssize_t j, Node node, Py_ssize_t depth
    ) except -1 nogil:
        cdef Py_ssize_t i
        cdef Duals duals = self.relaxed.duals
        cdef Node child = Node(&self.lists[depth + 1, 0], node.count, node.bound)
        memcpy(child.live, node.live, node.count * sizeof(Py_ssize_t))
        for i in range(node.count):
            self.saved[depth, i] = self.relaxed.coef[node.live[i]]
        self.choose(j)
        self.search(child, depth + 1)
        self.n_chosen, self.relaxed.is_chosen[j] = self.n_chosen - 1, False
        for i in range(node.count):
            self.relaxed.coef[node.live[i]] = self.saved[depth, i]
        self.relaxed.duals = duals
        return 0

    cdef int offer_all(self, Node* node) except -1 nogil:
        cdef Py_ssize_t i, count = 0
        for i in range(node.count):
            node.live[count] = node.live[i]
            count += not self.relaxed.is_chosen[node.live[i]]
        return self.offer(node.live, count, node.bound)

    cdef bint tighten(self, Node* node, int patience) except -1 nogil:
        """Raise the node's bound until it closes, or plainly will not."""
        cdef double bound, used, value = INFINITY, step = 1.3, side = 0
        cdef double places = self.k - self.n_chosen
        for _ in range(patience * MOST_ROUNDS):
            bound = self.rate(node)
            node.bound = max(node.bound, bound)
            if self.closes(node.bound):
                return True
            if places:
                self.screen(node, bound)
            if patience * (value - bound) < (self.cutoff - value) / 2:
                break
            for _sweep in range(SWEEPS):
                self.relaxed.sweep()
            used = self.relaxed.places_used(&value)
            value += self.relaxed.duals.price * max(used - places, 0)
            # The price moves faster while it keeps its direction.
            step = 1 + (step - 1) * (1.4 if side * (used - places) > 0 else 0.5)
            side, step = used - places, min(max(step, 1.01), 4)
            self.relaxed.duals.price *= step ** min(max(4 * side / (places + 1), -1), 1)
            self.relaxed.duals.price = max(self.relaxed.duals.price, 1e-30)
        return False

    cdef double rate(self, Node* node) except? -1 nogil:
        """The bound at the relaxation's present point."""
        cdef Py_ssize_t i, k, places = self.k - self.n_chosen
        cdef double gain, bound = self.relaxed.measure(node.live, node.count)
        cdef double* highest = &self.highest[0]
        for i in range(places + 1):
            highest[i] = 0
        for k in range(node.count):
            gain, i = self.relaxed.gains[node.live[k]], places
            if self.relaxed.is_chosen[node.live[k]]:
                bound -= gain
                continue
            while i and highest[i - 1] < gain:
                highest[i], i = highest[i - 1], i - 1
            highest[i] = gain
        for i in range(places):
            bound -= highest[i]
        self.visit(self.relaxed.work + 10 * node.count)
        self.relaxed.work = 0
        return bound

    cdef inline double last_gain(self) noexcept nogil:
        return self.highest[max(self.k - self.n_chosen - 1, 0)]

    cdef int screen(self, Node* node, double bound) except -1 nogil:
        """Drop the open columns that would lift this `bound` past the cutoff."""
        cdef Py_ssize_t i, j, count = 0
        cdef double last = self.last_gain(), price = self.relaxed.duals.price, gain
        cdef bint was_swept = False
        for i in range(node.count):
            j = node.live[i]
            gain = self.relaxed.gains[j]
            if self.relaxed.is_chosen[j] or not self.closes(bound + last - gain):
                node.live[count], count = j, count + 1
            else:
                was_swept |= self.relaxed.coef[j] != 0 or gain > price
                self.relaxed.coef[j] = 0
        node.count = count
        if was_swept:
            self.relaxed.measure(node.live, count)
        return 0

    cdef void drop(self, Node* node, Py_ssize_t column) noexcept nogil:
        """One open column, or with -1 all of them."""
        cdef Py_ssize_t i, j, count = 0
        for i in range(node.count):
            j = node.live[i]
            if self.relaxed.is_chosen[j] or 0 <= column != j:
                node.live[count], count = j, count + 1
            else:
                self.relaxed.coef[j] = 0
        node.count = count

    cdef Py_ssize_t largest(self, Node* node) noexcept nogil:
        """The open column whose loss is the likeliest to close a branch."""
        cdef Py_ssize_t i, j, best = -1
        cdef double size, most = -1
        for i in range(node.count):
            j = node.live[i]
            size = self.relaxed.coef[j] ** 2 + 1e-6 * self.relaxed.gains[j]
            if not self.relaxed.is_chosen[j] and (best < 0 or size > most):
                best, most = j, size
        return best
