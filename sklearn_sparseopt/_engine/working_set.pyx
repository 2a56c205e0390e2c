"""The variables that an inner solver may move: its *members*, each in a *slot*.

Members come and go in whole blocks, and a block's variables have neighbouring slots.
The cached columns and their Gram matrix carry over between rounds and strengths.

In a multi-task model every block is one column, with a variable for each task. The
cache and the Gram matrix then hold that column once.
"""
cimport cython
from libc.math cimport INFINITY


@cython.final
cdef class WorkingSet:
    """Starts empty. `precision` is the relative error of a sum over the samples.

    Memory can bear a Gram matrix, with its factor, on `widest_gram` variables.
    """

    def __init__(
        self, Hessian hessian, Blockwise penalty, Constraints constraints,
        double precision, Py_ssize_t widest_gram,
    ):
        self.hessian, self.cache, self.widest_gram = hessian, hessian.cache, widest_gram
        self.penalty, self.constraints, self.precision = penalty, constraints, precision
        self.n_tasks = hessian.loss.size // self.cache.n_samples // self.cache.n_outputs
        self.scratch, self.by_slot, self.most_work = Scratch(), Scratch(), INFINITY
        self.by_row = Scratch()
        self.activity = self.by_row.get(2 * constraints.n_rows)

    cdef IndexList members(self) noexcept nogil:
        return IndexList(self.variables, self.width)

    cdef Py_ssize_t count_idle(self) noexcept nogil:
        cdef Py_ssize_t k, count = 0
        for k in range(self.width):
            count += not self.was_used[k]
        return count

    cdef int renew(self, IndexList kept, IndexList newcomers) except -1 nogil:
        """Keep the members in some increasing slots, and add others behind them."""
        cdef Py_ssize_t k, m = self.n_tasks, width = kept.count + newcomers.count
        cdef Py_ssize_t n_old = kept.count // m, n_new = newcomers.count // m
        cdef Py_ssize_t* slots = self.scratch.indices(n_old + 2 * n_new)
        if kept.count < self.width:
            for k in range(kept.count):
                self.variables[k] = self.variables[kept.items[k]]
                self.was_used[k] = self.was_used[kept.items[k]]
            for k in range(n_old):
                slots[k] = kept.items[k * m] // m
            self.hessian.retain(IndexList(slots, n_old))
        cdef double** lists = self.by_slot.retable(3, width, 2, kept.count)
        self.variables, self.was_used = <Py_ssize_t*>lists[0], <unsigned char*>lists[1]
        self.norms, self.width = lists[2], width
        for k in range(kept.count, width):
            self.variables[k], self.was_used[k] = newcomers.items[k - kept.count], False
        self.hessian.resize(n_old + n_new)
        for k in range(n_new):
            slots[k], slots[n_new + k] = n_old + k, newcomers.items[k * m]
        if n_new:
            self.hessian.load(slots, slots + n_new, n_new)
        return self.put(NULL, NULL, 0)

    cdef int put(
        self, const Py_ssize_t* slots, const Py_ssize_t* newcomers, Py_ssize_t count
    ) except -1 nogil:
        """Let single variables take over some slots."""
        cdef Py_ssize_t k, t
        for k in range(count):
            self.variables[slots[k]] = newcomers[k]
        if count:
            self.hessian.load(slots, newcomers, count)
        for k in range(self.cache.width):
            for t in range(self.n_tasks):
                self.norms[k * self.n_tasks + t] = self.cache.norms[k]
        # Matrix products serve several tasks in less than their number of passes.
        self.cost = self.cache.cost * (1 + (self.n_tasks - 1) / 4.0)
        return 0

    cdef Entries entries(self, const double* values) noexcept nogil:
        return Entries(self.variables, values, self.width)

    cdef double charges_at(self, const double* values) noexcept nogil:
        """The soft rows' share of the objective, at the penalty's present strength."""
        if not self.constraints.has_soft_rows:
            return 0
        self.constraints.hold_at(self.entries(values), self.activity)
        return self.constraints.charges(self.activity, self.penalty.lam).value

    cdef void saturate(self, const double* values, double* multipliers) noexcept nogil:
        """Set the multipliers of the soft rows that are beyond their limits here."""
        if self.constraints.has_soft_rows:
            self.constraints.hold_at(self.entries(values), self.activity)
            self.constraints.saturate(multipliers, self.activity, self.penalty.lam)

    cdef int correlate(
        self, const double* thetas, Py_ssize_t count, double* out
    ) except -1 nogil:
        """Write the members' products with `count` vectors, a row for each."""
        cdef Py_ssize_t k, width = self.width
        if self.n_tasks == 1:
            return self.cache.correlate(thetas, count, out)
        cdef double* by_task = self.scratch.get(count * width)
        self.cache.correlate(thetas, count * self.n_tasks, by_task)
        for k in range(count):
            transpose(
                by_task + k * width, self.n_tasks, self.cache.width, out + k * width
            )
        return 0

    cdef int combine(
        self, const double* values, Py_ssize_t step, Py_ssize_t count, double* out
    ) except -1 nogil:
        """Write the predictors of `count` rows of values, which lie `step` apart."""
        cdef Py_ssize_t k, width = self.width
        if self.n_tasks == 1:
            return self.cache.combine(values, step, count, out)
        cdef double* by_task = self.scratch.get(count * width)
        for k in range(count):
            transpose(
                values + k * step, self.cache.width, self.n_tasks, by_task + k * width
            )
        return self.cache.combine(by_task, self.cache.width, count * self.n_tasks, out)

    cdef void note_uses(self, const double* values, bint forgets) noexcept nogil:
        cdef Py_ssize_t k
        self.n_used = 0
        for k in range(self.width):
            self.n_used += values[k] != 0
            self.was_used[k] &= not forgets
            self.was_used[k] |= values[k] != 0


cdef void transpose(
    const double* matrix, Py_ssize_t height, Py_ssize_t width, double* out
) noexcept nogil:
    cdef Py_ssize_t i, k
    for i in range(height):
        for k in range(width):
            out[k * height + i] = matrix[i * width + k]
