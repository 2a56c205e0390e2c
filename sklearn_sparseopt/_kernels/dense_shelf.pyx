"""The shelf of a dense design."""
cimport cython
from libc.string cimport memcpy
from scipy.linalg.cython_blas cimport dgemm, dsyrk

from . cimport simd
from .dense_passes cimport PANEL, Reading, gather_columns, read_columns
from .shelf cimport COLUMN_OVERHEAD, Shelf

import numpy as np


@cython.final
cdef class DenseShelf(Shelf):
    """Copies the members. `terms` are as for `dense_passes.read`.

    `design` does the readings of `shared_from` entries or more, on its threads, and
    says what is wrong with a column that is not finite.
    """

    cdef object design
    cdef const double[:, :] doubles
    cdef const float[:, :] singles
    cdef bint is_double, is_plain
    cdef const Py_ssize_t[::1] rows
    cdef const double[::1] scale, weights
    cdef double[::1] means, work, spread
    cdef Py_ssize_t[::1] strays
    cdef double[:, ::1] columns, arrivals
    cdef Py_ssize_t n_arrivals, capacity
    cdef double shared_from
    cdef Reading job

    def __init__(self, design, X, rows, terms, double shared_from):
        self.design, self.shared_from = design, shared_from
        self.is_double = X.itemsize == 8
        if self.is_double:
            self.doubles = X
        else:
            self.singles = X
        self.rows, self.scale, self.is_plain = rows.index, rows.scale, rows.is_plain
        self.n_samples, self.n_features = self.rows.shape[0], X.shape[1]
        self.column_cost = self.n_samples + COLUMN_OVERHEAD
        self.weights, self.job.weight_total, self.job.origin = terms[:3]
        self.means, self.norms = terms[3:]
        self.job.weights = &self.weights[0]
        self.job.means, self.job.norms = &self.means[0], &self.norms[0]
        if not self.is_plain:
            self.spread = np.zeros(X.shape[0])
        self.stray_cost = 1
        if X.strides[0] != X.itemsize:
            self.stray_cost = 8  # each entry brings its whole cache line
            self.work = np.empty(2 * min(PANEL, self.n_features))
            self.strays = np.empty(self.n_features, dtype=np.intp)
            self.job.work, self.job.strays = &self.work[0], &self.strays[0]

    cdef int read(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* theta,
        double* out,
    ) except -1 nogil:
        cdef Py_ssize_t i
        if <double>count * self.n_samples >= self.shared_from:
            with gil:
                self.design.read(
                    np.asarray(<Py_ssize_t[:count]><Py_ssize_t*>columns),
                    np.asarray(<double[:self.n_samples]><double*>theta),
                    np.asarray(<double[:self.n_features]>out),
                )
            return 0
        self.job.r, self.job.out = theta, out
        if not self.is_plain:
            for i in range(self.n_samples):
                self.spread[self.rows[i]] = theta[i] * self.scale[i]
            self.job.r = &self.spread[0]
        if self.is_double:
            read_columns(self.doubles, columns, count, &self.job)
        else:
            read_columns(self.singles, columns, count, &self.job)
        if not self.job.is_finite:
            with gil:
                self.design.refuse()
        return 0

    cdef int resize(self, const Py_ssize_t* members, Py_ssize_t width) except -1:
        cdef double[:, ::1] room
        if width > self.capacity:
            # Memory that is never touched costs nothing, and copying does.
            self.capacity = max(2 * width, min(128, self.n_features // 16))
            self.capacity = min(self.capacity, self.n_features)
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

    cdef void gather(
        self, const Py_ssize_t* columns, Py_ssize_t count, double* out
    ) noexcept nogil:
        cdef const Py_ssize_t* rows = &self.rows[0]
        cdef const double* scale = &self.scale[0]
        cdef Py_ssize_t n = self.n_samples
        cdef double* means = self.job.means
        if self.is_double:
            gather_columns(self.doubles, means, rows, scale, n, columns, count, out)
        else:
            gather_columns(self.singles, means, rows, scale, n, columns, count, out)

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
