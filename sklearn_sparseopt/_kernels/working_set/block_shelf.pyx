"""A shelf that keeps its members side by side in one dense block."""
from libc.string cimport memcpy
from scipy.linalg.cython_blas cimport dgemm, dsyrk

from ..linalg cimport simd
from .shelf cimport Shelf

import numpy as np


cdef class BlockShelf(Shelf):
    """A subclass sets `design`, which allocates the block, and supplies `gather`."""

    cdef void gather(
        self, const Py_ssize_t* newcomers, Py_ssize_t count, double* out
    ) noexcept nogil:
        """Write the newcomers' columns, one after the other."""

    cdef int resize(self, const Py_ssize_t* members, Py_ssize_t width) except -1:
        cdef double[:, ::1] room
        if width > self.capacity:
            # Memory that is never touched costs nothing, and copying does.
            self.capacity = max(2 * width, min(128, self.n_features // 16))
            self.capacity = max(width, min(self.capacity, self.n_features))
            room = self.design.new_block(self.capacity)
            if self.width:
                memcpy(
                    &room[0, 0], &self.columns[0, 0],
                    self.width * self.n_samples * sizeof(double),
                )
            self.columns = room
        return Shelf.resize(self, members, width)

    cdef int load(
        self, const Py_ssize_t* places, const Py_ssize_t* newcomers, Py_ssize_t count,
        double* products,
    ) except -1 nogil:
        cdef Py_ssize_t k, n = self.n_samples
        cdef double* block = &self.columns[places[0], 0]
        cdef bint are_scattered = False
        for k in range(count):
            are_scattered |= places[k] != places[0] + k
        if are_scattered:
            if count > self.n_arrivals:
                with gil:
                    self.arrivals, self.n_arrivals = np.empty((count, n)), count
            block = &self.arrivals[0, 0]
        self.gather(newcomers, count, block)
        for k in range(count if are_scattered else 0):
            memcpy(&self.columns[places[k], 0], block + k * n, n * sizeof(double))
        self.multiply(block, count, products)
        return 0

    cdef void multiply(
        self, double* block, Py_ssize_t count, double* out
    ) noexcept nogil:
        cdef int i, k, n = <int>self.n_samples, width = <int>self.width, m = <int>count
        cdef double one = 1, zero = 0
        cdef double* columns = &self.columns[0, 0]
        if block != columns or m < width:
            dgemm(
                "T", "N", &width, &m, &n, &one, columns, &n, block, &n, &zero, out,
                &width,
            )
            return
        dsyrk("U", "T", &width, &n, &one, columns, &n, &zero, out, &width)
        for i in range(width):
            for k in range(i):
                out[k * width + i] = out[i * width + k]

    cdef void correlate(self, const double* theta, double* out) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.width):
            out[k] = simd.dot(self.n_samples, &self.columns[k, 0], theta)

    cdef void add(self, double sign, const double* values, double* out) noexcept nogil:
        cdef Py_ssize_t k, count = 0
        cdef double[4] weights
        cdef const double* columns[4]
        for k in range(self.width):
            if values[k] != 0:
                weights[count], columns[count] = sign * values[k], &self.columns[k, 0]
                count += 1
                if count == 4:
                    simd.axpy4(self.n_samples, weights, columns, out)
                    count = 0
        for k in range(count):
            simd.axpy(self.n_samples, weights[k], columns[k], out)
