"""A lasso's working set, whose idle places go to new columns while the rest stay put.

The Gram matrix and the active set's factor therefore carry over between rounds.
"""
cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy

from . cimport simd
from .active_set cimport ActiveSet
from .gram cimport Gram

import numpy as np

cdef double WORK_PER_CALL = 2e8  # between chances to hear Ctrl-C


@cython.final
cdef class Roster:
    """Takes over `members` and their `columns`, which lie in rows.

    `box` (weights and bounds) and the constraints' `rows` cover all columns. `x`,
    `lower` and `upper` are as for `ActiveSet`.
    """

    cdef readonly object members, columns
    cdef Py_ssize_t[::1] _members
    cdef double[:, ::1] _columns, products, own_rows
    cdef double[::1] diagonal
    cdef const double[:, :] box, rows
    cdef ActiveSet solver

    def __init__(self, members, columns, box, rows, x, lower, upper):
        self._members = self.members = members
        self._columns = self.columns = columns
        self.box, self.rows = box, rows
        self.products = products = columns @ columns.T
        self.own_rows = own_rows = np.ascontiguousarray(rows[:, members])
        cdef Gram gram = Gram.whole(products)
        gram.diagonal = self.diagonal = products.diagonal().copy()
        self.solver = ActiveSet(gram, own_rows, x, lower, upper, columns.shape[1])

    def idle(self):
        """The places of the members that rest at zero."""
        cdef Py_ssize_t k
        result = np.empty(self.solver.size, dtype=np.bool_)
        cdef unsigned char[::1] is_idle = result.view(np.uint8)
        for k in range(self.solver.size):
            is_idle[k] = k < self.solver.n_coefs and self.solver.x[k] == 0
        for k in range(self.solver.factor.size + self.solver.n_rows):
            is_idle[self.solver.variable(k)] = False
        return result.nonzero()[0]

    def replace(
        self, const Py_ssize_t[::1] places, const Py_ssize_t[::1] newcomers, columns
    ):
        """Give idle `places` to other columns, whose bounds must contain zero."""
        cdef Py_ssize_t i, k, h
        cdef const double[:, ::1] given = columns
        with nogil:
            for i in range(places.shape[0]):
                memcpy(
                    &self._columns[places[i], 0], &given[i, 0],
                    given.shape[1] * sizeof(double),
                )
        cdef const double[:, ::1] products = columns @ self.columns.T
        with nogil:
            for h in range(self.products.shape[0]):
                for i in range(places.shape[0]):
                    self.products[h, places[i]] = products[i, h]
            for i in range(places.shape[0]):
                k = places[i]
                memcpy(
                    &self.products[k, 0], &products[i, 0],
                    products.shape[1] * sizeof(double),
                )
                self.seat(k, newcomers[i])

    cdef void seat(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t row, m = self.solver.n_rows, first = self.solver.n_coefs
        cdef Py_ssize_t i
        cdef double total, scale = 0
        self._members[k], self.diagonal[k] = j, self.products[k, k]
        self.solver.lower[k], self.solver.upper[k] = self.box[1, j], self.box[2, j]
        self.solver.norm[k] = sqrt(self.diagonal[k])
        if self.diagonal[k] > 0:
            self.solver.priority[k] = 1 / self.solver.norm[k]
        for row in range(m):
            self.own_rows[row, k] = self.rows[row, j]
            scale = max(scale, fabs(self.rows[row, j]))
            total = 0
            for i in range(m):  # the slacks' entries are the inverse of the basis
                total -= self.solver.tableau.entries[row, first + i] * self.rows[i, j]
            self.solver.tableau.entries[row, k] = total
        if m > 0:
            self.solver.tableau.scales[k] = scale

    def minimize(self, const double[::1] product, theta, double lam, double noise):
        """Solve from the residual `theta`, whose `product` with all columns is given.

        Returns the new residual, the members' coefficients and the multipliers.
        """
        thetas, values = self.follow(product, theta, np.array([lam]), noise)
        return thetas[0], values[0], self.solver.result()[2]

    def follow(
        self, const double[::1] product, const double[::1] theta,
        const double[::1] lams, double noise,
    ):
        """As `minimize`, at each strength in turn: the residuals and coefficients."""
        cdef Py_ssize_t i, k, width = self.solver.n_coefs, n = theta.shape[0]
        result = np.empty((lams.shape[0], n)), np.empty((lams.shape[0], width))
        cdef double[:, ::1] thetas = result[0], values = result[1]
        cdef const double* last = &theta[0]
        with nogil:
            for k in range(width):
                self.solver.gradient[k] = -product[self._members[k]]
                self.solver.noise[k] = noise * self.solver.norm[k] / 2
            for i in range(lams.shape[0]):
                memcpy(&thetas[i, 0], last, n * sizeof(double))
                self.descend(lams[i], &thetas[i, 0])
                last = &thetas[i, 0]
                memcpy(&values[i, 0], self.solver.x, width * sizeof(double))
        return result

    cdef int descend(self, double lam, double* residual) except -1 nogil:
        cdef Py_ssize_t k, width = self.solver.n_coefs, limit = 1000 + 50 * width
        cdef Py_ssize_t steps = min(<Py_ssize_t>(WORK_PER_CALL / width / width), limit)
        for k in range(width):
            self.solver.lam[k] = lam * self.box[0, self._members[k]]
        self.solver.begin()
        while not self.solver.iterate(steps + 1) and self.solver.n_steps < limit:
            with gil:
                PyErr_CheckSignals()
        for k in range(width):
            if self.solver.moved[k] != 0:
                simd.axpy(
                    self._columns.shape[1], -self.solver.moved[k], &self._columns[k, 0],
                    residual,
                )
        return 0
