"""Anderson's extrapolation of a fixed-point iteration, over its last few steps."""
cimport cython
from libc.math cimport sqrt
from libc.string cimport memcpy
from scipy.linalg.cython_lapack cimport dposv

from .simd.loops cimport simd

import numpy as np


@cython.final
cdef class Anderson:
    """For points of `size` entries, whose moves are measured on `n_measured`."""

    def __init__(self, Py_ssize_t size, Py_ssize_t n_measured):
        self.points, self.moves = np.empty((DEPTH, size)), np.empty((DEPTH, n_measured))

    cdef double* next_move(self) noexcept nogil:
        """Where to write the move that leads to the next point."""
        return &self.moves[self.count % DEPTH, 0]

    cdef const double* last_move(self) noexcept nogil:
        """The move that led to the last point remembered."""
        return &self.moves[(self.count + DEPTH - 1) % DEPTH, 0]

    cdef void remember(self, const double* point) noexcept nogil:
        """Note where the last move led."""
        cdef Py_ssize_t k, last = self.count % DEPTH
        memcpy(&self.points[last, 0], point, self.points.shape[1] * sizeof(double))
        self.count += 1
        for k in range(min(self.count, DEPTH)):
            self.products[k][last] = self.products[last][k] = simd.dot(
                self.moves.shape[1], &self.moves[k, 0], &self.moves[last, 0]
            )

    cdef bint extrapolate(self, const double* point, double* out) noexcept nogil:
        """Also write the mixture of points whose moves cancel best, if there is one."""
        cdef Py_ssize_t i, k, last = self.count % DEPTH, size = self.points.shape[1]
        cdef int info, one = 1, n = <int>min(self.count + 1, DEPTH)
        cdef double[DEPTH * DEPTH] system
        cdef double[DEPTH] units, weights
        cdef double total = 0, share
        cdef const double* other
        self.remember(point)
        for k in range(n):
            weights[k] = units[k] = 1 / sqrt(self.products[k][k])
        for i in range(n):
            for k in range(n):
                system[i * n + k] = self.products[i][k] * units[i] * units[k]
            system[i * n + i] += 1e-11
        dposv("L", &n, &one, system, &n, weights, &n, &info)
        for k in range(n):
            total += weights[k] * units[k]
        if n < 2 or info or not total > 0:
            return False
        memcpy(out, point, size * sizeof(double))
        for k in range(n):  # by differences, so that a constant entry stays exactly so
            share, other = weights[k] * units[k] / total, &self.points[k, 0]
            for i in range(size if k != last else 0):
                out[i] += share * (other[i] - point[i])
        return True
