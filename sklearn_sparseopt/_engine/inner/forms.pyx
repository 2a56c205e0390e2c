"""The quadratic model as sweeps see it: its products ``A'(theta - H A d)`` at a step d.

A *form* follows the step through a *state*, which is linear in it. So a mixture of
states belongs to the same mixture of steps, which makes extrapolation cheap.

=============  ==========  ====================================================
Form           State       Suits
=============  ==========  ====================================================
`GramForm`     ``A'HA d``  fewer members than entries in a column
`DenseForm`    ``H A d``   more members than that
`SparseForm`   ``H A d``   the same, on a sparse design
=============  ==========  ====================================================

`TaskForm` wraps the first two for a multi-task model. A sweep calls `open`, then
`correlate` and `add` block by block, and then `settle`. All other methods take a state
that is settled.
"""
cimport cython
from libc.string cimport memcpy, memset

from ..._linalg.blas cimport by_rows, multiply, multiply_on_threads, transposed
from ..._linalg.simd.loops cimport FLOAT64, simd

import numpy as np

cdef double LEAST_WEIGHT = 1e-100  # so that a weight has a reciprocal
cdef double BLAS_SPEED = 9  # multiplications in the time of one entry of a pass
cdef enum:
    BAND = 32  # rows of a triangle that are multiplied at a time


cdef class Form:
    def __init__(self, WorkingSet working):
        self.working, self.hessian, self.scratch = working, working.hessian, Scratch()

    cdef int prepare(self) except -1 nogil:
        """Follow a change of the Hessian."""
        return 0

    cdef int write_gram(
        self, Py_ssize_t first, Py_ssize_t count, double* out
    ) except -1 nogil:
        """Write the curvature that a sweep meets on some of the cache's columns."""
        raise NotImplementedError

    cdef void open(self, double* state) noexcept nogil:
        """Begin a sweep over the members of one output."""

    cdef void correlate(
        self, Py_ssize_t first, Py_ssize_t count, double* state, double* out
    ) noexcept nogil:
        """Write the products of the block in `count` slots from `first` on."""

    cdef void add(
        self, Py_ssize_t first, Py_ssize_t count, const double* moves, double* state
    ) noexcept nogil:
        """Account for a move of that block."""

    cdef int settle(self, double* state) except -1 nogil:
        """Account for whatever `add` has put off."""
        return 0

    cdef int correlate_all(self, const double* state, double* out) except -1 nogil:
        raise NotImplementedError

    cdef int add_all(self, const double* moves, double* state) except -1 nogil:
        raise NotImplementedError

    cdef double energy(self, const double* step, const double* state) except? -1 nogil:
        """``d'A'HA d``, for the step ``d`` that this state belongs to."""
        raise NotImplementedError

    cdef int reduce(self, Directions along, double* out) except -1 nogil:
        """Write the lower triangle of ``P'A'HA P``, for the directions ``P``."""
        raise NotImplementedError

    cdef double reduction_cost(self, double count, double n_moved) noexcept nogil:
        """The work of `reduce`, for `count` directions that move `n_moved` slots."""


