"""Least squares on a subset of unit columns, and the best ways to change the subset.

With ``H`` the inverse of the members' Gram matrix, ``W`` the regressions of all columns
on the members, ``d`` their squared residuals and ``c`` the correlations with the fit's
residual, taking out member ``i`` costs ``w_i**2 / (2 H_ii)`` and leaves::

    c_j + W_ij w_i / H_ii        d_j + W_ij**2 / H_ii

Column ``j`` then gains the greatest ``c t - d t**2 / 2`` over its bounds. That rates
every swap in O(k p). Where members rest on bounds, their correlations are multipliers,
and the same formulas bound the gain from above. The most promising moves are then
solved exactly, within all bounds, until no promise beats the best result.
"""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs
from libc.string cimport memcpy

from ..._engine.inner.active_set cimport ActiveSet
from ..._linalg.gram cimport Gram
from ..._linalg.simd.loops cimport simd

import numpy as np

cdef enum:
    SHORTLIST = 64
    NONE = -1

cdef double RIDGE = 1e-12  # keeps H finite; it touches the ratings, never the fits
cdef double MOST_WEAR = 1e8


cdef struct Move:
    Py_ssize_t leaving  # a member's position
    Py_ssize_t entering  # a column
    double gain


@cython.final
cdef class Regressions:
    """``H``, ``W`` and ``d``, kept up to date by rank-one changes."""

    cdef Py_ssize_t size, width
    cdef double wear  # how much the changes so far have magnified rounding errors
    cdef Py_ssize_t[::1] members
    cdef double[:, ::1] products, inverse, weights
    cdef double[::1] squares

    def __init__(self, Py_ssize_t capacity, Py_ssize_t width):
        self.width, self.members = width, np.zeros(capacity + 1, dtype=np.intp)
        self.products, self.weights = np.empty((2, capacity, width))
        self.inverse = np.empty((capacity, capacity))
        self.squares = np.full(width, 1 + RIDGE)

    cdef void append(self, Py_ssize_t j, const double* products) noexcept nogil:
        self.members[self.size] = j
        memcpy(&self.products[self.size, 0], products, self.width * sizeof(double))
        self.sweep_in()

    cdef void sweep_in(self) noexcept nogil:
        cdef Py_ssize_t i, h, m = self.size, j = self.members[m]
        cdef double share, pivot = max(self.squares[j], RIDGE)
        cdef double* row = &self.weights[m, 0]
        memcpy(row, &self.products[m, 0], self.width * sizeof(double))
        for i in range(m):
            simd.axpy(self.width, -self.products[i, j], &self.weights[i, 0], row)
            share = -self.weights[i, j] / pivot
            self.inverse[i, m] = self.inverse[m, i] = share
            for h in range(m):
                self.inverse[i, h] -= share * self.weights[h, j]
        self.inverse[m, m] = share = 1 / pivot
        for h in range(self.width):
            self.squares[h] -= share * row[h] * row[h]
            row[h] *= share
        for i in range(m):
            simd.axpy(self.width, -self.weights[i, j], row, &self.weights[i, 0])
        self.size += 1

    cdef void remove(self, Py_ssize_t place) noexcept nogil:
        """Take out a member, and give its position to the last one."""
        cdef Py_ssize_t i, m = self.size
        cdef double share, unit = 1 / self.inverse[place, place]
        cdef double* row = &self.weights[place, 0]
        self.wear += fabs(self.inverse[place, place])
        for i in range(self.width):
            self.squares[i] += unit * row[i] * row[i]
        for i in range(m):
            if i != place:
                share = -unit * self.inverse[i, place]
                simd.axpy(self.width, share, row, &self.weights[i, 0])
                simd.axpy(m, share, &self.inverse[place, 0], &self.inverse[i, 0])
        self.size -= 1
        if place < self.size:
            self.relocate(self.size, place)
        if not self.wear < MOST_WEAR:
            self.rebuild()

    cdef void relocate(self, Py_ssize_t last, Py_ssize_t place) noexcept nogil:
        cdef Py_ssize_t i, length = self.width * sizeof(double)
        self.members[place] = self.members[last]
        memcpy(&self.products[place, 0], &self.products[last, 0], length)
        memcpy(&self.weights[place, 0], &self.weights[last, 0], length)
        for i in range(last):
            self.inverse[place, i] = self.inverse[i, place] = self.inverse[i, last]
        self.inverse[place, place] = self.inverse[last, last]

    cdef void rebuild(self) noexcept nogil:
        cdef Py_ssize_t count = self.size
        self.size, self.wear = 0, 0
        self.squares[:] = 1 + RIDGE
        while self.size < count:
            self.sweep_in()


