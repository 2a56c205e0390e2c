"""The variables that an inner solver may move: its *members*, each in a *slot*.

Members come and go in whole blocks, and a block's variables have neighbouring slots.
The cached columns and their Gram matrix carry over between rounds and strengths.

In a multi-task model every block is one column, with a variable for each task. The
cache and the Gram matrix then hold that column once.
"""
cimport cython
from libc.math cimport INFINITY

import numpy as np


@cython.final
cdef class WorkingSet:
    """Starts empty. `precision` is the relative error of a sum over the samples."""

    def __init__(
        self, Hessian hessian, Blockwise penalty, Constraints constraints,
        double precision,
    ):
        self.hessian, self.cache, self.scratch = hessian, hessian.cache, Scratch()
        self.penalty, self.constraints, self.precision = penalty, constraints, precision
        self.n_tasks = hessian.loss.size // self.cache.n_samples // self.cache.n_outputs
        self.variables = self.members = np.empty(0, dtype=np.intp)
        self.most_work = INFINITY

    def allow(self, double work):
        """Let the inner solver stop after so much more work."""
        self.most_work = self.work + work

    @property
    def is_spent(self):
        return self.work > self.most_work

    @property
    def n_idle(self):
        cdef Py_ssize_t k, count = 0
        for k in range(self.width):
            count += not self.was_used[k]
        return count

    cdef int renew(self, kept, newcomers) except -1:
        """Keep the members in some increasing slots (None for all), and add others."""
        cdef Py_ssize_t k, old = self.width if kept is None else len(kept)
        cdef Py_ssize_t width = old + len(newcomers), n_tasks = self.n_tasks
        cdef const Py_ssize_t[::1] origins = kept, added = newcomers
        members = np.empty(width, np.intp)
        cdef Py_ssize_t[::1] variables = members, slots = np.empty(2 * width, np.intp)
        cdef unsigned char[::1] was_used = np.zeros(width, np.uint8)
        for k in range(old):
            variables[k] = self.variables[k if kept is None else origins[k]]
            was_used[k] = self.was_used[k if kept is None else origins[k]]
        for k in range(old, width):
            variables[k] = added[k - old]
        if kept is not None:
            self.hessian.retain(kept[::n_tasks] // n_tasks)
        self.hessian.resize(width // n_tasks)
        self.members, self.variables, self.was_used = members, variables, was_used
        self.width, self.norms = width, np.empty(width)
        cdef Py_ssize_t count = (width - old) // n_tasks
        for k in range(count):
            slots[k] = old // n_tasks + k
            slots[width + k] = added[k * n_tasks]
        with nogil:
            if count:
                self.hessian.load(&slots[0], &slots[width], count)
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
        cdef const Py_ssize_t* variables = &self.variables[0] if self.width else NULL
        return Entries(variables, values, self.width)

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
