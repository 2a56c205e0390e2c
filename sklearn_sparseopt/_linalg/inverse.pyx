"""The inverse of a small symmetric matrix, as rows and columns come and go.

It is padded with zeros to whole vectors, and so is every vector that `solve` fills.
"""
cimport cython
from libc.string cimport memcpy, memset

from .simd.loops cimport simd

import numpy as np


cdef aligned_zeros(Py_ssize_t height, Py_ssize_t width):
    """A vector that straddles two cache lines takes twice as long to read."""
    memory = np.zeros(height * width + 7)
    first = -memory.ctypes.data % 64 // 8
    return memory[first:first + height * width].reshape(height, width)


@cython.final
cdef class Inverse:
    def __init__(self, Py_ssize_t capacity):
        self.stride = padded(capacity + 1, LANES)
        self.entries = aligned_zeros(capacity + 1, self.stride)
        self.line = np.zeros(self.stride)

    cdef void clear(self) noexcept nogil:
        memset(&self.entries[0, 0], 0, self.size * self.stride * sizeof(double))
        self.size = 0

    cdef void solve(self, const double* right, double* out) noexcept nogil:
        simd.combine(
            self.size, right, &self.entries[0, 0], NULL, self.stride,
            padded(self.size + 1, LANES), out,
        )

    cdef void append(self, double* solved, double pivot) noexcept nogil:
        """Add a last row and column, given `solve` of it and its Schur complement."""
        solved[self.size] = -1
        self.size += 1
        simd.add_outer(self.size, 1 / pivot, solved, &self.entries[0, 0], self.stride)

    cdef double remove(self, Py_ssize_t place, double* solved) noexcept nogil:
        """Delete a row and column, whose place the last ones take.

        Updates `solved` to match, and returns the rise in its Schur complement.
        """
        cdef Py_ssize_t i, last = self.size - 1, width = padded(self.size, 8)
        cdef double* line = &self.line[0]
        memcpy(line, &self.entries[place, 0], width * sizeof(double))
        cdef double unit = 1 / line[place], rise = solved[place] * solved[place] * unit
        simd.axpy(width, -solved[place] * unit, line, solved)
        simd.add_outer(self.size, -unit, line, &self.entries[0, 0], self.stride)
        for i in range(self.size):
            self.entries[i, place], self.entries[i, last] = self.entries[i, last], 0
        if place < last:
            line = &self.entries[last, 0]
            memcpy(&self.entries[place, 0], line, last * sizeof(double))
        memset(&self.entries[last, 0], 0, self.size * sizeof(double))
        solved[place], solved[last] = solved[last], 0
        self.size = last
        return rise
