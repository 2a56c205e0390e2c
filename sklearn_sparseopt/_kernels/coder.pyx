"""The loop that writes each of many targets as a sparse combination of points.

For a target ``x`` and points ``P`` (in rows) it solves::

    minimise    |x - P'c|**2 / 2 + lam |c|_1 + ridge |c|**2 / 2
    subject to  sum(c) = 1 if affine, and c = 0 on one excluded point

by the sieve in miniature: the active-set kernel runs on a working set of fixed width,
all points are checked, and the worst violators replace the members that are not in use.
It stops on the duality gap.
"""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memset

from . cimport simd
from .active_set cimport ActiveSet
from .gram cimport Gram

import numpy as np

cdef enum:
    MAX_ROUNDS = 200


@cython.final
cdef class WorkingGram(Gram):
    """The working set's Gram matrix: read from a shared one, or else computed."""

    cdef const double[:, ::1] shared
    cdef const double[::1] squares
    cdef Py_ssize_t[::1] members
    cdef double ridge

    def __init__(self, points, squares, shared, Py_ssize_t width, double ridge):
        self.columns, self.squares, self.shared = points, squares, shared
        self.size, self.ridge = width, ridge
        self.members = np.arange(width)
        self.entries, self.diagonal = np.empty((width, width)), np.ones(width)
        self.is_missing = np.ones(width, dtype=np.uint8)

    cdef void forget(self) noexcept nogil:
        """Take note of new members."""
        cdef Py_ssize_t k
        cdef double* diagonal = <double*>&self.diagonal[0]
        for k in range(self.size):
            diagonal[k] = self.squares[self.members[k]] + self.ridge
            self.is_missing[k] = True

    cdef const double* row(self, Py_ssize_t j) noexcept nogil:
        cdef double* row = <double*>&self.entries[j, 0]
        cdef Py_ssize_t k, i = self.members[j]
        if not self.is_missing[j]:
            return row
        if self.shared.shape[0] > 0:
            for k in range(self.size):
                row[k] = self.shared[i, self.members[k]]
        else:
            for k in range(self.size):
                row[k] = simd.dot(
                    self.columns.shape[1], &self.columns[i, 0],
                    &self.columns[self.members[k], 0],
                )
        row[j], self.is_missing[j] = self.diagonal[j], False
        return row


cdef void select_highest(
    const double* scores, Py_ssize_t n, Py_ssize_t count, Py_ssize_t* chosen,
    double* heap,
) noexcept nogil:
    """The positions of the `count` highest scores, by a heap with the least on top."""
    cdef Py_ssize_t j, place, child
    for j in range(count):
        heap[j] = -INFINITY
    for j in range(n):
        if scores[j] <= heap[0]:
            continue
        place = 0
        while 2 * place + 1 < count:
            child = 2 * place + 1
            child += child + 1 < count and heap[child + 1] < heap[child]
            if heap[child] >= scores[j]:
                break
            heap[place], chosen[place] = heap[child], chosen[child]
            place = child
        heap[place], chosen[place] = scores[j], j


cdef void add_rows(
    const double[:, ::1] matrix, const Py_ssize_t* rows, const double* weights,
    double sign, Py_ssize_t count, double* out,
) noexcept nogil:
    """Add a signed, weighted sum of rows; `rows` may be NULL for the first `count`."""
    cdef Py_ssize_t k, held = 0
    cdef double[4] factors
    cdef const double* lines[4]
    for k in range(count):
        factors[held] = sign * weights[k]
        lines[held] = &matrix[rows[k] if rows else k, 0]
        held += 1
        if held == 4:
            simd.axpy4(matrix.shape[1], factors, lines, out)
            held = 0
    for k in range(held):
        simd.axpy(matrix.shape[1], factors[k], lines[k], out)


