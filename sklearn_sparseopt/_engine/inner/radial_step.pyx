"""The best lengths for all live groups at once, with their directions held.

Along those directions the objective is quadratic. Sweeps are slowest there, since a
norm adds no curvature. The step also leaves each group's correlation wrong only
sideways, so that the duality gap is of second order in the error, not of first.
"""
cimport cython
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_lapack cimport dposv

from ..._linalg.blas cimport by_rows, multiply, transposed
from ..._linalg.simd.loops cimport simd
from ..penalty.penalty cimport Term

import numpy as np

cdef int MOST_SOLVES = 4  # each drops the groups whose lengths came out negative


@cython.final
cdef class RadialStep:
    def __init__(self, Residuals residuals, GroupNorm penalty):
        self.residuals, self.penalty, self.scratch = residuals, penalty, Scratch()
        self.runs = np.empty((penalty.n_groups, 2), dtype=np.intp)
        self.slopes, self.ridges, self.shares = np.empty((3, penalty.n_groups))
        self.ones = np.ones(residuals.width)

    cdef bint propose(
        self, const double* coef, const double* corr, double* moves
    ) except -1 nogil:
        """Write the moves, if there are any."""
        cdef Py_ssize_t j, k, m = self.residuals.n_outputs
        cdef Py_ssize_t count = self.list_live(coef, corr)
        cdef double* matrix = self.scratch.get(
            count * (2 * count + self.residuals.length + m) + 1
        )
        if count == 0:
            return False
        self.fill(coef, count, matrix, matrix + count * count)
        if not self.solve(count, matrix, matrix + count * count):
            return False
        memset(moves, 0, self.residuals.width * m * sizeof(double))
        for k in range(count):
            for j in range(self.runs[k, 0] * m, self.runs[k, 1] * m):
                moves[j] = self.shares[k] * coef[j]
        return True

    cdef Py_ssize_t list_live(
        self, const double* coef, const double* corr
    ) noexcept nogil:
        """The groups that can be scaled, with the objective's derivatives."""
        cdef Py_ssize_t g, j, count = 0, m = self.residuals.n_outputs
        cdef double w, slope, ridge, square
        cdef bint is_held
        cdef Term term
        for g in range(self.penalty.n_groups):
            slope, ridge, square, is_held = 0, 0, 0, False
            for j in range(self.penalty.starts[g], self.penalty.starts[g + 1]):
                w, term = coef[j], self.penalty.term(j)
                slope += w * corr[j] - fabs(w) * term.l1
                ridge += w * w * term.ridge
                square += (w * self.penalty.box[3, j]) ** 2
                is_held |= w != 0 and (w == term.lower or w == term.upper)
            self.runs[count, 0] = self.penalty.starts[g] // m
            self.runs[count, 1] = self.penalty.starts[g + 1] // m
            self.slopes[count] = slope - ridge - self.penalty.radius(g) * sqrt(square)
            self.ridges[count] = ridge
            count += square > 0 and not is_held
        return count

    cdef void fill(
        self, const double* coef, Py_ssize_t count, double* matrix, double* work
    ) noexcept nogil:
        """The lower triangle of the Hessian."""
        cdef Py_ssize_t k, m = self.residuals.n_outputs
        cdef double* rows = work + count * count
        cdef const double* weights = coef if m == 1 else &self.ones[0]
        self.residuals.overlaps(&self.runs[0, 0], count, weights, matrix, work)
        if m > 1:
            for k in range(count):
                memcpy(rows + k * m, coef + self.runs[k, 0] * m, m * sizeof(double))
            multiply(
                by_rows(rows, count, m, m), transposed(by_rows(rows, count, m, m)),
                by_rows(work, count, count, count), False,
            )
            for k in range(count):
                rows = matrix + k * count
                simd.multiply(k + 1, work + k * count, rows, rows)
        for k in range(count):
            matrix[k * count + k] = matrix[k * count + k] * (1 + 1e-12) + self.ridges[k]

    cdef bint solve(
        self, Py_ssize_t count, double* matrix, double* work
    ) noexcept nogil:
        cdef Py_ssize_t k, _
        cdef int info, one = 1, n = <int>count
        cdef bint has_dropped
        for _ in range(MOST_SOLVES):
            memcpy(work, matrix, count * count * sizeof(double))
            memcpy(&self.shares[0], &self.slopes[0], count * sizeof(double))
            dposv("U", &n, &one, work, &n, &self.shares[0], &n, &info)
            if info:
                return False
            has_dropped = False
            for k in range(count):
                if self.shares[k] < -1:
                    self.drop(k, count, matrix)
                    has_dropped = True
            if not has_dropped:
                return True
        return False

    cdef void drop(self, Py_ssize_t k, Py_ssize_t count, double* matrix) noexcept nogil:
        """Fix a group's share at minus one."""
        cdef Py_ssize_t i, place
        for i in range(count):
            place = max(i, k) * count + min(i, k)
            self.slopes[i] += matrix[place]
            matrix[place] = 0
        matrix[k * count + k], self.slopes[k] = 1, -1
