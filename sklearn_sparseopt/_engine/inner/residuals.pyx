"""Three ways to follow the least-squares residual while some columns' weights move.

Each keeps a *state* that is affine in the coefficients, a row for each output.
Coefficients and correlations list column after column, with the outputs together.
"""
cimport cython
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dsyrk

from ..._linalg.blas cimport by_rows, multiply, transposed
from ..._linalg.simd.loops cimport simd
from ..design.sparse cimport Column, SparseMatrix, add_stored, column_of, stored_dot

import numpy as np

cdef enum:
    PANEL = 32  # columns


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

    cdef void settle(self, double* state) noexcept nogil:
        """Account for any moves that were put off."""

    cdef double product(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        """Of two columns."""

    cdef void overlaps(
        self, const Py_ssize_t* runs, Py_ssize_t count, const double* weights,
        double* out, double* work,
    ) noexcept nogil:
        """The lower triangle of the Gram matrix of some runs' weighted sums.

        `work` holds a state row for each. Sparse residuals do not offer this.
        """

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
        cdef Py_ssize_t n = self.length, m = self.n_outputs
        if m == 1:
            dots(n, self.rows + first * self.step, self.step, count, state, out)
        else:
            multiply(
                by_rows(self.rows + first * self.step, count, n, self.step),
                transposed(by_rows(state, m, n, n)), by_rows(out, count, m, m), False,
            )

    cdef void subtract(
        self, Py_ssize_t first, Py_ssize_t count, const double* moves, double* state
    ) noexcept nogil:
        cdef Py_ssize_t n = self.length, m = self.n_outputs
        cdef const double* rows = self.rows + first * self.step
        if m == 1:
            subtract_rows(n, rows, self.step, count, moves, state)
        else:
            multiply(
                transposed(by_rows(moves, count, m, m)),
                by_rows(rows, count, n, self.step), by_rows(state, m, n, n), True, -1,
            )

    cdef void negated_sum(
        self, const Py_ssize_t* run, const double* weights, double* out
    ) noexcept nogil:
        cdef Py_ssize_t first = run[0], count = run[1] - first
        cdef const double* rows = self.rows + first * self.step
        memset(out, 0, self.length * sizeof(double))
        subtract_rows(self.length, rows, self.step, count, weights + first, out)

    cdef void overlaps(
        self, const Py_ssize_t* runs, Py_ssize_t count, const double* weights,
        double* out, double* work,
    ) noexcept nogil:
        cdef Py_ssize_t k
        cdef int n = <int>self.length, size = <int>count
        cdef double one = 1, zero = 0
        for k in range(count):
            self.negated_sum(runs + 2 * k, weights, work + k * self.length)
        dsyrk("U", "T", &size, &n, &one, work, &n, &zero, out, &size)

    cdef double product(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t step = self.step
        return simd.dot(self.length, self.rows + i * step, self.rows + j * step)

    cdef double square(self, const double* coef, const double* state) noexcept nogil:
        return simd.dot(self.n_outputs * self.length, state, state)


cdef void subtract_rows(
    Py_ssize_t n, const double* rows, Py_ssize_t step, Py_ssize_t count,
    const double* weights, double* out,
) noexcept nogil:
    cdef Py_ssize_t k, held = 0
    cdef double[4] negated
    cdef const double* four[4]
    for k in range(count):
        negated[held], four[held] = -weights[k], rows + k * step
        held += negated[held] != 0
        if held == 4:
            simd.axpy4(n, negated, four, out)
            held = 0
    for k in range(held):
        simd.axpy(n, negated[k], four[k], out)


cdef void dots(
    Py_ssize_t n, const double* rows, Py_ssize_t step, Py_ssize_t count,
    const double* vector, double* out,
) noexcept nogil:
    cdef Py_ssize_t c, k = 0
    cdef const double* eight[8]
    while k + 4 <= count:
        for c in range(8):  # the later ones are only fetched, which cannot fault
            eight[c] = rows + (k + c) * step
        simd.column_dots_double(n, eight, &eight[4], NULL, vector, out + k)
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

    cdef void overlaps(
        self, const Py_ssize_t* runs, Py_ssize_t count, const double* weights,
        double* out, double* work,
    ) noexcept nogil:
        cdef Py_ssize_t i, j, k
        cdef double total
        for k in range(count):
            self.negated_sum(runs + 2 * k, weights, work)
            for i in range(k + 1):
                total = 0
                for j in range(runs[2 * i], runs[2 * i + 1]):
                    total -= weights[j] * work[j]
                out[k * count + i] = total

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
cdef class Panels(Residuals):
    """Lets several outputs meet a few columns at a time, in matrix products.

    Within such a panel the correlations follow the moves by its own Gram matrix.
    """

    cdef Residuals inner
    cdef double[:, ::1] grams, corr, moves
    cdef Py_ssize_t first, count  # of the open panel

    def __init__(self, Residuals inner):
        cdef Py_ssize_t j, k
        super().__init__(inner.start, inner.width)
        self.inner, self.grams = inner, np.empty((inner.width, PANEL))
        self.corr, self.moves = np.empty((2, PANEL, self.n_outputs))
        with nogil:
            for j in range(self.width):
                for k in range(j, min(j - j % PANEL + PANEL, self.width)):
                    self.grams[j, k % PANEL] = inner.product(j, k)

    cdef void correlate(
        self, Py_ssize_t first, Py_ssize_t count, const double* state, double* out
    ) noexcept nogil:
        cdef Py_ssize_t size = self.n_outputs * sizeof(double)
        if count == self.width:
            self.inner.correlate(first, count, state, out)
            return
        if first % PANEL == 0:
            self.settle(<double*>state)
            self.first, self.count = first, min(PANEL, self.width - first)
            self.inner.correlate(first, self.count, state, &self.corr[0, 0])
            memset(&self.moves[0, 0], 0, PANEL * size)
        memcpy(out, &self.corr[first % PANEL, 0], size)

    cdef void subtract(
        self, Py_ssize_t first, Py_ssize_t count, const double* moves, double* state
    ) noexcept nogil:
        cdef Py_ssize_t k, t, m = self.n_outputs
        cdef double* corr = &self.corr[0, 0]
        cdef double product
        if count == self.width:
            self.inner.subtract(first, count, moves, state)
            return
        memcpy(&self.moves[first % PANEL, 0], moves, m * sizeof(double))
        for k in range(first % PANEL + 1, self.count):
            product = self.grams[first, k]
            for t in range(m):
                corr[k * m + t] -= product * moves[t]

    cdef void settle(self, double* state) noexcept nogil:
        if self.count:
            self.inner.subtract(self.first, self.count, &self.moves[0, 0], state)
        self.count = 0

    cdef void overlaps(
        self, const Py_ssize_t* runs, Py_ssize_t count, const double* weights,
        double* out, double* work,
    ) noexcept nogil:
        self.inner.overlaps(runs, count, weights, out, work)

    cdef double square(self, const double* coef, const double* state) noexcept nogil:
        return self.inner.square(coef, state)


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