@cython.final
cdef class Coder:
    """`shared` is the points' Gram matrix or empty; `transposed` is ``P'`` or empty."""

    cdef const double[:, ::1] points, transposed, shared
    cdef const double[::1] squares
    cdef double lam, ridge, tol, nu
    cdef bint affine
    cdef Py_ssize_t width, n_used, excluded
    cdef WorkingGram gram
    cdef ActiveSet solver
    cdef double[::1] residual, corr, scores, heap

    def __init__(
        self, points, transposed, shared, squares, double lam, double ridge,
        bint affine, double tol, Py_ssize_t width,
    ):
        self.points, self.transposed, self.shared = points, transposed, shared
        self.squares, self.lam, self.ridge = squares, lam, ridge
        self.affine, self.tol, self.width = affine, tol, width
        self.residual, self.heap = np.empty(points.shape[1]), np.empty(width)
        self.corr, self.scores = np.empty(len(points)), np.empty(len(points))
        self.gram = WorkingGram(points, squares, shared, width, ridge)
        upper, total = np.full(width, np.inf), [1.0] * affine
        self.solver = ActiveSet(
            self.gram, np.ones((int(affine), width)), np.append(np.zeros(width), total),
            np.append(-upper, total), np.append(upper, total), width,
        )

    def encode(
        self, const double[:, ::1] targets, const double[:, ::1] products,
        const Py_ssize_t[::1] excluded,
    ):
        """Given ``targets @ P'``, find each target's members, coefficients and status.

        The rows of the status are the objective, the gap, and 1 if the width ran out.
        `excluded` is -1 where no point is.
        """
        cdef Py_ssize_t t, k, n = targets.shape[0]
        result = (
            np.zeros((n, self.width), dtype=np.intp), np.zeros((n, self.width)),
            np.zeros((3, n)),
        )
        cdef Py_ssize_t[:, ::1] members = result[0]
        cdef double[:, ::1] coefs = result[1], status = result[2]
        with nogil:
            for t in range(n):
                self.excluded = excluded[t]
                status[0, t], status[1, t], status[2, t] = self.solve(
                    &targets[t, 0], &products[t, 0]
                )
                for k in range(self.n_used):
                    members[t, k], coefs[t, k] = self.gram.members[k], self.solver.x[k]
        return result

    cdef (double, double, double) solve(
        self, const double* target, const double* products
    ) noexcept nogil:
        cdef double objective, gap, last = INFINITY
        cdef double square = simd.dot(self.points.shape[1], target, target)
        cdef Py_ssize_t idle = 0, others = self.points.shape[0] - (self.excluded >= 0)
        cdef int _
        self.set_out(target, products)
        for _ in range(MAX_ROUNDS):
            self.refill()
            self.minimize(sqrt(square))
            self.measure(target, products)
            objective, gap = self.certify(target)
            idle = idle + 1 if objective >= last else 0
            last = min(last, objective)
            if gap <= self.tol * objective + 64 * DBL_EPSILON * square or idle == 4:
                break
            if 4 * self.n_used > 3 * self.width and self.width < others:
                return objective, gap, 1
        return objective, gap, 0

    cdef void set_out(
        self, const double* target, const double* products
    ) noexcept nogil:
        """Start from nothing or, if affine, from the nearest point."""
        cdef Py_ssize_t j, n = self.points.shape[0]
        for j in range(n):
            if self.affine:
                self.scores[j] = 2 * products[j] - self.squares[j]
            else:
                self.scores[j] = fabs(products[j])
        if self.excluded >= 0:
            self.scores[self.excluded] = -INFINITY
        self.n_used = self.affine
        if self.affine:
            select_highest(&self.scores[0], n, 1, &self.gram.members[0], &self.heap[0])
            self.solver.x[0] = 1
        self.measure(target, products)

    cdef void refill(self) noexcept nogil:
        """Give the places after those in use to the points with the highest scores."""
        cdef Py_ssize_t k, used = self.n_used
        for k in range(used):
            self.scores[self.gram.members[k]] = -INFINITY
        if used < self.width:
            select_highest(
                &self.scores[0], self.points.shape[0], self.width - used,
                &self.gram.members[used], &self.heap[0],
            )
        for k in range(used, self.width):
            self.solver.x[k] = 0
        self.gram.forget()

    cdef void minimize(self, double length) noexcept nogil:
        """Solve on the working set, and move the members in use to its front."""
        cdef Py_ssize_t k
        cdef double* c = self.solver.x
        cdef Py_ssize_t* members = &self.gram.members[0]
        self.solver.start()
        for k in range(self.width):
            self.solver.gradient[k] = self.ridge * c[k] - self.corr[members[k]]
            self.solver.lam[k] = self.lam
            self.solver.noise[k] = 4 * DBL_EPSILON * length * self.solver.norm[k]
        self.solver.begin()
        self.solver.iterate(1000 + 50 * self.width)
        self.nu = -self.solver.reduced[self.width] if self.affine else 0
        self.n_used = 0
        for k in range(self.width):
            if c[k] != 0:
                c[self.n_used], members[self.n_used] = c[k], members[k]
                self.n_used += 1

    cdef void measure(
        self, const double* target, const double* products
    ) noexcept nogil:
        """Find the residual, and its correlation with every point."""
        cdef Py_ssize_t n = self.points.shape[0], d = self.points.shape[1]
        cdef const Py_ssize_t* members = &self.gram.members[0]
        cdef double* corr = &self.corr[0]
        cdef double* residual = &self.residual[0]
        memcpy(residual, target, d * sizeof(double))
        add_rows(self.points, members, self.solver.x, -1, self.n_used, residual)
        if self.n_used == 0 or self.shared.shape[0] > 0:
            memcpy(corr, products, n * sizeof(double))
            add_rows(self.shared, members, self.solver.x, -1, self.n_used, corr)
        else:
            memset(corr, 0, n * sizeof(double))
            add_rows(self.transposed, NULL, residual, 1, d, corr)

    cdef (double, double) certify(self, const double* target) noexcept nogil:
        """The objective and the duality gap. Also scores the points."""
        cdef Py_ssize_t j, n = self.points.shape[0], d = self.points.shape[1]
        cdef double* scores = &self.scores[0]
        cdef const double* corr = &self.corr[0]
        cdef double nu = self.nu, top = self.lam, beyond = 0, scale, bound, c
        cdef double square = simd.dot(d, &self.residual[0], &self.residual[0])
        cdef double linear = simd.dot(d, &self.residual[0], target) - nu
        cdef double objective = square / 2
        for j in range(self.n_used):
            c = self.solver.x[j]
            objective += self.lam * fabs(c) + self.ridge * c * c / 2
        for j in range(n):
            scores[j] = fabs(corr[j] - nu)
        if self.excluded >= 0:
            scores[self.excluded] = -INFINITY
        for j in range(n):
            if scores[j] > self.lam:
                top = max(top, scores[j])
                beyond += (scores[j] - self.lam) ** 2
        scale = self.lam / top if top > 0 else 1
        bound = max(scale * linear - scale * scale * square / 2, 0)
        if self.ridge > 0:
            bound = max(bound, linear - square / 2 - beyond / (2 * self.ridge))
        return objective, max(objective - bound, 0)
