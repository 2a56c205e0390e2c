"""Three ways to follow the least-squares residual while some columns' weights move.

Each keeps a *state* that is affine in the coefficients, a row for each output.
Coefficients and correlations list column after column, with the outputs together.
"""
cimport cython

from ..design.sparse cimport Column, SparseMatrix, add_stored, column_of, stored_dot
from ..linalg cimport simd

import numpy as np


cdef class Residuals:
    def __init__(self, start, Py_ssize_t width):
        self.start, self.width = start, width
        self.n_outputs, self.length = start.shape

    cdef void correlate(
        self, Py_ssize_t first, Py_ssize_t count, const double* state, double* out
    ) noexcept nogil:
        """Write the products of some columns with the residual."""

    cdef void subtract(
        self, Py_ssize_t first, Py_ssize_t count, const double* moves, double* state
    ) noexcept nogil:
        """Account for a move of some columns' coefficients."""

    cdef double product(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        """Of two columns."""

    cdef double square(self, const double* coef, const double* state) noexcept nogil:
        """The residual's squared length."""


cdef class DenseResiduals(Residuals):
    """The state is the residual itself, and `rows` are the columns."""

    cdef const double* rows
    cdef Py_ssize_t step
    cdef object owner

    def __init__(self, targets, const double[:, :] rows):
        super().__init__(targets, rows.shape[0])
        self.owner, self.rows = rows, &rows[0, 0]
        self.step = rows.strides[0] // sizeof(double)

    cdef void correlate(
        self, Py_ssize_t first, Py_ssize_t count, const double* state, double* out
    ) noexcept nogil:
        cdef Py_ssize_t k, n = self.length, m = self.n_outputs
        if m == 1:
            dots(n, self.rows + first * self.step, self.step, count, state, out)
        for k in range(count if m > 1 else 0):
            dots(n, state, n, m, self.rows + (first + k) * self.step, out + k * m)

    cdef void subtract(
        self, Py_ssize_t first, Py_ssize_t count, const double* moves, double* state
    ) noexcept nogil:
        cdef Py_ssize_t k, t, held, n = self.length, m = self.n_outputs
        cdef double[4] weights
        cdef const double* rows[4]
        for t in range(m):
            held = 0
            for k in range(count):
                weights[held] = -moves[k * m + t]
                rows[held] = self.rows + (first + k) * self.step
                held += weights[held] != 0
                if held == 4:
                    simd.axpy4(n, weights, rows, state + t * n)
                    held = 0
            for k in range(held):
                simd.axpy(n, weights[k], rows[k], state + t * n)

    cdef double product(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t step = self.step
        return simd.dot(self.length, self.rows + i * step, self.rows + j * step)

    cdef double square(self, const double* coef, const double* state) noexcept nogil:
        return simd.dot(self.n_outputs * self.length, state, state)


cdef void dots(
    Py_ssize_t n, const double* rows, Py_ssize_t step, Py_ssize_t count,
    const double* vector, double* out,
) noexcept nogil:
    cdef Py_ssize_t c, k = 0
    cdef const double* four[4]
    cdef double[4] zeros = [0, 0, 0, 0]
    while k + 4 <= count:
        for c in range(4):
            four[c] = rows + (k + c) * step
        simd.so_column_dots_double(n, four, four, zeros, vector, out + k)
        k += 4
    for c in range(k, count):
        out[c] = simd.dot(n, rows + c * step, vector)


@cython.final
cdef class GramResiduals(DenseResiduals):
    """The state is the residual's product with each column."""

    cdef double total

    def __init__(self, products, gram, double total):
        """From those products at zero, and the targets' squared length."""
        super().__init__(products, gram)
        self.total = total

    cdef void correlate(
        self, Py_ssize_t first, Py_ssize_t count, const double* state, double* out
    ) noexcept nogil:
        cdef Py_ssize_t k, t
        for k in range(count):
            for t in range(self.n_outputs):
                out[k * self.n_outputs + t] = state[t * self.length + first + k]

    cdef double product(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return self.rows[i * self.step + j]

    cdef double square(self, const double* coef, const double* state) noexcept nogil:
        cdef Py_ssize_t k, t
        cdef double fitted = 0
        for t in range(self.n_outputs):
            for k in range(self.width):
                fitted += coef[k * self.n_outputs + t] * (
                    self.start[t, k] + state[t * self.length + k]
                )
        return max(self.total - fitted, 0)


@cython.final
cdef class SparseResiduals(Residuals):
    """The state's last entry is a multiple of the intercept's column, yet to be added.

    So a move touches only the stored entries. Where the columns are centred, the
    targets must be too.
    """

    cdef SparseMatrix matrix
    cdef const Py_ssize_t[::1] columns
    cdef double[::1] spread
    cdef Py_ssize_t n  # which is also the squared length of the intercept's column

    def __init__(self, targets, SparseMatrix matrix, columns):
        super().__init__(np.pad(targets, ((0, 0), (0, 1))), len(columns))
        self.matrix, self.columns, self.n = matrix, columns, matrix.n_samples
        self.spread = np.zeros(self.n)

    cdef inline Column member(self, Py_ssize_t k) noexcept nogil:
        return column_of(&self.matrix.X, self.columns[k])

    cdef void correlate(
        self, Py_ssize_t first, Py_ssize_t count, const double* state, double* out
    ) noexcept nogil:
        cdef Py_ssize_t k, t
        cdef const double* row
        cdef Column a
        for k in range(count):
            a = self.member(first + k)
            for t in range(self.n_outputs):
                row = state + t * self.length
                out[k * self.n_outputs + t] = (
                    stored_dot(a, row) + a.offset * row[self.n] * self.n
                )

    cdef void subtract(
        self, Py_ssize_t first, Py_ssize_t count, const double* moves, double* state
    ) noexcept nogil:
        cdef Py_ssize_t k, t
        cdef double move
        cdef Column a
        for k in range(count):
            a = self.member(first + k)
            for t in range(self.n_outputs):
                move = moves[k * self.n_outputs + t]
                if move != 0:
                    add_stored(a, -move, state + t * self.length)
                    state[t * self.length + self.n] += move * a.offset

    cdef double product(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t k
        cdef Column a = self.member(i), b = self.member(j)
        if i == j:
            return self.matrix.norms[self.columns[i]] ** 2
        add_stored(a, 1, &self.spread[0])
        cdef double found = stored_dot(b, &self.spread[0])
        for k in range(a.length):
            self.spread[a.rows[k]] = 0
        return found - a.offset * b.offset * self.n

    cdef double square(self, const double* coef, const double* state) noexcept nogil:
        cdef Py_ssize_t _
        cdef double total = 0
        for _ in range(self.n_outputs):
            total += simd.dot(self.n, state, state) - state[self.n] ** 2 * self.n
            state += self.length
        return max(total, 0)
