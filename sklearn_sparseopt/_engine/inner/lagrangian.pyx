"""The augmented Lagrangian, by which sweeps come to meet the constraints.

In place of row ``i``, with the value ``v = C_i x`` and the multiplier ``nu``, a sweep
minimises::

    force * (v - limit) - (force - nu)**2 / (2 rho)

Here ``force = rho * (z - clip(z, lower, upper))`` for ``z = v + nu / rho``, capped at a
soft row's charge, and ``limit`` is the one that it pushes against. That term is smooth,
and its slope in ``v`` is the *force*.

After each sweep the forces become the multipliers. See Boyd, Parikh, Chu, Peleato and
Eckstein, "Distributed optimization and statistical learning via the alternating
direction method of multipliers".

The *stiffness* ``rho`` is set against how far a unit force would move the row's value
if each variable responded alone. It is twice the inverse of that response, so that
each exact minimisation would cut the multiplier's error to a third. A stiffer row ties
its variables together, and cyclic sweeps then crawl.
"""
cimport cython
from libc.math cimport sqrt
from libc.string cimport memset

from ..penalty.penalty cimport clip

import numpy as np

cdef double FIRMNESS = 2
cdef double STICKINESS = 3  # a smaller change does not repay new block matrices


@cython.final
cdef class Lagrangian:
    def __init__(self, WorkingSet working):
        self.working, self.constraints, self.boost = working, working.constraints, 1
        self.n_rows = self.constraints.n_rows
        self.memory = np.zeros((3, self.n_rows + 1))
        self.stiffness, self.forces = &self.memory[0, 0], &self.memory[1, 0]
        self.spread = &self.memory[2, 0]

    cdef void measure(self, const double* x, double* values) noexcept nogil:
        """Write the rows' values, ``C x``."""
        cdef Py_ssize_t k
        memset(values, 0, self.n_rows * sizeof(double))
        for k in range(self.working.width if self.n_rows else 0):
            self.constraints.add(self.working.variables[k], x[k], values)

    cdef bint choose_stiffness(self, const double* responses) noexcept nogil:
        """From how far a unit force moves each member. Says if any row's changed."""
        cdef Py_ssize_t i, j, k, entry
        cdef const Py_ssize_t* starts = &self.constraints.starts[0]
        cdef double* totals = self.spread
        cdef double best
        cdef bint has_changed = False
        for k in range(self.working.width):
            j = self.working.variables[k]
            for entry in range(starts[j], starts[j + 1]):
                i = self.constraints.rows[entry]
                totals[i] += self.constraints.data[entry] ** 2 * responses[k]
        for i in range(self.n_rows):
            best = self.boost * FIRMNESS / totals[i] if totals[i] > 0 else 1
            if not best / STICKINESS < self.stiffness[i] < best * STICKINESS:
                self.stiffness[i], has_changed = best, True
            totals[i] = 0
        return has_changed

    cdef void add_gram(
        self, Py_ssize_t first, Py_ssize_t count, double* matrix
    ) noexcept nogil:
        """Add ``C' diag(rho) C``, on some slots, to a full matrix."""
        cdef Py_ssize_t a, b, i, entry, begin, stop
        cdef const Py_ssize_t* variables = &self.working.variables[first]
        for a in range(count if self.n_rows else 0):
            begin = self.constraints.starts[variables[a]]
            stop = self.constraints.starts[variables[a] + 1]
            for entry in range(begin, stop):
                i = self.constraints.rows[entry]
                self.spread[i] += self.stiffness[i] * self.constraints.data[entry]
            for b in range(count):
                matrix[b] += self.constraints.correlate(variables[b], self.spread)
            for entry in range(begin, stop):
                self.spread[self.constraints.rows[entry]] = 0
            matrix += count

    cdef inline double force(
        self, Py_ssize_t i, double value, double nu
    ) noexcept nogil:
        cdef double above = nu + self.stiffness[i] * (value - self.constraints.upper[i])
        cdef double below = nu + self.stiffness[i] * (value - self.constraints.lower[i])
        cdef double charge = self.constraints.charge(i, self.working.penalty.lam)
        return clip(max(above, 0) + min(below, 0), -charge, charge)

    cdef void open(
        self, const double* values, const double* multipliers
    ) noexcept nogil:
        """Find the forces, before a sweep."""
        cdef Py_ssize_t i
        for i in range(self.n_rows):
            self.forces[i] = self.force(i, values[i], multipliers[i])

    cdef void subtract(
        self, const double* forces, Py_ssize_t first, Py_ssize_t count, double* corr
    ) noexcept nogil:
        """Take ``C' forces`` from the products of some slots."""
        cdef Py_ssize_t k
        cdef const Py_ssize_t* variables = &self.working.variables[first]
        for k in range(count if self.n_rows else 0):
            corr[k] -= self.constraints.correlate(variables[k], forces)

    cdef void add(
        self, Py_ssize_t first, Py_ssize_t count, const double* moves, double* values,
        const double* multipliers,
    ) noexcept nogil:
        """Let the rows' values and forces follow a move of some slots."""
        cdef Py_ssize_t i, j, k, entry
        cdef const Py_ssize_t* starts = &self.constraints.starts[0]
        for k in range(count):
            j = self.working.variables[first + k]
            for entry in range(starts[j], starts[j + 1]):
                i = self.constraints.rows[entry]
                values[i] += self.constraints.data[entry] * moves[k]
                self.forces[i] = self.force(i, values[i], multipliers[i])

    cdef void update(self, double* multipliers, double* moves) noexcept nogil:
        """Make the forces the multipliers, and add the changes to `moves`.

        Divided by ``sqrt(rho)``, a change has the units of a move of the predictor.
        """
        cdef Py_ssize_t i
        for i in range(self.n_rows):
            moves[i] += (self.forces[i] - multipliers[i]) / sqrt(self.stiffness[i])
            multipliers[i] = self.forces[i]

    cdef double value(
        self, const double* values, const double* multipliers
    ) noexcept nogil:
        """The sum of the rows' terms."""
        cdef Py_ssize_t i
        cdef double force, nu, total = 0
        for i in range(self.n_rows):
            nu = multipliers[i]
            force = self.force(i, values[i], nu)
            total -= (force - nu) ** 2 / (2 * self.stiffness[i])
            if force > 0:
                total += force * (values[i] - self.constraints.upper[i])
            elif force < 0:
                total += force * (values[i] - self.constraints.lower[i])
        return total
