"""Branch and bound by the fit on all columns that are not yet ruled out.

The bound is that of Furnival and Wilson, "Regressions by leaps and bounds". A node
keeps two tableaux of its open columns. The *forward* one has their products once the
chosen columns are fitted, and rates the last one or two places directly. The *backward*
one is its inverse, and gives the cost ``w_j**2 / (2 H_jj)`` of dropping each. The
dearest column is decided first, since its loss is the likeliest to close a branch.

Dependent columns have no inverse. One of them is decided without a bound, until they
do.
"""
cimport cython
from libc.string cimport memcpy

from ..._linalg.simd.loops cimport simd
from .tree cimport Tree

import numpy as np

cdef double DEPENDENT = 1e-12  # squared distances of a unit column from a span
cdef double UNSAFE = 1e-8


cdef struct Tableau:
    # The lower triangle of `matrix` and then, as row `size`, the target's entries.
    double* matrix
    double value


cdef struct Node:
    Py_ssize_t size
    Py_ssize_t* columns
    Tableau forward, backward
    bint has_inverse


@cython.final
cdef class Elimination(Tree):
    """For ``constant - target'w + w' gram w / 2``. Values may be `slack` too high."""

    cdef double[:, :, ::1] tableaux
    cdef Py_ssize_t[:, ::1] columns
    cdef double[::1] pivots, costs
    cdef Py_ssize_t step, rank
    cdef double slack

    def __init__(self, referee, Py_ssize_t k, Py_ssize_t size, rank, double slack):
        super().__init__(referee, k, size)
        self.step, self.rank, self.slack = size + 1, rank, slack
        self.tableaux = np.empty((k + 2, 2, self.step**2))
        self.columns = np.empty((k + 2, self.step), dtype=np.intp)
        self.pivots, self.costs = np.empty((2, self.step))

    def run(self, gram, target, double constant, forced):
        cdef Node root = self.node_at(0)
        root.size, root.forward.value, root.has_inverse = len(target), constant, False
        table = np.asarray(self.tableaux[0, 0]).reshape(self.step, -1)
        table[:root.size, :root.size], table[root.size, :root.size] = gram, target
        np.asarray(self.columns[0])[:] = np.arange(self.step)
        for j in sorted(forced, reverse=True):
            self.choose(&root, &root, j)
        with nogil:
            self.search(root, 0, 0)

    cdef Node node_at(self, Py_ssize_t depth) noexcept nogil:
        return Node(
            0, &self.columns[depth, 0], Tableau(&self.tableaux[depth, 0, 0], 0),
            Tableau(&self.tableaux[depth, 1, 0], 0), False,
        )

    cdef int search(self, Node node, Py_ssize_t depth, double bound) except -1 nogil:
        """Choosing a column goes a level down; dropping it stays on this one."""
        cdef Py_ssize_t j, n_chosen = self.n_chosen, places = self.k - self.n_chosen
        cdef Node child = self.node_at(depth + 1)
        cdef double cost = 0
        while node.size > places > 2:
            self.visit(node.size * node.size)
            if not node.has_inverse:
                j, cost = self.invert(&node), 0
            if node.has_inverse:
                j = self.dearest(&node, places, &bound, &cost)
            if self.closes(bound):
                return 0
            self.choose(&node, &child, j)
            self.search(child, depth + 1, bound)
            self.n_chosen = n_chosen
            if node.has_inverse:
                bound = max(bound, node.backward.value + cost - self.slack)
            if self.closes(bound):
                return 0
            self.drop(&node, j)
        if node.size <= places or places == 0:
            return self.offer(node.columns, min(node.size, places), bound)
        return self.finish(&node, places, bound)

    cdef Py_ssize_t dearest(
        self, Node* node, Py_ssize_t places, double* bound, double* cost
    ) noexcept nogil:
        """Of any ``places + 1`` columns one must go, which raises the `bound`."""
        cdef Py_ssize_t j, i, best = 0
        cdef const double* inverse = node.backward.matrix
        cdef const double* coef = inverse + node.size * self.step
        cdef double* highest = &self.costs[0]
        cdef double value
        for i in range(places + 1):
            highest[i] = 0
        for j in range(node.size):
            value, i = coef[j] * coef[j] / (2 * inverse[j * self.step + j]), places + 1
            while i and highest[i - 1] < value:
                highest[i], i = highest[i - 1], i - 1
            highest[i], best = value, j if i == 0 else best
        cost[0] = highest[0]
        bound[0] = max(bound[0], node.backward.value + highest[places] - self.slack)
        return best

    cdef Py_ssize_t invert(self, Node* node) noexcept nogil:
        """Fill the backward tableau by sweeps, or name a column that stops them."""
        cdef Py_ssize_t i, j, m = node.size
        cdef double* matrix = node.backward.matrix
        cdef double* pivots = &self.pivots[0]
        cdef double unit
        if m + self.n_chosen > self.rank + m // 2 + 2:
            return 0
        memcpy(matrix, node.forward.matrix, (m + 1) * self.step * sizeof(double))
        node.backward.value = node.forward.value
        for j in range(m):
            self.read_column(matrix, m, j)
            if pivots[j] < UNSAFE:
                return j
            unit, self.work = 1 / pivots[j], self.work + m * m
            node.backward.value -= pivots[m] * pivots[m] * unit / 2
            for i in range(m + 1):
                simd.axpy(i + 1, -unit * pivots[i], pivots, matrix + i * self.step)
            for i in range(m + 1):
                matrix[max(i, j) * self.step + min(i, j)] = unit * pivots[i]
            matrix[j * self.step + j] = -unit
        for i in range(m):
            for j in range(i + 1):
                matrix[i * self.step + j] *= -1
        node.has_inverse = True
        return 0

    cdef void read_column(
        self, const double* matrix, Py_ssize_t m, Py_ssize_t j
    ) noexcept nogil:
        cdef Py_ssize_t i
        memcpy(&self.pivots[0], matrix + j * self.step, j * sizeof(double))
        for i in range(j, m + 1):
            self.pivots[i] = matrix[i * self.step + j]

    cdef double remove(
        self, const double* given, double* out, Py_ssize_t m, Py_ssize_t j, bint sweeps
    ) noexcept nogil:
        """Take out row `j`, perhaps by elimination. Returns the target's part."""
        cdef Py_ssize_t i, h
        cdef double* pivots = &self.pivots[0]
        cdef const double* row
        cdef double* result
        cdef double factor, unit = 0
        if sweeps:
            self.read_column(given, m, j)
            unit = 1 / pivots[j]
        for i in range(m + 1):
            if i == j:
                continue
            row, result = given + i * self.step, out + (i - (i > j)) * self.step
            factor = unit * pivots[i] if sweeps else 0
            for h in range(min(i + 1, j)):
                result[h] = row[h] - factor * pivots[h]
            for h in range(j, i - (i == m)):
                result[h] = row[h + 1] - factor * pivots[h + 1]
        return pivots[m] * pivots[m] * unit / 2

    cdef void choose(self, Node* node, Node* child, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t i, m = node.size
        cdef bint is_new = node.forward.matrix[j * self.step + j] > DEPENDENT
        self.chosen[self.n_chosen] = node.columns[j]
        self.n_chosen += 1
        child.forward.value = node.forward.value - self.remove(
            node.forward.matrix, child.forward.matrix, m, j, is_new
        )
        child.has_inverse = node.has_inverse and self.k - self.n_chosen > 1
        if child.has_inverse:
            self.remove(node.backward.matrix, child.backward.matrix, m, j, False)
            child.backward.value = node.backward.value
        for i in range(m - 1):
            child.columns[i] = node.columns[i + (i >= j)]
        child.size = m - 1

    cdef void drop(self, Node* node, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t i, m = node.size
        self.remove(node.forward.matrix, node.forward.matrix, m, j, False)
        if node.has_inverse:
            node.backward.value += self.remove(
                node.backward.matrix, node.backward.matrix, m, j, True
            )
        for i in range(j, m - 1):
            node.columns[i] = node.columns[i + 1]
        node.size = m - 1

    cdef int finish(self, Node* node, Py_ssize_t places, double bound) except -1 nogil:
        """Rate every column, or every pair, for the places that are left."""
        cdef Py_ssize_t i, j, m = node.size
        cdef Py_ssize_t[2] pair
        cdef const double* matrix = node.forward.matrix
        cdef const double* corr = matrix + m * self.step
        cdef double* squares = &self.costs[0]
        cdef double unit, value, c, d
        if node.has_inverse:
            self.dearest(node, places, &bound, &value)
        self.visit(m * m)
        for i in range(m):
            if self.closes(bound):
                return 0
            squares[i], pair[0] = matrix[i * self.step + i], node.columns[i]
            unit = 1 / squares[i] if squares[i] > DEPENDENT else 0
            value = node.forward.value - self.slack - corr[i] * corr[i] * unit / 2
            if places == 1:
                self.offer(pair, 1, value)
            for j in range(i if places == 2 else 0):
                c = corr[j] - unit * corr[i] * matrix[i * self.step + j]
                d = squares[j] - unit * matrix[i * self.step + j] ** 2
                if d <= DEPENDENT:
                    c, d = 0, 1
                if c * c > 2 * d * (value - self.lower_bound):
                    pair[1] = node.columns[j]
                    self.offer(pair, 2, value - c * c / (2 * d))
        return 0
