"""The solutions that the loop has accepted, kept until Python collects them."""
cimport cython
from libc.string cimport memcpy

from .._linalg.scratch cimport array_of

import numpy as np

cdef object FLOAT = np.dtype(np.float64), INDEX = np.dtype(np.intp)
cdef Py_ssize_t VERDICT_SIZE = sizeof(Verdict) // sizeof(double)


@cython.final
cdef class Record:
    """For dual points of `size` entries, with `n_rows` multipliers.

    Only the first and the last of those are kept, unless it `keeps_duals`.
    """

    def __init__(self, Py_ssize_t size, Py_ssize_t n_rows, bint keeps_duals):
        self.size, self.n_rows, self.keeps_duals = size, n_rows, keeps_duals
        self.starts, self.variables, self.values = Scratch(), Scratch(), Scratch()
        self.verdicts, self.n_iters = Scratch(), Scratch()
        self.thetas, self.multipliers = Scratch(), Scratch()
        self.starts.indices(1)[0] = 0

    cdef int add(
        self, Entries coef, Verdict verdict, Py_ssize_t n_iter
    ) except -1 nogil:
        """Append a solution's non-zero entries."""
        cdef Py_ssize_t k, room = self.n_entries + coef.count
        cdef Py_ssize_t* variables = <Py_ssize_t*>self.variables.grow(room)
        cdef double* values = self.values.grow(room)
        for k in range(coef.count):
            variables[self.n_entries] = coef.variables[k]
            values[self.n_entries] = coef.values[k]
            self.n_entries += coef.values[k] != 0
        k, self.count = self.count, self.count + 1
        (<Py_ssize_t*>self.starts.grow(k + 2))[k + 1] = self.n_entries
        (<Py_ssize_t*>self.n_iters.grow(k + 1))[k] = n_iter
        (<Verdict*>self.verdicts.grow((k + 1) * VERDICT_SIZE))[k] = verdict
        return 0

    cdef int add_dual(
        self, const double* theta, const double* multipliers
    ) except -1 nogil:
        """Give the last solution its dual point."""
        cdef Py_ssize_t n = self.size, m = self.n_rows
        cdef Py_ssize_t k = self.n_duals if self.keeps_duals else min(self.n_duals, 1)
        self.n_duals = k + 1
        memcpy(self.thetas.grow((k + 1) * n) + k * n, theta, n * sizeof(double))
        cdef double* row = self.multipliers.grow((k + 1) * m) + k * m
        memcpy(row, multipliers, m * sizeof(double))
        return 0

    cdef tuple collect(self):
        """The fields of a `Segment`. The record is then empty."""
        cdef Py_ssize_t count = self.count, n_entries = self.n_entries
        cdef Py_ssize_t n_duals = self.n_duals
        self.count = self.n_entries = self.n_duals = 0
        return (
            array_of(self.starts.memory, count + 1, INDEX),
            array_of(self.variables.memory, n_entries, INDEX),
            array_of(self.values.memory, n_entries, FLOAT),
            table_of(self.verdicts, count, VERDICT_SIZE),
            array_of(self.n_iters.memory, count, INDEX),
            table_of(self.thetas, n_duals, self.size),
            table_of(self.multipliers, n_duals, self.n_rows),
        )


cdef object table_of(Scratch numbers, Py_ssize_t height, Py_ssize_t width):
    return array_of(numbers.memory, height * width, FLOAT).reshape(height, width)
