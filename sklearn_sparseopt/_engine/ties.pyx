"""Exact ties between coefficients that soft rows have fused.

A solver leaves ``w_i - w_j`` at rounding error. Users count levels with ``unique``, and
a large charge would magnify that error, so each set of fused coefficients gets one
value.
"""
cimport cython
from libc.math cimport fabs

from .penalty.penalty cimport Entries, Term, clip

import numpy as np

from .constraints import TOLERANCE

cdef double tolerance = TOLERANCE


@cython.final
cdef class Ties:
    """Of `penalty`, only the bounds count."""

    def __init__(self, Constraints constraints, Blockwise penalty):
        self.constraints, self.penalty, self.scratch = constraints, penalty, Scratch()

    def exact(self, coef):
        """A copy of all the coefficients, with their ties made exact."""
        result = np.array(coef)
        cdef double[::1] values = result
        cdef const Py_ssize_t[::1] variables = np.arange(len(coef), dtype=np.intp)
        with nogil:
            self.make_exact(&variables[0], &values[0], values.shape[0])
        return result

    cdef int make_exact(
        self, const Py_ssize_t* variables, double* values, Py_ssize_t count
    ) except -1 nogil:
        cdef Py_ssize_t k, root
        cdef Term term
        if not self.constraints.has_soft_rows:
            return 0
        cdef Py_ssize_t* parents = self.scratch.indices(count + self.constraints.n_rows)
        join_pairs(self.constraints, Entries(variables, values, count), parents)
        for k in range(count):
            root, term = root_of(parents, k), self.penalty.term(variables[k])
            if root != k:
                values[root] = clip(values[root], term.lower, term.upper)
        for k in range(count):
            term = self.penalty.term(variables[k])
            values[k] = clip(values[root_of(parents, k)], term.lower, term.upper)
        return 0


cdef void join_pairs(
    Constraints rows, Entries coef, Py_ssize_t* parents
) noexcept nogil:
    """Build a forest whose trees are the fused entries. A slot for each row follows."""
    cdef Py_ssize_t i, j, k, entry, other
    cdef Py_ssize_t* seen = parents + coef.count  # each row's first entry
    cdef double value
    for i in range(rows.n_rows):
        seen[i] = -1
    for k in range(coef.count):
        j, value, parents[k] = coef.variables[k], coef.values[k], k
        for entry in range(rows.starts[j], rows.starts[j + 1]):
            i = rows.rows[entry]
            other, seen[i] = seen[i], k
            if other < 0 or not rows.is_pair[i]:
                continue
            if fabs(value - coef.values[other]) <= 2 * tolerance * fabs(value):
                parents[root_of(parents, k)] = root_of(parents, other)


cdef Py_ssize_t root_of(Py_ssize_t* parents, Py_ssize_t k) noexcept nogil:
    while parents[k] != k:
        parents[k] = parents[parents[k]]  # which keeps the trees shallow
        k = parents[k]
    return k
