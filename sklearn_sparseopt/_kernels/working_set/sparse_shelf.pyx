"""The shelf of a sparse design."""
cimport cython
from libc.stdint cimport int32_t, int64_t

from ..linalg cimport simd
from .shelf cimport COLUMN_OVERHEAD, Shelf
from ..design.sparse_passes cimport column_dot

import numpy as np

cdef double ENTRY_COST = 2.5  # in entries of a dense pass

cdef enum:
    BATCH = 8  # columns whose entries in one row fill a cache line


@cython.final
cdef class SparseShelf(Shelf):
    """``matrix - outer(unit, offsets)`` for a CSC matrix, read where it lies.

    The `offsets` are zero, or else they centre the columns.
    """

    cdef const double[::1] data, unit, offsets
    cdef const int32_t[::1] narrow
    cdef const int64_t[::1] wide
    cdef const Py_ssize_t[::1] starts
    cdef bint is_wide, is_centred
    cdef double[:, ::1] spread

    def __init__(self, matrix, unit, offsets, norms):
        self.data, self.unit, self.offsets = matrix.data, unit, offsets
        self.starts = matrix.indptr.astype(np.intp, copy=False)
        self.is_wide, self.is_centred = matrix.indices.itemsize == 8, offsets.any()
        if self.is_wide:
            self.wide = matrix.indices
        else:
            self.narrow = matrix.indices
        self.n_samples, self.n_features = matrix.shape
        self.norms, self.stray_cost = norms, 1
        self.column_cost = ENTRY_COST * self.starts[self.n_features]
        self.column_cost = self.column_cost / self.n_features + COLUMN_OVERHEAD
        self.spread = np.zeros((self.n_samples, BATCH))

    cdef inline Py_ssize_t row(self, Py_ssize_t k) noexcept nogil:
        return self.wide[k] if self.is_wide else self.narrow[k]

    cdef inline double total(self, const double* theta) noexcept nogil:
        return simd.dot(self.n_samples, &self.unit[0], theta) if self.is_centred else 0

    cdef inline double product(
        self, Py_ssize_t j, const double* theta, double total
    ) noexcept nogil:
        cdef Py_ssize_t first = self.starts[j], stop = self.starts[j + 1]
        cdef double shift = total * self.offsets[j]
        if first == stop:
            return -shift
        if self.is_wide:
            return column_dot(&self.data[0], &self.wide[0], first, stop, theta) - shift
        return column_dot(&self.data[0], &self.narrow[0], first, stop, theta) - shift

    cdef int read(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* theta,
        double* out,
    ) except -1 nogil:
        cdef Py_ssize_t k
        cdef double total = self.total(theta)
        for k in range(count):
            out[columns[k]] = self.product(columns[k], theta, total)
        return 0

    cdef int load(
        self, const Py_ssize_t* places, const Py_ssize_t* newcomers, Py_ssize_t count,
        double* products,
    ) except -1 nogil:
        cdef Py_ssize_t first = 0
        while first < count:
            self.cross(
                newcomers + first, min(BATCH, count - first),
                products + first * self.width,
            )
            first += BATCH
        return 0

    cdef void cross(
        self, const Py_ssize_t* batch, Py_ssize_t count, double* out
    ) noexcept nogil:
        """Spread a batch out, so that one run over the members serves all of it."""
        cdef Py_ssize_t a, b, j, k, first, length
        cdef double[BATCH] sums
        cdef double* spread = &self.spread[0, 0]
        for a in range(count):
            for k in range(self.starts[batch[a]], self.starts[batch[a] + 1]):
                spread[self.row(k) * BATCH + a] = self.data[k]
        for b in range(self.width):
            j = self.members[b]
            first, length = self.starts[j], self.starts[j + 1] - self.starts[j]
            if length == 0:
                for a in range(count):
                    sums[a] = 0
            elif self.is_wide:
                simd.so_pick_int64_t(
                    length, &self.data[first], &self.wide[first], spread, sums
                )
            else:
                simd.so_pick_int32_t(
                    length, &self.data[first], &self.narrow[first], spread, sums
                )
            for a in range(count):
                out[a * self.width + b] = sums[a] - (
                    self.n_samples * self.offsets[batch[a]] * self.offsets[j]
                )
        for a in range(count):
            for k in range(self.starts[batch[a]], self.starts[batch[a] + 1]):
                spread[self.row(k) * BATCH + a] = 0

    cdef void correlate(self, const double* theta, double* out) noexcept nogil:
        cdef Py_ssize_t k
        cdef double total = self.total(theta)
        for k in range(self.width):
            out[k] = self.product(self.members[k], theta, total)

    cdef void add(self, double sign, const double* values, double* out) noexcept nogil:
        cdef Py_ssize_t b, j, k
        cdef double value, shift = 0
        for b in range(self.width):
            j, value = self.members[b], sign * values[b]
            if value != 0:
                shift += value * self.offsets[j]
                for k in range(self.starts[j], self.starts[j + 1]):
                    out[self.row(k)] += value * self.data[k]
        if self.is_centred:
            simd.axpy(self.n_samples, -shift, &self.unit[0], out)

    cdef double cost(self) noexcept nogil:
        cdef Py_ssize_t k, total = 0
        for k in range(self.width):
            total += self.starts[self.members[k] + 1] - self.starts[self.members[k]]
        return ENTRY_COST * total + COLUMN_OVERHEAD * self.width
