"""The `Form` of a sparse design, in which a move touches only the stored entries.

A centred column is its stored entries less a multiple of the intercept's column. Those
multiples are summed as one number, and reach the state at the end of a sweep.

Beside an intercept the columns are not centred, and moving one column at a time would
mostly shift all scores. So each move is chosen as if the intercept followed it at once,
which centres the column by its weighted mean. The intercept catches up last in the
sweep. A loss that ignores shifts, as Cox's does, gets the same centring.
"""
cimport cython

from ..._linalg.simd.loops cimport simd
from ..design.sparse cimport SparseMatrix, add_stored, column_of, stored_dot
from ..working_set cimport WorkingSet

import numpy as np


@cython.final
cdef class SparseForm(ColumnForm):
    def __init__(self, WorkingSet working):
        super().__init__(working)
        cdef SparseMatrix matrix = working.cache.matrix
        cdef Py_ssize_t j, k, output, m = working.n_tasks
        self.n_samples, self.unit = matrix.n_samples, matrix.X.intercept.data
        self.n_outputs, self.is_shifted = self.size // self.n_samples, matrix.is_centred
        self.cost = 2 * m * working.cache.cost
        self.lists = (
            np.empty(working.width * sizeof(Member) // sizeof(double)),
            np.empty(self.n_outputs * sizeof(Output) // sizeof(double)),
            np.zeros(self.n_samples),
        )
        cdef double[::1] members = self.lists[0], outputs = self.lists[1]
        self.members, self.outputs = <Member*>&members[0], <Output*>&outputs[0]
        for k in range(self.n_outputs):
            self.outputs[k] = Output(0, 0, 0, -1)
        for k in range(working.width):
            j, output = working.cache.columns[k // m], working.cache.outputs[k // m]
            self.members[k] = Member(column_of(&matrix.X, j), output + k % m, 0, 0)
            if j == matrix.n_features:
                self.outputs[output].intercept, self.is_shifted = k, True
        self.is_shifted |= self.hessian.loss.ignores_shifts
        cdef double[::1] spread = self.lists[2]
        self.spread = &spread[0]

    cdef int prepare(self) except -1 nogil:
        cdef Py_ssize_t k, n = self.n_samples
        cdef Member* member
        cdef Output* output
        ColumnForm.prepare(self)
        cdef double* curved = self.scratch.get(self.size)
        for k in range(self.n_outputs):
            simd.multiply(n, self.weights + k * n, self.unit, curved + k * n)
            self.outputs[k].square = simd.dot(n, curved + k * n, self.unit)
        for k in range(self.working.width if self.is_shifted else 0):
            member = self.members + k
            output = self.outputs + member.output
            member.overlap = stored_dot(member.column, curved + member.output * n)
            if self.hessian.loss.ignores_shifts or -1 != output.intercept != k:
                member.mean = member.overlap / output.square - member.column.offset
        return 0

    cdef int write_gram(
        self, Py_ssize_t first, Py_ssize_t count, double* out
    ) except -1 nogil:
        cdef Py_ssize_t i, k, m = self.working.n_tasks
        cdef Member a, b = self.members[first * m]
        cdef const double* weights = self.weights + b.output * self.n_samples
        cdef double stored, value, square = self.outputs[b.output].square
        for i in range(count):
            a = self.members[(first + i) * m]
            add_weighted(a.column, 1, weights, self.spread)
            for k in range(i + 1):
                b = self.members[(first + k) * m]
                stored = stored_dot(b.column, self.spread)
                value = stored - shift(a) * b.overlap - shift(b) * a.overlap
                value += shift(a) * shift(b) * square
                out[i * count + k] = out[k * count + i] = value
            out[i * count + i] = max(value, 1e-12 * stored)  # the sum can cancel
            for k in range(a.column.length):
                self.spread[a.column.rows[k]] = 0
        return 0

    cdef void open(self, double* state) noexcept nogil:
        cdef Py_ssize_t k, n = self.n_samples
        for k in range(self.n_outputs if self.is_shifted else 0):
            self.outputs[k].along = simd.dot(n, self.unit, state + k * n)

    cdef void correlate(
        self, Py_ssize_t first, Py_ssize_t count, double* state, double* out
    ) noexcept nogil:
        cdef Py_ssize_t k
        cdef Member* a
        cdef Output* output
        cdef double product, along
        for k in range(count):
            a = self.members + first + k
            product = stored_dot(a.column, state + a.output * self.n_samples)
            if self.is_shifted:
                output = self.outputs + a.output
                along = output.along - output.deferred * output.square
                product -= output.deferred * a.overlap + shift(a[0]) * along
                if output.intercept >= 0:
                    product += a.mean * self.start[output.intercept]
            out[k] = self.start[first + k] - product

    cdef void add(
        self, Py_ssize_t first, Py_ssize_t count, const double* moves, double* state
    ) noexcept nogil:
        cdef Py_ssize_t k, top
        cdef Member* a
        for k in range(count):
            if moves[k] == 0:
                continue
            a = self.members + first + k
            top = a.output * self.n_samples
            if self.is_identity:
                add_stored(a.column, moves[k], state + top)
            else:
                add_weighted(a.column, moves[k], self.weights + top, state + top)
            self.outputs[a.output].along += moves[k] * a.overlap
            self.outputs[a.output].deferred += moves[k] * a.column.offset

    cdef int settle(self, double* state) except -1 nogil:
        cdef Py_ssize_t k, n = self.n_samples
        for k in range(self.n_outputs):
            if self.outputs[k].deferred != 0:
                simd.weighted_axpy(
                    n, -self.outputs[k].deferred, self.unit, self.weights + k * n,
                    state + k * n,
                )
            self.outputs[k].deferred = 0
        return ColumnForm.settle(self, state)


cdef inline double shift(Member a) noexcept nogil:
    """The multiple of the intercept's column that a sweep takes from stored entries."""
    return a.column.offset + a.mean


cdef inline void add_weighted(
    Column a, double value, const double* weights, double* out
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(a.length):
        out[a.rows[k]] += value * a.data[k] * weights[a.rows[k]]
