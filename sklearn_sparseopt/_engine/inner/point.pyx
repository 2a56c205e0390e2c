"""Where sweeps stand on their quadratic model, and a trial point beside it.

A point is one vector with four parts: the members' values, the rows' values, the rows'
multipliers, and the state of a `Form`. All are linear in the step, so a mixture of
points is a point, and is as cheap to judge as any other.
"""
cimport cython
from libc.string cimport memcpy

from ..._linalg.simd.loops cimport simd
from .blocks cimport Block, is_zero
from .forms cimport DenseForm, GramForm
from .sparse_form cimport SparseForm
from .task_form cimport TaskForm

import numpy as np

cdef double SLOT_COST = 100  # the work of a sweep for each member, beside the products


@cython.final
cdef class Point:
    def __init__(self, WorkingSet working):
        self.working, self.rows = working, Lagrangian(working)
        self.n_rows = working.constraints.n_rows

    cdef int resize(self, Blocks blocks, point) except -1:
        """Follow a change of members. `point` ends with the rows' multipliers."""
        self.blocks, self.width = blocks, self.working.width
        self.size = self.width + self.n_rows
        self.by_slot = np.zeros((7, self.size + 1))
        self.origin, self.moved = &self.by_slot[0, 0], &self.by_slot[1, 0]
        self.start, self.products = &self.by_slot[2, 0], &self.by_slot[3, 0]
        self.corr, self.work = &self.by_slot[4, 0], &self.by_slot[5, 0]
        self.remainder = &self.by_slot[6, 0]
        return self.choose_form(point)

    cdef int choose_form(self, point) except -1:
        """Set up the form, and room for points with its state. `x` begins `point`."""
        cdef bint is_dense = self.working.cache.dense_columns() != NULL
        if self.working.hessian.keeps_gram:
            self.form = GramForm(self.working)
        else:
            self.form = (DenseForm if is_dense else SparseForm)(self.working)
        if self.working.n_tasks > 1 and not isinstance(self.form, SparseForm):
            self.form = TaskForm(self.form)
        self.form.start, self.blocks.form = self.start, self.form
        self.cost = self.form.cost + SLOT_COST * self.width + 10 * self.form.state_size
        self.point_size = self.size + self.n_rows + self.form.state_size
        self.points = points = np.zeros((2, self.point_size))
        points[0, :len(point)] = point
        self.x, self.trial = &self.points[0, 0], &self.points[1, 0]
        self.multipliers = self.x + self.size
        self.state = self.multipliers + self.n_rows
        return 0

    cdef int sweep(
        self, const Py_ssize_t[::1] order, bint visits_all, double* moves
    ) except -1 nogil:
        """Minimise some blocks in turn; those at zero only if it `visits_all`.

        The changes of the values, and then of the multipliers, are added to `moves`.
        """
        cdef Py_ssize_t g, k, first, count, output = 0
        cdef Py_ssize_t n_outputs = self.working.cache.n_outputs
        cdef double* values = self.x + self.width
        cdef double* step = self.work
        cdef double* corr = self.corr
        cdef Block* block
        self.form.open(self.state)
        self.rows.open(values, self.multipliers)
        for g in range(order.shape[0]):
            block = self.blocks.items + order[g]
            first, count = block.first, block.count
            if not visits_all and is_zero(self.x + first, count):
                continue
            if n_outputs > 1 and self.working.cache.outputs[first] != output:
                output = self.working.cache.outputs[first]
                self.form.settle(self.state)
                self.form.open(self.state)
            self.form.correlate(first, count, self.state, corr)
            if self.n_rows:
                self.rows.subtract(self.rows.forces, first, count, corr)
            if not self.blocks.minimize(block, self.x + first, corr, step):
                continue
            for k in range(count):
                step[k], self.x[first + k] = step[k] - self.x[first + k], step[k]
                moves[first + k] += step[k]
            self.form.add(first, count, step, self.state)
            if self.n_rows:
                self.rows.add(first, count, step, values, self.multipliers)
        self.rows.update(self.multipliers, moves + self.width)
        return self.form.settle(self.state)

    cdef double model(self, const double* point) except? -1 nogil:
        """The model of the loss. The step from the origin goes to `moved`."""
        memcpy(self.moved, point, self.width * sizeof(double))
        simd.axpy(self.width, -1, self.origin, self.moved)
        cdef double energy = self.form.energy(self.moved, point + (self.state - self.x))
        return self.loss - simd.dot(self.width, self.start, self.moved) + energy / 2

    cdef double objective(self, const double* point) except? -1 nogil:
        cdef double charges = self.working.charges_at(point)
        return self.model(point) + self.blocks.value(point) + charges

    cdef int head_for(self, const double* values) except -1 nogil:
        """Make `trial` the present point, but with these values of the members."""
        memcpy(self.trial, self.x, self.point_size * sizeof(double))
        return self.move_trial(values)

    cdef int move_trial(self, const double* values) except -1 nogil:
        simd.subtract_from(self.width, values, 0, self.trial)
        if not is_zero(self.trial, self.width):
            self.form.add_all(self.trial, self.trial + (self.state - self.x))
        memcpy(self.trial, values, self.width * sizeof(double))
        self.rows.measure(self.trial, self.trial + self.width)
        return 0

    cdef void accept(self) noexcept nogil:
        memcpy(self.x, self.trial, self.point_size * sizeof(double))

    cdef bint accept_if_lower(self) except -1 nogil:
        """Go to `trial` if the Lagrangian, at its multipliers, is no higher there."""
        cdef const double* multipliers = self.trial + self.size
        cdef double old = self.model(self.x) + self.blocks.value(self.x)
        cdef double new = self.model(self.trial) + self.blocks.value(self.trial)
        cdef double slack = 1e-14 * max(old, self.loss)
        old += self.rows.value(self.x + self.width, multipliers)
        new += self.rows.value(self.trial + self.width, multipliers)
        if new <= old + slack:
            self.accept()
        return new <= old + slack

    cdef int correlate(self) except -1 nogil:
        """Find `products` and `corr` at the present point."""
        self.form.correlate_all(self.state, self.products)
        memcpy(self.corr, self.products, self.width * sizeof(double))
        self.rows.subtract(self.multipliers, 0, self.width, self.corr)
        return 0

    cdef int add_remainder(self) except -1 nogil:
        """Give the dual point the digits that large values cannot hold, if it matters.

        Otherwise its correlations would be wrong by more than their rounding error.
        """
        cdef Py_ssize_t k
        cdef double norm, reach = 0
        for k in range(self.width):
            norm = self.working.norms[k]
            if self.remainder[k] and norm:
                norm = max(norm, self.blocks.model_diagonal[k] / norm)
                reach += (self.remainder[k] * norm) ** 2
        if reach > (self.working.precision * self.length / 16) ** 2:
            simd.axpy(self.width, 1, self.remainder, self.moved)
            self.form.add_all(self.remainder, self.state)
            self.correlate()
        return 0
