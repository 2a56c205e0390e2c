"""A path's solutions at its last few strengths, from which sweeps guess the next.

A window of strengths is solved again when it turns out to lack a member. The earlier
solutions are then better guesses than any extrapolation.
"""
cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

import numpy as np


@cython.final
cdef class Trail:
    def __init__(self, Py_ssize_t length, Py_ssize_t n_rows):
        self.lams, self.points = np.full(length, -1.0), np.zeros((length, n_rows))

    cdef int follow(self, IndexList kept, Py_ssize_t width) except -1:
        """Follow a change of members, as `InnerSolver.renew` describes it."""
        cdef Py_ssize_t k, t, n_rows = self.points.shape[1] - self.width
        cdef double[:, ::1] points = np.zeros((self.lams.shape[0], width + n_rows))
        for t in range(self.lams.shape[0]):
            for k in range(min(kept.count, self.width)):
                points[t, k] = self.points[t, kept.items[k] if kept.items else k]
            for k in range(n_rows):
                points[t, width + k] = self.points[t, self.width + k]
        self.points, self.width = points, width
        return 0

    cdef Py_ssize_t next_above(self, double lam) noexcept nogil:
        """The row of the least strength above `lam`, or -1."""
        cdef Py_ssize_t t, best = -1
        for t in range(self.lams.shape[0]):
            if self.lams[t] > lam and (best < 0 or self.lams[t] < self.lams[best]):
                best = t
        return best

    cdef void record(
        self, double lam, const double* x, const double* multipliers
    ) noexcept nogil:
        """Take the row of this strength, a free one, or that of the highest strength.

        If a solution is corrected, those at lower strengths get the same correction.
        """
        cdef Py_ssize_t k, t, row = 0, size = self.points.shape[1]
        cdef double rank, highest = -1
        for t in range(self.lams.shape[0]):
            rank = self.lams[t] if self.lams[t] >= 0 else 1e308
            rank = INFINITY if self.lams[t] == lam else rank
            if rank > highest:
                highest, row = rank, t
        cdef double* old = &self.points[row, 0]
        for t in range(self.lams.shape[0] if highest == INFINITY else 0):
            for k in range(self.width if 0 <= self.lams[t] < lam else 0):
                if self.points[t, k] != 0 or old[k] == 0:
                    self.points[t, k] += x[k] - old[k]
        self.lams[row] = lam
        memcpy(old, x, self.width * sizeof(double))
        memcpy(old + self.width, multipliers, (size - self.width) * sizeof(double))

    cdef bint guess(self, double lam, double* x, double* multipliers) noexcept nogil:
        """Write a guess, unless none is better than the last solution.

        Without a solution at `lam`, it lies on the line through the two next above. An
        entry that this would take to or across zero is zero.
        """
        cdef Py_ssize_t k, last = self.next_above(lam * (1 - 1e-15)), before = last
        cdef double value, share = 0
        if last < 0:
            return False
        if self.lams[last] != lam:
            before = self.next_above(self.lams[last])
            if before < 0:
                return False
            share = (self.lams[last] - lam) / (self.lams[before] - self.lams[last])
        for k in range(self.points.shape[1] if share <= 2 else 0):
            value = self.points[last, k]
            value += share * (value - self.points[before, k])
            value *= value * self.points[last, k] > 0
            if k < self.width:
                x[k] = value
            else:
                multipliers[k - self.width] = value
        return share <= 2
