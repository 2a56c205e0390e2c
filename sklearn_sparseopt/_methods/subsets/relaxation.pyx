"""The perspective relaxation of ``constant - b'w + w'Q w / 2 + sum_j h_j(w_j)``.

Here ``h_j`` is a ridge term within bounds, and perhaps ``a'w = total``. For any ``v``
and multiplier ``nu``, let ``c = b - Q v - nu a``, and call ``h_j*(c_j)`` a column's
*gain*. No subset does better than::

    constant - v'Q v / 2 - nu * total - (the sum of its columns' gains)

So any ``v`` gives a true bound. Coordinate descent finds a good one, with the limit on
the non-zeros replaced by a price for each, and that penalty by its convex envelope
(Hazimeh, Mazumder and Saab, "Sparse regression at scale: branch-and-bound rooted in
first-order optimization").
"""
cimport cython
from libc.math cimport INFINITY, fabs, sqrt

import numpy as np

cdef double ROUNDOFF = 1e-14
cdef Py_ssize_t BATCH = 48, MANY = 500


@cython.final
cdef class Relaxation:
    """`rows_of` gives rows of ``Q``, of which `capacity` are kept at a time.

    ``Q`` includes ``a a'``, as in an augmented Lagrangian.
    """

    def __init__(self, problem, rows_of, diagonal, ridges, Py_ssize_t capacity):
        cdef Py_ssize_t size = len(diagonal)
        self.rows_of, self.rows = rows_of, np.empty((capacity, size))
        self.slots, self.movers = np.full((2, size), -1, dtype=np.intp)
        self.owners = np.full(capacity, -1, dtype=np.intp)
        self.target, self.diagonal, self.ridges = problem.target, diagonal, ridges
        self.lower, self.upper = problem.lower, problem.upper
        self.constant = problem.constant
        self.normal, self.total = problem.normal, problem.total
        self.coef, self.corr, self.gains = np.zeros((3, size))
        self.is_chosen = np.zeros(size, dtype=np.uint8)

    cdef int fetch(self, const Py_ssize_t* columns, Py_ssize_t count) except -1 nogil:
        """The first of these rows that are missing, in one pass over the samples."""
        cdef Py_ssize_t i, slot, capacity = self.rows.shape[0]
        with gil:
            wanted = [columns[i] for i in range(count) if self.slots[columns[i]] < 0]
            wanted = wanted[:min(BATCH, capacity)]
            for j, row in zip(wanted, self.rows_of(wanted)):
                slot = self.n_fetched % capacity
                if self.owners[slot] >= 0:
                    self.slots[self.owners[slot]] = -1
                np.asarray(self.rows)[slot] = row
                self.owners[slot], self.slots[j] = j, slot
                self.n_fetched += 1
        self.work += 1e6
        return 0

    cdef const double* row(
        self, const Py_ssize_t* columns, Py_ssize_t count
    ) except NULL nogil:
        """That of the first column, until the next call. The others may come next."""
        if self.slots[columns[0]] < 0:
            self.fetch(columns, count)
        return &self.rows[self.slots[columns[0]], 0]

    cdef double measure(
        self, const Py_ssize_t* live, Py_ssize_t count
    ) except? -1 nogil:
        """The bound, before the gains of the `live` columns, which are also found.

        Those that are in use or could enter become the ones to sweep.
        """
        cdef Py_ssize_t i, k, j
        cdef const double* row
        cdef double* corr = &self.corr[0]
        cdef double w, length = 1, square = 0, best = 0, nu = self.duals.multiplier
        for k in range(count):
            corr[live[k]] = self.target[live[k]]
        for i in range(count):
            w = self.coef[live[i]]
            if w != 0:
                row, length = self.row(live + i, 1), length + fabs(w)
                self.work += count
                for k in range(count):
                    corr[live[k]] -= w * row[live[k]]
        self.n_movers = 0
        for k in range(count):
            j = live[k]
            square += self.coef[j] * (self.target[j] - corr[j])
            corr[j] -= nu * self.normal[j]
            self.gains[j] = gain(corr[j], self.ridges[j], self.lower[j], self.upper[j])
            if self.coef[j] == 0 and not self.is_chosen[j]:
                best = max(best, self.gains[j])
        # Each newcomer costs a row, and a few strong ones silence many weak ones.
        best = max(self.duals.price, best / 2 if count > MANY else 0)
        for k in range(count):
            j = live[k]
            if self.coef[j] != 0 or self.is_chosen[j] or self.gains[j] > best:
                self.movers[self.n_movers] = j
                self.n_movers += 1
        return self.constant - square / 2 - nu * self.total - ROUNDOFF * length * length

    cdef double knee(self, Py_ssize_t j, double side) noexcept nogil:
        """The size at which a coefficient of this sign takes a whole place."""
        cdef double limit = self.upper[j] if side > 0 else -self.lower[j]
        if self.ridges[j] * limit * limit > 2 * self.duals.price:
            return sqrt(2 * self.duals.price / self.ridges[j])
        return limit

    cdef int sweep(self) except -1 nogil:
        cdef Py_ssize_t i, k, j
        cdef const double* row
        cdef double pull, w, knee, excess, change, error = -self.total
        for i in range(self.n_movers):
            j = self.movers[i]
            pull = self.corr[j] + self.diagonal[j] * self.coef[j]
            w = pull / (self.diagonal[j] + self.ridges[j])
            w = min(max(w, self.lower[j]), self.upper[j])
            if w != 0 and not self.is_chosen[j]:
                knee = self.knee(j, pull)
                excess = fabs(pull) - self.ridges[j] * knee / 2
                excess -= self.duals.price / knee
                if excess < knee * self.diagonal[j]:
                    w = (1 if pull > 0 else -1) * max(excess, 0) / self.diagonal[j]
            change, self.coef[j] = w - self.coef[j], w
            error += self.normal[j] * w
            if change != 0:
                row = self.row(&self.movers[i], self.n_movers - i)
                self.work += self.n_movers
                for k in range(self.n_movers):
                    self.corr[self.movers[k]] -= change * row[self.movers[k]]
        change = error / 2
        self.duals.multiplier += change
        for k in range(self.n_movers if change else 0):
            self.corr[self.movers[k]] -= change * self.normal[self.movers[k]]
        return 0

    cdef double places_used(self, double* value) noexcept nogil:
        """By the open columns. The objective at their shares goes to `value`."""
        cdef Py_ssize_t k, j
        cdef double w, share, used = 0
        value[0] = self.constant - self.duals.multiplier * self.total
        for k in range(self.n_movers):
            j = self.movers[k]
            w, share = self.coef[j], 1
            if w != 0 and not self.is_chosen[j]:
                share = min(fabs(w) / self.knee(j, w), 1)
                used += share
            value[0] -= w * (
                self.target[j] + self.corr[j] - self.duals.multiplier * self.normal[j]
                - self.ridges[j] * w / share
            ) / 2
        return used


cdef inline double gain(
    double corr, double ridge, double lower, double upper
) noexcept nogil:
    cdef double w = corr / ridge if ridge else (INFINITY if corr > 0 else -INFINITY)
    w = min(max(w, lower), upper)
    return w * (corr - ridge * w / 2)
