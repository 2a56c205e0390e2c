"""A sparse matrix as a design, centred without being filled in."""
cimport cython
from libc.math cimport sqrt
from libc.string cimport memset

from ..._linalg.parallel cimport share_out
from ..._linalg.simd.loops cimport simd
from .matrix cimport COLUMN_OVERHEAD, Reading

import numpy as np

cdef double ENTRY_COST = 2.5  # in entries of a dense pass

cdef struct Job:
    Sparse* X
    Reading reading
    double[OCTET] totals  # the vectors' products with the intercept's column


@cython.final
cdef class SparseMatrix(Matrix):
    """``matrix - outer(unit, offsets)``, for a CSC matrix with 32-bit row indices."""

    def __init__(self, matrix, const double[::1] unit, offsets, norms):
        cdef const double[::1] data = matrix.data, shifts = offsets
        cdef const Py_ssize_t[::1] starts = matrix.indptr.astype(np.intp, copy=False)
        cdef const int32_t[::1] rows = matrix.indices.astype(np.int32, copy=False)
        cdef const int32_t[::1] every = np.arange(unit.shape[0], dtype=np.int32)
        self.arrays = data, shifts, starts, rows, every, unit
        self.n_samples, self.n_features = matrix.shape
        if data.shape[0]:
            self.X.data, self.X.rows = &data[0], &rows[0]
        self.X.starts, self.X.n_features = &starts[0], self.n_features
        self.X.offsets = &shifts[0] if self.n_features else NULL
        self.X.intercept = Column(&unit[0], &every[0], self.n_samples, 0)
        self.norms, self.is_centred = norms, offsets.any()
        self.stray_cost, self.lanes = 1, OCTET
        self.column_cost = ENTRY_COST * starts[self.n_features]
        self.column_cost = self.column_cost / max(self.n_features, 1) + COLUMN_OVERHEAD

    def survey(self, double[::1] offsets, bint centres):
        """Fill in the norms and, if it `centres`, the `offsets` that it was given."""
        cdef Py_ssize_t j
        cdef double total, square
        cdef Column a
        with nogil:
            for j in range(self.n_features):
                a = column_of(&self.X, j)
                total = stored_dot(a, self.X.intercept.data) if centres else 0
                offsets[j] = total / self.n_samples
                square = simd.dot(a.length, a.data, a.data) - total * offsets[j]
                self.norms[j] = 0 if square < 0 else sqrt(square)
        self.is_centred = centres

    cdef int read(self, Reading reading) except -1 nogil:
        cdef Py_ssize_t i, t, first, n = self.n_samples
        cdef const double* vector = NULL
        cdef double* packed = NULL
        cdef Job job
        job.X, job.reading = &self.X, reading
        first = 0
        while first < reading.n_vectors:
            job.reading.n_vectors = min(OCTET, reading.n_vectors - first)
            if job.reading.n_vectors > 1:
                packed = self.scratch.get(OCTET * (n + 1))
                packed += -(<size_t>packed // sizeof(double)) % OCTET  # align the rows
                memset(packed, 0, OCTET * n * sizeof(double))
            for t in range(job.reading.n_vectors):
                vector = reading.vectors + (first + t) * reading.vector_step
                job.totals[t] = (
                    simd.dot(n, self.X.intercept.data, vector) if self.is_centred else 0
                )
                for i in range(n if job.reading.n_vectors > 1 else 0):
                    packed[i * OCTET + t] = vector[i]
            job.reading.vectors = vector
            if job.reading.n_vectors > 1:
                job.reading.vectors = packed
            job.reading.out = reading.out + first * reading.out_step
            share_out(
                read_piece, &job, reading.count, reading.count * self.column_cost, 16
            )
            first += OCTET
        return 0

    cdef int gather(
        self, const Py_ssize_t* columns, Py_ssize_t count, double* out
    ) except -1 nogil:
        cdef Py_ssize_t k
        cdef double one = 1
        memset(out, 0, count * self.n_samples * sizeof(double))
        for k in range(count):
            self.add(columns + k, &one, 1, out + k * self.n_samples)
        return 0

    cdef int add(
        self, const Py_ssize_t* columns, const double* values, Py_ssize_t count,
        double* out,
    ) except -1 nogil:
        cdef Py_ssize_t k
        cdef double shift = 0
        cdef Column a
        for k in range(count):
            if values[k] != 0:
                a = column_of(&self.X, columns[k])
                if a.length == self.n_samples:  # which needs no indices
                    simd.axpy(a.length, values[k], a.data, out)
                else:
                    add_stored(a, values[k], out)
                shift += values[k] * a.offset
        if shift != 0:
            simd.axpy(self.n_samples, -shift, self.X.intercept.data, out)
        return 0


cdef void read_piece(void* shared, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    cdef Job* job = <Job*>shared
    cdef Reading part = job.reading
    cdef Py_ssize_t k, t
    cdef double[OCTET] sums
    cdef Column a
    for k in range(first, stop):
        a = column_of(job.X, part.columns[k])
        if part.n_vectors == 1:
            if a.length == job.X.intercept.length:
                sums[0] = simd.dot(a.length, a.data, part.vectors)
            else:
                sums[0] = stored_dot(a, part.vectors)
            part.out[k] = sums[0] - a.offset * job.totals[0]
            continue
        simd.pick(a.length, a.data, a.rows, part.vectors, sums)
        for t in range(part.n_vectors):
            part.out[t * part.out_step + k] = sums[t] - a.offset * job.totals[t]
