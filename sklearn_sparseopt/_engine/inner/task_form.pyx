"""The `Form` of a multi-task model, whose tasks meet a *panel* of columns at a time.

That turns a sweep into matrix products. Within a panel, the products follow the moves
by the panel's own Gram matrix. The sweep must visit the columns in order.
"""
cimport cython
from libc.string cimport memcpy, memset

from ..._linalg.blas cimport by_rows, multiply, transposed, write_lower_gram
from ..._linalg.simd.loops cimport simd
from .blocks cimport is_zero
from .forms cimport Directions

import numpy as np

cdef enum:
    PANEL = 32  # columns


@cython.final
cdef class TaskForm(Form):
    def __init__(self, Form inner):
        super().__init__(inner.working)
        self.inner, self.state_size, self.cost = inner, inner.state_size, inner.cost
        self.grams = np.empty((self.working.cache.width // PANEL + 1, PANEL * PANEL))
        self.products, self.moves = np.empty((2, PANEL, self.working.n_tasks))

    cdef int prepare(self) except -1 nogil:
        cdef Py_ssize_t panel, first, width = self.working.cache.width
        self.inner.start = self.start
        self.inner.prepare()
        for panel in range((width + PANEL - 1) // PANEL):
            first = panel * PANEL
            self.inner.write_gram(
                first, min(PANEL, width - first), &self.grams[panel, 0]
            )
        return 0

    cdef int write_gram(
        self, Py_ssize_t first, Py_ssize_t count, double* out
    ) except -1 nogil:
        return self.inner.write_gram(first, count, out)

    cdef void correlate(
        self, Py_ssize_t first, Py_ssize_t count, double* state, double* out
    ) noexcept nogil:
        cdef Py_ssize_t column = first // count
        if not self.first <= column < self.first + self.count:
            self.settle(state)
            self.first = column - column % PANEL
            self.count = min(PANEL, self.working.cache.width - self.first)
            self.inner.correlate(
                self.first * count, self.count * count, state, &self.products[0, 0]
            )
            memset(&self.moves[0, 0], 0, PANEL * count * sizeof(double))
        memcpy(out, &self.products[column - self.first, 0], count * sizeof(double))

    cdef void add(
        self, Py_ssize_t first, Py_ssize_t count, const double* moves, double* state
    ) noexcept nogil:
        cdef Py_ssize_t k, t, place = first // count - self.first
        cdef const double* row = &self.grams[self.first // PANEL, place * self.count]
        cdef double* products = &self.products[0, 0]
        memcpy(&self.moves[place, 0], moves, count * sizeof(double))
        for k in range(place + 1, self.count):
            for t in range(count):
                products[k * count + t] -= row[k] * moves[t]

    cdef int settle(self, double* state) except -1 nogil:
        cdef Py_ssize_t m = self.working.n_tasks
        if self.count:
            self.inner.add(self.first * m, self.count * m, &self.moves[0, 0], state)
        self.count = 0
        return 0

    cdef int correlate_all(self, const double* state, double* out) except -1 nogil:
        return self.inner.correlate_all(state, out)

    cdef int add_all(self, const double* moves, double* state) except -1 nogil:
        """By runs of columns that move. An extrapolation corrects only a few."""
        cdef Py_ssize_t k, first = 0, m = self.working.n_tasks
        cdef Py_ssize_t width = self.working.cache.width
        for k in range(width + 1):
            if k < width and k - first < PANEL and not is_zero(moves + k * m, m):
                continue
            if first < k:
                self.inner.add(first * m, (k - first) * m, moves + first * m, state)
            first = k + 1 if k == width or is_zero(moves + k * m, m) else k
        return 0

    cdef double energy(self, const double* step, const double* state) except? -1 nogil:
        return self.inner.energy(step, state)

    cdef int reduce(self, Directions along, double* out) except -1 nogil:
        """An entry is the product of two columns times that of their tasks' weights."""
        cdef Py_ssize_t i, k, first, count = along.count, m = self.working.n_tasks
        cdef double* weights = self.scratch.get(count * (m + count) + count)
        cdef double* overlaps = weights + count * m
        cdef Py_ssize_t* columns = <Py_ssize_t*>(overlaps + count * count)
        memset(weights, 0, count * m * sizeof(double))
        for k in range(count):
            first, columns[k] = along.firsts[k], along.firsts[k] // m
            for i in range(along.lengths[k]):
                weights[k * m + first % m + i] = along.weights[first + i]
        multiply(
            by_rows(weights, count, m, m), transposed(by_rows(weights, count, m, m)),
            by_rows(out, count, count, count), False,
        )
        self.write_overlaps(columns, count, overlaps)
        for k in range(count):
            simd.multiply(k + 1, overlaps + k * count, out + k * count, out + k * count)
        return 0

    cdef int write_overlaps(
        self, const Py_ssize_t* columns, Py_ssize_t count, double* out
    ) except -1 nogil:
        """Write the lower triangle of some columns' Gram matrix."""
        cdef Py_ssize_t i, k, n = self.working.cache.n_samples
        if self.hessian.keeps_gram:
            for k in range(count):
                for i in range(k + 1):
                    out[k * count + i] = self.hessian.gram[columns[k]][columns[i]]
            return 0
        cdef double* copies = self.inner.scratch.get(count * n)
        for k in range(count):
            self.working.cache.copy_member(columns[k], copies + k * n)
        write_lower_gram(by_rows(copies, count, n, n), out, False)
        return 0

    cdef double reduction_cost(self, double count, double n_moved) noexcept nogil:
        cdef double each = 4 + self.working.n_tasks / 9.0
        if not self.hessian.keeps_gram:
            each += self.working.cache.n_samples / 18.0
        return count * count * each