@cython.final
cdef class GramForm(Form):
    def __init__(self, WorkingSet working):
        super().__init__(working)
        self.state_size = working.width
        self.cost = working.cache.width**2 * (1 + (working.n_tasks - 1) / 4.0)

    cdef int prepare(self) except -1 nogil:
        self.hessian.restore_diagonal()
        return 0

    cdef int write_gram(
        self, Py_ssize_t first, Py_ssize_t count, double* out
    ) except -1 nogil:
        cdef Py_ssize_t i, size = count * sizeof(double)
        for i in range(count):
            memcpy(out + i * count, &self.hessian.gram[first + i][first], size)
        return 0

    cdef void correlate(
        self, Py_ssize_t first, Py_ssize_t count, double* state, double* out
    ) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(count):
            out[k] = self.start[first + k] - state[first + k]

    cdef void add(
        self, Py_ssize_t first, Py_ssize_t count, const double* moves, double* state
    ) noexcept nogil:
        cdef Py_ssize_t n = self.hessian.n_slots, m = self.working.n_tasks
        if m == 1:
            add_rows(n, self.hessian.gram[first], count, moves, NULL, state)
            return
        multiply(
            transposed(by_rows(self.hessian.gram[first // m], count // m, n, n)),
            by_rows(moves, count // m, m, m), by_rows(state, n, m, m), True,
        )

    cdef int correlate_all(self, const double* state, double* out) except -1 nogil:
        self.correlate(0, self.state_size, <double*>state, out)
        return 0

    cdef int add_all(self, const double* moves, double* state) except -1 nogil:
        self.add(0, self.state_size, moves, state)
        return 0

    cdef double energy(self, const double* step, const double* state) except? -1 nogil:
        return simd.dot(self.state_size, step, state)

    cdef int reduce(self, Directions along, double* out) except -1 nogil:
        cdef Py_ssize_t i, j, k, first, n = self.state_size
        cdef double* row = self.scratch.get(n)
        cdef double total
        for k in range(along.count):
            first = along.firsts[k]
            memset(row, 0, n * sizeof(double))
            self.add(first, along.lengths[k], along.weights + first, row)
            for i in range(k + 1):
                total = 0
                for j in range(along.firsts[i], along.firsts[i] + along.lengths[i]):
                    total += along.weights[j] * row[j]
                out[k * along.count + i] = total
        return 0

    cdef double reduction_cost(self, double count, double n_moved) noexcept nogil:
        return n_moved * (self.state_size + 2 * count)


cdef class ColumnForm(Form):
    """What the forms that read the columns share.

    A sweep takes a diagonal matrix ``D`` for the Hessian ``H``. If they differ, the
    state also holds ``(H - D) A d``, which `settle` brings up to date. Since ``D``
    curves at least as much as ``H`` within one output, every sweep still descends.
    """

    def __init__(self, WorkingSet working):
        super().__init__(working)
        self.size, self.cost = self.hessian.loss.size, 2 * working.cost
        self.state_size = self.size * (1 if self.hessian.is_diagonal else 2)
        self.memory = np.empty((2, self.size))
        self.weights, self.inverses = &self.memory[0, 0], &self.memory[1, 0]

    cdef int prepare(self) except -1 nogil:
        cdef Py_ssize_t i
        self.is_identity = self.hessian.is_diagonal and self.hessian.weights.is_identity
        self.hessian.write_diagonal(self.weights)
        for i in range(self.size):
            self.weights[i] = max(self.weights[i], LEAST_WEIGHT)
            self.inverses[i] = 1 / self.weights[i]
        return 0

    cdef int settle(self, double* state) except -1 nogil:
        cdef Py_ssize_t i
        cdef double* rest = state + self.size
        if self.hessian.is_diagonal:
            return 0
        cdef double* change = self.scratch.get(self.size)
        for i in range(self.size):
            change[i] = (state[i] - rest[i]) * self.inverses[i]
        self.hessian.multiply(change, state)
        for i in range(self.size):
            rest[i] = state[i] - self.weights[i] * change[i]
        return 0

    cdef int correlate_all(self, const double* state, double* out) except -1 nogil:
        self.working.correlate(state, 1, out)
        simd.subtract_from(self.working.width, self.start, 0, out)
        return 0

    cdef int add_all(self, const double* moves, double* state) except -1 nogil:
        cdef double* change = self.scratch.get(self.size)
        self.working.combine(moves, self.working.width, 1, change)
        simd.weighted_axpy(self.size, 1, change, self.weights, state)
        return ColumnForm.settle(self, state)

    cdef double energy(self, const double* step, const double* state) except? -1 nogil:
        if self.is_identity:
            return simd.dot(self.size, state, state)
        cdef double* scaled = self.scratch.get(self.size)
        simd.multiply(self.size, state, self.inverses, scaled)
        cdef double total = simd.dot(self.size, scaled, state)
        if not self.hessian.is_diagonal:
            total -= simd.dot(self.size, scaled, state + self.size)
        return total

    cdef int reduce(self, Directions along, double* out) except -1 nogil:
        cdef Py_ssize_t k, top, first, count, n = self.size, width = self.working.width
        cdef double* values = self.scratch.get(width + (along.count + BAND) * n)
        cdef double* images = values + width
        cdef double* curved = images + along.count * n
        memset(values, 0, width * sizeof(double))
        for k in range(along.count):
            first, count = along.firsts[k], along.lengths[k]
            self.write_image(first, count, along.weights, values, images + k * n)
        top = 0
        while top < along.count:
            count = min(BAND, along.count - top)
            for k in range(count):
                self.hessian.multiply(images + (top + k) * n, curved + k * n)
            multiply_on_threads(
                by_rows(curved, count, n, n),
                transposed(by_rows(images, top + count, n, n)),
                by_rows(out + top * along.count, count, top + count, along.count),
                False,
            )
            top += BAND
        return 0

    cdef int write_image(
        self, Py_ssize_t first, Py_ssize_t count, const double* weights, double* zeros,
        double* out,
    ) except -1 nogil:
        """Write the predictor of one direction. `zeros` has one for each slot."""
        memcpy(zeros + first, weights + first, count * sizeof(double))
        self.working.combine(zeros, self.working.width, 1, out)
        memset(zeros + first, 0, count * sizeof(double))
        return 0

    cdef double reduction_cost(self, double count, double n_moved) noexcept nogil:
        cdef double each = 3 * (self.size + self.working.width)
        if not self.hessian.is_diagonal:
            each += self.hessian.loss.cost
        each += self.size * count / 2 / BLAS_SPEED
        return count * each + self.working.cost * n_moved / self.working.width


@cython.final
cdef class DenseForm(ColumnForm):
    def __init__(self, WorkingSet working):
        super().__init__(working)
        self.columns = working.cache.dense_columns()
        self.outputs = working.cache.outputs

    cdef int write_image(
        self, Py_ssize_t first, Py_ssize_t count, const double* weights, double* zeros,
        double* out,
    ) except -1 nogil:
        cdef Py_ssize_t n = self.working.cache.n_samples
        if self.working.n_tasks > 1:
            return ColumnForm.write_image(self, first, count, weights, zeros, out)
        memset(out, 0, self.size * sizeof(double))
        out += self.outputs[first] * n
        add_rows(n, self.columns + first * n, count, weights + first, NULL, out)
        return 0

    cdef int write_gram(
        self, Py_ssize_t first, Py_ssize_t count, double* out
    ) except -1 nogil:
        cdef Py_ssize_t i, k, n = self.working.cache.n_samples
        cdef const double* block = self.columns + first * n
        cdef const double* weights = self.weights + self.outputs[first] * n
        cdef double* curved = self.scratch.get(n)
        if count == 1 and self.is_identity:
            out[0] = self.working.cache.norms[first] ** 2
            return 0
        for i in range(count):
            simd.multiply(n, weights, block + i * n, curved)
            dot_rows(n, block, i + 1, curved, out + i * count)
            for k in range(i):
                out[k * count + i] = out[i * count + k]
        return 0

    cdef void correlate(
        self, Py_ssize_t first, Py_ssize_t count, double* state, double* out
    ) noexcept nogil:
        cdef Py_ssize_t k, n = self.working.cache.n_samples, m = self.working.n_tasks
        if m == 1:
            state += self.outputs[first] * n
            dot_rows(n, self.columns + first * n, count, state, out)
        else:
            multiply(
                by_rows(self.columns + first // m * n, count // m, n, n),
                transposed(by_rows(state, m, n, n)), by_rows(out, count // m, m, m),
                False,
            )
        for k in range(count):
            out[k] = self.start[first + k] - out[k]

    cdef void add(
        self, Py_ssize_t first, Py_ssize_t count, const double* moves, double* state
    ) noexcept nogil:
        cdef Py_ssize_t top, n = self.working.cache.n_samples, m = self.working.n_tasks
        if m > 1:
            multiply(
                transposed(by_rows(moves, count // m, m, m)),
                by_rows(self.columns + first // m * n, count // m, n, n),
                by_rows(state, m, n, n), True,
            )
            return
        top = self.outputs[first] * n
        add_rows(
            n, self.columns + first * n, count, moves,
            NULL if self.is_identity else self.weights + top, state + top,
        )


cdef void add_rows(
    Py_ssize_t n, const double* rows, Py_ssize_t count, const double* factors,
    const double* weights, double* out,
) noexcept nogil:
    """Add ``weights * (factors @ rows)`` to `out`. NULL stands for weights of one."""
    cdef Py_ssize_t k, n_held = 0
    cdef double[4] held
    cdef const double* four[4]
    for k in range(count):
        held[n_held], four[n_held] = factors[k], rows + k * n
        n_held += factors[k] != 0
        if n_held == 4 and weights:
            simd.weighted_axpy4(n, held, four, weights, out)
        elif n_held == 4:
            simd.axpy4(n, held, four, out)
        n_held %= 4
    for k in range(n_held):
        if weights:
            simd.weighted_axpy(n, held[k], four[k], weights, out)
        else:
            simd.axpy(n, held[k], four[k], out)


cdef void dot_rows(
    Py_ssize_t n, const double* rows, Py_ssize_t count, const double* vector,
    double* out,
) noexcept nogil:
    """Write ``rows @ vector`` to `out`."""
    cdef Py_ssize_t c, k = 0
    cdef const void* eight[8]
    while k + 4 <= count:
        for c in range(8):  # the later ones are only fetched, which cannot fault
            eight[c] = rows + (k + c) * n
        simd.typed[FLOAT64].column_dots(n, eight, &eight[4], NULL, vector, out + k)
        k += 4
    for c in range(k, count):
        out[c] = simd.dot(n, rows + c * n, vector)
