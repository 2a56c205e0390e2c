"""The shelf of a dense design."""
cimport cython

from .block_shelf cimport BlockShelf
from ..design.dense_passes cimport PANEL, Reading, gather_columns, read_columns
from .shelf cimport COLUMN_OVERHEAD

import numpy as np


@cython.final
cdef class DenseShelf(BlockShelf):
    """Copies the members. `terms` are as for `dense_passes.read`.

    `design` does the readings of `shared_from` entries or more, on its threads, and
    says what is wrong with a column that is not finite.
    """

    cdef const double[:, :] doubles
    cdef const float[:, :] singles
    cdef bint is_double, is_plain
    cdef const Py_ssize_t[::1] rows
    cdef const double[::1] scale, weights
    cdef double[::1] means, work, spread
    cdef Py_ssize_t[::1] strays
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