@cython.final
cdef class Subset:
    """The fit of a target of unit length, given its products with the columns.

    A column with a non-zero entry in `is_closed` is never proposed.
    """

    cdef Regressions table
    cdef ActiveSet solver
    cdef const double[::1] target, lower, upper
    cdef double[::1] coef, corr, step
    cdef double[:, ::1] local  # the Gram matrix of the members and a newcomer
    cdef const unsigned char[::1] is_closed
    cdef Move[SHORTLIST] moves
    cdef Py_ssize_t n_moves
    cdef readonly double loss

    def __init__(self, target, lower, upper, is_closed, Py_ssize_t capacity):
        self.table = Regressions(capacity, len(target))
        self.target, self.lower, self.upper = target, lower, upper
        self.is_closed, self.corr, self.loss = is_closed, target.copy(), 0.5
        self.coef, self.step = np.zeros((2, capacity + 1))
        local, zeros = np.eye(capacity + 1), np.zeros(capacity + 1)
        self.local, no_rows = local, np.empty((0, capacity + 1))
        self.solver = ActiveSet(
            Gram.whole(local), no_rows, zeros, zeros, zeros, capacity + 1
        )

    def members(self):
        return [self.table.members[i] for i in range(self.table.size)]

    def coefs(self):
        return [self.coef[i] for i in range(self.table.size)]

    def nearly_dependent(self):
        """The columns so near the span of (other) members that ratings lack digits."""
        squares, m = np.array(self.table.squares), self.table.size
        squares[self.members()] = 1 / np.diagonal(self.table.inverse)[:m]
        return np.flatnonzero(squares < 1e4 * RIDGE)

    def best_move(self, bint swaps):
        """The best addition or swap, as a position and a column. -1 stands for none."""
        cdef Py_ssize_t i
        cdef Move best = Move(NONE, NONE, 1e-10 * max(self.loss, 0) + 1e-28)
        cdef double gain
        with nogil:
            self.n_moves = 0
            if not swaps:
                self.rate(NONE, best.gain)
            for i in range(self.table.size if swaps else 0):
                if self.lower[self.table.members[i]] <= 0:
                    if self.upper[self.table.members[i]] >= 0:
                        self.rate(i, best.gain)
            for i in range(self.n_moves):
                if self.moves[i].gain <= best.gain * (1 + 1e-7):
                    break
                gain = self.solve(self.moves[i].leaving, self.moves[i].entering)
                if gain > best.gain:
                    best = Move(self.moves[i].leaving, self.moves[i].entering, gain)
        return best.leaving, best.entering

    def change(
        self, Py_ssize_t leaving, Py_ssize_t entering, const double[::1] products
    ):
        """Make a move and refit. Members that end at zero leave too."""
        cdef Py_ssize_t i, m = self.table.size
        cdef double newcomer
        with nogil:
            self.solve(leaving, entering)
            newcomer = self.solver.x[m]
            for i in range(m - 1, -1, -1):
                self.coef[i] = self.solver.x[i]
                if self.coef[i] == 0:
                    self.table.remove(i)
                    self.coef[i] = self.coef[self.table.size]
            if newcomer != 0:
                self.coef[self.table.size] = newcomer
                self.table.append(entering, &products[0])
            self.measure()

    cdef void measure(self) noexcept nogil:
        cdef Py_ssize_t i, j, width = self.table.width
        memcpy(&self.corr[0], &self.target[0], width * sizeof(double))
        for i in range(self.table.size):
            simd.axpy(width, -self.coef[i], &self.table.products[i, 0], &self.corr[0])
        self.loss = 0.5
        for i in range(self.table.size):
            j = self.table.members[i]
            self.loss -= self.coef[i] * (self.target[j] + self.corr[j]) / 2

    cdef void rate(self, Py_ssize_t leaving, double least) noexcept nogil:
        """Shortlist the columns that promise to gain more than `least` in a place."""
        cdef Py_ssize_t j
        cdef const double* corr = &self.corr[0]
        cdef const double* squares = &self.table.squares[0]
        cdef const double* row = corr
        cdef double c, d, t, w = 0, unit = 0, cost = 0, bar
        if leaving != NONE:
            row, w = &self.table.weights[leaving, 0], self.coef[leaving]
            unit = 1 / self.table.inverse[leaving, leaving]
            cost = w * (w * unit / 2 + corr[self.table.members[leaving]])
        bar = cost + self.bar(least)
        for j in range(self.table.width):
            c = corr[j] + w * unit * row[j]
            d = squares[j] + unit * row[j] * row[j]
            if c * c > 2 * bar * d and not self.is_closed[j]:
                d = max(d, RIDGE)
                t = min(max(c / d, self.lower[j]), self.upper[j])
                if t * (c - d * t / 2) > bar and not self.has(j):
                    self.shortlist(Move(leaving, j, t * (c - d * t / 2) - cost))
                    bar = cost + self.bar(least)

    cdef bint has(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t i
        if self.table.squares[j] > 1e-3:  # a member has no residual
            return False
        for i in range(self.table.size):
            if self.table.members[i] == j:
                return True
        return False

    cdef inline double bar(self, double least) noexcept nogil:
        return self.moves[SHORTLIST - 1].gain if self.n_moves == SHORTLIST else least

    cdef void shortlist(self, Move move) noexcept nogil:
        self.n_moves = min(self.n_moves + 1, SHORTLIST)
        cdef Py_ssize_t place = self.n_moves - 1
        while place > 0 and self.moves[place - 1].gain < move.gain:
            self.moves[place] = self.moves[place - 1]
            place -= 1
        self.moves[place] = move

    cdef double solve(self, Py_ssize_t leaving, Py_ssize_t entering) noexcept nogil:
        """Leave the fit after a move in the solver, and return the certain gain."""
        cdef Py_ssize_t i, count = self.pose(leaving, entering)
        cdef double size = 1, length = 0, gain = 0
        for i in range(count):
            self.step[i] = self.solver.x[i] - self.coef[i]
            size += fabs(self.coef[i])
        self.solver.start()
        for i in range(count):
            self.solver.gradient[i] = -self.descent(i, count, 1)
            self.solver.roundoff[i] = 4 * DBL_EPSILON * size
        self.solver.begin()
        self.solver.iterate(1000 + 50 * count)
        for i in range(count):
            self.step[i] = self.solver.x[i] - self.coef[i]
            length += fabs(self.step[i])
        for i in range(count):
            gain += self.step[i] * self.descent(i, count, 0.5)
        return gain - 32 * DBL_EPSILON * length * (size + length)

    cdef double descent(
        self, Py_ssize_t i, Py_ssize_t count, double share
    ) noexcept nogil:
        """A member's correlation, `share` of the way along `step`."""
        cdef double change = simd.dot(count, &self.local[i, 0], &self.step[0])
        return self.corr[self.table.members[i]] - share * change

    cdef Py_ssize_t pose(self, Py_ssize_t leaving, Py_ssize_t entering) noexcept nogil:
        """Give the solver the members and the newcomer; other places stay at zero."""
        cdef Py_ssize_t i, h, j, m = self.table.size, count = m + (entering != NONE)
        self.table.members[m], self.coef[m] = entering, 0
        for i in range(self.local.shape[0]):
            self.solver.x[i] = self.solver.lower[i] = self.solver.upper[i] = 0
            self.solver.gradient[i] = 0
        for i in range(count):
            j = self.table.members[i]
            for h in range(i):
                self.local[i, h] = self.local[h, i] = self.table.products[h, j]
            if i != leaving:
                self.solver.lower[i] = self.lower[j]
                self.solver.upper[i] = self.upper[j]
                self.solver.x[i] = min(max(self.coef[i], self.lower[j]), self.upper[j])
        return count
