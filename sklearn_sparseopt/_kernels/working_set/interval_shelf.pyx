"""The shelf of a chain penalty, whose members are signed intervals of columns."""
cimport cython
from libc.string cimport memset

from ..linalg cimport simd
from .block_shelf cimport BlockShelf

cdef enum:
    BATCH = 8  # columns, which share a cache line if rows are what is contiguous


@cython.final
cdef class IntervalShelf(BlockShelf):
    """Reads the columns of `source`. A member is a slot of `starts`, `stops`, `signs`.

    A slot's columns must have been read, since the first reading finds their means.
    """

    def __init__(self, BlockShelf source, starts, stops, signs):
        self.source, self.design, self.norms = source, source.design, source.norms
        self.n_samples, self.n_features = source.n_samples, source.n_features
        self.stray_cost, self.column_cost = source.stray_cost, source.column_cost
        self.starts, self.stops, self.signs = starts, stops, signs
        self.batch = self.design.new_block(min(BATCH, self.n_features))

    cdef int read(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* theta,
        double* out,
    ) except -1 nogil:
        return self.source.read(columns, count, theta, out)

    cdef void gather(
        self, const Py_ssize_t* newcomers, Py_ssize_t count, double* out
    ) noexcept nogil:
        cdef Py_ssize_t i, k, slot, first, width, n = self.n_samples
        cdef Py_ssize_t[BATCH] columns
        memset(out, 0, count * n * sizeof(double))
        for i in range(count):
            slot = newcomers[i]
            first = self.starts[slot]
            while first < self.stops[slot]:
                width = min(BATCH, self.stops[slot] - first)
                for k in range(width):
                    columns[k] = first + k
                self.source.gather(columns, width, &self.batch[0, 0])
                for k in range(width):
                    simd.axpy(n, self.signs[slot], &self.batch[k, 0], out + i * n)
                first += width
