"""A lasso's working set, whose idle places go to new columns while the rest stay put.

The Gram matrix and the active set's factor therefore carry over between rounds.
"""
cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memcpy

from ..linalg cimport simd
from ..subproblem.active_set cimport ActiveSet
from ..linalg.gram cimport Gram
from .ranking cimport rank
from .shelf cimport Shelf

import numpy as np

cdef double WORK_PER_CALL = 2e8  # between chances to hear Ctrl-C


@cython.final
cdef class Roster:
    """Starts empty, at the residual `theta`, and keeps its members on `shelf`.

    `box` (weights and bounds) and the constraints' `rows` cover all columns. `slacks`
    holds the rows' values at the start, then their lower and their upper limits.
    `noise` is the rounding error of a unit column's product with the residual, which is
    `precision` times the residual's length.
    """

    def __init__(
        self, Shelf shelf, box, rows, slacks, theta, multipliers, double precision
    ):
        self.shelf, self.box, self.rows, self.slacks = shelf, box, rows, slacks
        self._members = self.members = np.empty(0, dtype=np.intp)
        self._theta = self.theta = theta.copy()
        self._multipliers = self.multipliers = multipliers.copy()
        self.precision = precision
        self.take_stock()

    def extend(self, const Py_ssize_t[::1] newcomers, const double[::1] values=None):
        """Add places for `newcomers`, which start at `values` or else at zero."""
        cdef const double* start = NULL
        if newcomers.shape[0]:
            if values is not None:
                start = &values[0]
            self.widen(&newcomers[0], newcomers.shape[0], start)

    def swap(self, const Py_ssize_t[::1] newcomers, const double[::1] scores):
        """Let `newcomers`, the best first, take the places of idle members they beat.

        Their bounds must contain zero.
        """
        if newcomers.shape[0] and self.width:
            with nogil:
                self.contest(&newcomers[0], &scores[0], newcomers.shape[0])

    def follow(self, const double[::1] lams):
        """Solve at each strength in turn: rows of coefficients, and of residuals."""
        cdef Py_ssize_t i, n = self._theta.shape[0]
        if self.width == 0:
            raise ValueError("An empty roster has nothing to solve.")
        result = np.empty((lams.shape[0], self.width)), np.empty((lams.shape[0], n))
        cdef double[:, ::1] values = result[0], thetas = result[1]
        with nogil:
            self.pose()
            for i in range(lams.shape[0]):
                self.descend(lams[i])
                memcpy(&values[i, 0], self.solver.x, self.width * sizeof(double))
                memcpy(&thetas[i, 0], &self._theta[0], n * sizeof(double))
        return result

    def fitted(self, const double[:, ::1] values):
        """The members' combination by each row of `values`."""
        cdef Py_ssize_t i
        result = np.zeros((values.shape[0], self._theta.shape[0]))
        cdef double[:, ::1] out = result
        with nogil:
            for i in range(values.shape[0]):
                self.shelf.add(1, &values[i, 0], &out[i, 0])
        return result

    def solution(self):
        """A coefficient for each column of `box`, and their product with the design."""
        cdef Py_ssize_t k
        result = np.zeros(self.box.shape[1]), np.zeros(self._theta.shape[0])
        cdef double[::1] coef = result[0], eta = result[1]
        if self.width:
            with nogil:
                for k in range(self.width):
                    coef[self._members[k]] = self.solver.x[k]
                self.shelf.add(1, self.solver.x, &eta[0])
        return result

    cdef int widen(
        self, const Py_ssize_t* newcomers, Py_ssize_t count, const double* values
    ) except -1:
        cdef Py_ssize_t k, old = self.width, width = old + count, m = self.rows.shape[0]
        cdef const Py_ssize_t[::1] members = self._members
        cdef const double[:, ::1] known = self.products if old else None
        self._members = self.members = np.empty(width, dtype=np.intp)
        self.places, self.width = np.empty(width, dtype=np.intp), width
        self.diagonal, self.distances, self.furthest = np.empty((3, width))
        self.products, self.arrivals = np.empty((2, width, width))
        self.own_rows, limits = np.empty((m, width)), np.zeros((3, width + m))
        cdef double[:, ::1] start = limits
        self.shelf.resize(&self._members[0], width)
        with nogil:
            for k in range(old):
                self._members[k], start[0, k] = members[k], self.solver.x[k]
                memcpy(&self.products[k, 0], &known[k, 0], old * sizeof(double))
            for k in range(count):
                self.places[k], start[0, old + k] = old + k, values[k] if values else 0
            self.load(newcomers, count)
            self.describe(start, old)
        cdef Gram gram = Gram()
        gram.size, gram.entries, gram.diagonal = width, self.products, self.diagonal
        gram.is_missing = np.zeros(width, dtype=np.uint8)
        self.solver = ActiveSet(gram, self.own_rows, *limits, self.shelf.n_samples)
        self.take_stock()
        return 0

    cdef void describe(self, double[:, ::1] start, Py_ssize_t old) noexcept nogil:
        """Fill in the limits, the rows and the slacks for a new active set."""
        cdef Py_ssize_t i, j, k, width = self.width
        for k in range(width):
            j = self._members[k]
            start[1, k], start[2, k] = self.box[1, j], self.box[2, j]
            for i in range(self.rows.shape[0]):
                self.own_rows[i, k] = self.rows[i, j]
        for i in range(self.rows.shape[0]):
            for k in range(3):
                start[k, width + i] = self.slacks[k, i]
            if old:
                start[0, width + i] = self.solver.x[old + i]

    cdef Py_ssize_t contest(
        self, const Py_ssize_t* newcomers, const double* scores, Py_ssize_t count
    ) except -1 nogil:
        """As `swap`. Returns the number of places that changed hands."""
        cdef Py_ssize_t k, n_won = 0
        cdef double pull
        for k in range(self.width):
            pull, self.distances[k] = self.solver.reduced[k], -INFINITY
            if self.solver.x[k] == 0:
                self.distances[k] = self.solver.priority[k] * min(
                    self.solver.right[k] + pull, -self.solver.left[k] - pull
                )
        for k in range(self.solver.factor.size + self.solver.n_rows):
            if self.solver.variable(k) < self.width:
                self.distances[self.solver.variable(k)] = -INFINITY
        count = rank(
            &self.distances[0], self.width, &self.furthest[0], &self.places[0],
            min(count, self.width), False,
        )
        while n_won < count and scores[n_won] > -self.furthest[n_won]:
            n_won += 1
        if n_won:
            self.load(newcomers, n_won)
        for k in range(n_won):
            self.seat(self.places[k])
        return n_won

    cdef int load(self, const Py_ssize_t* newcomers, Py_ssize_t count) except -1 nogil:
        """Put `newcomers` in the first `places`, and update the Gram matrix."""
        cdef Py_ssize_t i, h, k
        for i in range(count):
            self._members[self.places[i]] = newcomers[i]
        self.shelf.load(&self.places[0], newcomers, count, &self.arrivals[0, 0])
        for h in range(self.width):
            for i in range(count):
                self.products[h, self.places[i]] = self.arrivals[i, h]
        for i in range(count):
            memcpy(
                &self.products[self.places[i], 0], &self.arrivals[i, 0],
                self.width * sizeof(double),
            )
        for k in range(self.width):
            self.diagonal[k] = self.products[k, k]
        return 0

    cdef void seat(self, Py_ssize_t k) noexcept nogil:
        """Tell the active set of the column that now has an idle place."""
        cdef Py_ssize_t i, row, j = self._members[k], m = self.solver.n_rows
        cdef double total, scale = 0
        self.solver.lower[k], self.solver.upper[k] = self.box[1, j], self.box[2, j]
        self.solver.norm[k] = sqrt(max(self.diagonal[k], 0))
        if self.diagonal[k] > 0:
            self.solver.priority[k] = 1 / self.solver.norm[k]
        for row in range(m):
            self.own_rows[row, k] = self.rows[row, j]
            scale = max(scale, fabs(self.rows[row, j]))
            total = 0
            for i in range(m):  # the slacks' entries are the inverse of the basis
                total -= (
                    self.solver.tableau.entries[row, self.width + i] * self.rows[i, j]
                )
            self.solver.tableau.entries[row, k] = total
        if m > 0:
            self.solver.tableau.scales[k] = scale

    cdef void pose(self) noexcept nogil:
        """Take the gradient from the residual, which wins back lost digits."""
        cdef Py_ssize_t k
        self.shelf.correlate(&self._theta[0], self.solver.gradient)
        for k in range(self.width):
            self.solver.gradient[k] = -self.solver.gradient[k]
            self.solver.noise[k] = self.noise * self.solver.norm[k] / 2

    cdef int descend(self, double lam) except -1 nogil:
        """Solve at one strength, and update the residual and the multipliers."""
        cdef Py_ssize_t k, width = self.width, limit = 1000 + 50 * width
        cdef Py_ssize_t steps = min(<Py_ssize_t>(WORK_PER_CALL / width / width), limit)
        cdef double value
        for k in range(width):
            self.solver.lam[k] = lam * self.box[0, self._members[k]]
        self.solver.begin()
        while not self.solver.iterate(steps + 1) and self.solver.n_steps < limit:
            with gil:
                PyErr_CheckSignals()
        self.n_steps = self.solver.n_steps
        self.shelf.add(-1, self.solver.moved, &self._theta[0])
        for k in range(self.solver.n_rows):  # none may push against a missing limit
            value = -self.solver.reduced[width + k]
            if not isfinite(self.slacks[2 if value > 0 else 1, k]):
                value = 0
            self._multipliers[k] = value
        self.take_stock()
        return 0

    cdef void take_stock(self) noexcept nogil:
        cdef Py_ssize_t k
        cdef const double* theta = &self._theta[0]
        self.noise = self.precision * sqrt(simd.dot(self._theta.shape[0], theta, theta))
        self.n_used = 0
        for k in range(self.width):
            self.n_used += self.solver.x[k] != 0
