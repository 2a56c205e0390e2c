"""The loop that writes each of many targets as a sparse combination of points.

For a target ``x`` and points ``P`` (in rows) it solves::

    minimise    |x - P'c|**2 / 2 + lam |c|_1 + ridge |c|**2 / 2
    subject to  sum(c) = 1 if affine, c >= 0 if positive, c = 0 on an excluded point

by the active-set method, cut down for very many tiny problems. A pass over all points
names a few candidates, which enter one by one and push out members that reach zero.
The members' system is held as an explicit inverse, since at this size triangular solves
wait on each other while products do not. That is less stable, so each pass refines the
solution, and a target that ends above its duality gap is left to the general solver.
"""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy

from ..._engine.verdicts cimport Verdict, meets, negligible, no_verdict
from ..._linalg.inverse cimport LANES, Inverse, aligned_zeros, padded
from ..._linalg.simd.loops cimport simd

import numpy as np

# Once the best candidate is this far behind the first, a new pass finds better ones.
cdef double WORTHWHILE = 0.15


@cython.final
cdef class BatchLasso:
    """`shared` is the points' Gram matrix or empty; `transposed` is ``P'`` or empty.

    If affine, the first position of the system belongs to the constraint's multiplier.
    """

    cdef const double[:, ::1] points, transposed, shared
    cdef const double[::1] squares
    cdef double lam, ridge, tol
    cdef double mirror  # 1 if a coefficient may be negative, else 0
    cdef Py_ssize_t first, capacity, excluded
    cdef Inverse inverse
    cdef Py_ssize_t[::1] members
    cdef double[::1] x, signs, column, solved, residual, corr, priority
    cdef double[:, ::1] block  # products of the members with the candidates
    cdef double[:, ::1] gathered  # the candidates' coordinates
    cdef Py_ssize_t[LANES] candidates
    cdef double[LANES] at_zero, preference  # correlations at x = 0, and priorities

    def __init__(
        self, points, transposed, shared, squares, double lam, double ridge,
        bint affine, double tol, Py_ssize_t capacity, bint positive=False,
    ):
        self.points, self.transposed, self.shared = points, transposed, shared
        self.squares, self.lam, self.ridge = squares, lam, ridge
        self.first, self.tol, self.capacity = affine, tol, capacity + affine
        self.inverse, self.mirror = Inverse(self.capacity), not positive
        stride, (n, d) = self.inverse.stride, points.shape
        self.members = np.zeros(stride, dtype=np.intp)
        self.x, self.signs, self.column, self.solved = np.zeros((4, stride))
        self.corr, self.priority = np.zeros((2, padded(n, LANES)))
        self.residual, self.gathered = np.empty(d), aligned_zeros(d, LANES)
        self.block = aligned_zeros(stride, LANES)
        self.block[0, :] = 1

    def encode(
        self, const double[:, ::1] targets, const double[:, ::1] products,
        const Py_ssize_t[::1] excluded,
    ):
        """Each target's members, coefficients, verdict and number of members.

        `products` is ``targets @ P'``, and is read only beside a shared Gram matrix.
        `excluded` is -1 where no point is.
        """
        cdef Py_ssize_t t, k, n = targets.shape[0], width = self.capacity - self.first
        places = np.zeros((n, width), np.intp), np.zeros(n, np.intp)
        numbers = np.zeros((n, width)), np.empty((n, 5))
        cdef Py_ssize_t[:, ::1] members = places[0]
        cdef Py_ssize_t[::1] counts = places[1]
        cdef double[:, ::1] coefs = numbers[0], verdicts = numbers[1]
        with nogil:
            for t in range(n):
                self.excluded = excluded[t]
                (<Verdict*>&verdicts[t, 0])[0] = self.solve(
                    &targets[t, 0], &products[t, 0] if self.shared.shape[0] else NULL
                )
                counts[t] = self.inverse.size - self.first
                for k in range(counts[t]):
                    members[t, k] = self.members[self.first + k]
                    coefs[t, k] = self.x[self.first + k]
        return places[0], *numbers, places[1]

    def regress(self, const double[:, ::1] targets, const double[:, ::1] products):
        """Rows of dense coefficients, of multipliers and of verdicts."""
        cdef Py_ssize_t t, k, n = targets.shape[0]
        result = np.zeros((n, self.points.shape[0])), np.zeros((n, 1)), np.empty((n, 5))
        cdef double[:, ::1] coefs = result[0], multipliers = result[1]
        cdef double[:, ::1] verdicts = result[2]
        cdef Verdict* found = <Verdict*>&verdicts[0, 0]
        self.excluded = -1
        with nogil:
            for t in range(n):
                found[t] = self.solve(&targets[t, 0], &products[t, 0])
                if found[t].gap < INFINITY:
                    multipliers[t, 0] = self.multiplier()
                    for k in range(self.first, self.inverse.size):
                        coefs[t, self.members[k]] = self.x[k]
        return result[0], result[1][:, :self.first], result[2]

    cdef inline double size_of(self, double corr) noexcept nogil:
        """Of a correlation, on a side to which its coefficient may move."""
        return max(corr, -self.mirror * corr)

    cdef Verdict solve(
        self, const double* target, const double* products
    ) noexcept nogil:
        cdef Verdict found
        cdef double square = simd.dot(self.points.shape[1], target, target)
        cdef double slack = self.lam * self.tol / 4 + 8 * DBL_EPSILON * square
        cdef Py_ssize_t _, idle = 0, entered
        self.set_out(target, products, square)
        for _ in range(100 + 20 * self.capacity):
            self.measure(target, products)
            if not self.choose_candidates(slack):
                found = self.certify(target, sqrt(square))
                if meets(found, self.tol):
                    return found
            self.load_candidates()
            self.refine()
            entered = self.admit_candidates(slack)
            idle += entered == 0
            if entered < 0 or idle > 6:
                break
        return no_verdict()

    cdef void set_out(
        self, const double* target, const double* products, double square
    ) noexcept nogil:
        """Start from nothing or, if affine, from the nearest point."""
        cdef Py_ssize_t j, nearest = 0
        cdef double distance, least = INFINITY
        self.inverse.clear()
        self.x[0] = 0
        self.measure(target, products)
        for j in range(self.points.shape[0]):
            distance = self.squares[j] + square - 2 * (
                self.corr[j] if self.first else fabs(self.corr[j])
            )
            # A near point upsets the others' coefficients less, so it gets further.
            self.priority[j] = 1 / sqrt(max(distance, 1e-6 * square) + 1e-300)
            distance = self.squares[j] - 2 * self.corr[j]
            if distance < least and j != self.excluded:
                least, nearest = distance, j
        if self.first:
            distance = self.squares[nearest] + self.ridge
            self.inverse.entries[0, 0], self.inverse.size = -distance, 2
            self.inverse.entries[0, 1] = self.inverse.entries[1, 0] = 1
            self.members[1], self.x[1], self.signs[1] = nearest, 1, 1
            self.x[0] = self.corr[nearest] - distance - self.lam

    cdef void measure(
        self, const double* target, const double* products
    ) noexcept nogil:
        """Find each point's correlation with the residual, less the multiplier."""
        cdef Py_ssize_t n = self.points.shape[0]
        cdef double* corr = &self.corr[0]
        if products:
            self.mix(self.shared, corr)
            simd.subtract_from(n, products, self.multiplier(), corr)
        else:
            self.find_residual(target)
            simd.combine(
                self.points.shape[1], &self.residual[0], &self.transposed[0, 0], NULL,
                n, n, corr,
            )
            simd.shift(n, -self.multiplier(), corr)
        if self.excluded >= 0:
            corr[self.excluded] = 0

    cdef inline double multiplier(self) noexcept nogil:
        return self.x[0] if self.first else 0

    cdef void mix(self, const double[:, ::1] rows, double* out) noexcept nogil:
        """The members' rows, weighted by their coefficients."""
        simd.combine(
            max(self.inverse.size - self.first, 0), &self.x[self.first], &rows[0, 0],
            &self.members[self.first], rows.shape[1], rows.shape[1], out,
        )

    cdef void find_residual(self, const double* target) noexcept nogil:
        self.mix(self.points, &self.residual[0])
        simd.subtract_from(self.points.shape[1], target, 0, &self.residual[0])

    cdef bint choose_candidates(self, double slack) noexcept nogil:
        """Take the worst violator of each lane, and say if there is one at all."""
        cdef Py_ssize_t i, k, j
        cdef bint any_violator = False
        for i in range(self.first, self.inverse.size):
            j = self.members[i]
            self.column[i] = self.corr[j] - self.lam * self.signs[i]
            self.column[i] -= self.ridge * self.x[i]
            self.solved[i], self.corr[j] = self.corr[j], 0
        simd.worst_of_lanes(
            self.corr.shape[0], &self.corr[0], self.mirror, self.lam + slack,
            &self.priority[0], self.candidates,
        )
        for i in range(self.first, self.inverse.size):
            self.corr[self.members[i]] = self.solved[i]
        for k in range(LANES):
            j = self.candidates[k]
            any_violator |= j >= 0
            self.preference[k] = self.priority[j] if j >= 0 else 0
            self.candidates[k] = max(j, 0)
        return any_violator

    cdef void load_candidates(self) noexcept nogil:
        cdef Py_ssize_t i, k
        if not self.shared.shape[0]:
            for k in range(LANES):
                for i in range(self.points.shape[1]):
                    self.gathered[i, k] = self.points[self.candidates[k], i]
        for i in range(self.first, self.inverse.size):
            self.fill_block(i)
        self.explain(self.at_zero)
        for k in range(LANES):
            self.at_zero[k] += self.corr[self.candidates[k]]

    cdef inline void fill_block(self, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t k
        cdef const double* row
        cdef double* out = &self.block[i, 0]
        if self.shared.shape[0]:
            row = &self.shared[self.members[i], 0]
            for k in range(LANES):
                out[k] = row[self.candidates[k]]
        else:
            simd.combine(
                self.points.shape[1], &self.points[self.members[i], 0],
                &self.gathered[0, 0], NULL, LANES, LANES, out,
            )

    cdef inline void explain(self, double* out) noexcept nogil:
        """The part of the candidates' correlations that the members account for."""
        simd.combine(
            self.inverse.size, &self.x[0], &self.block[0, 0], NULL, LANES, LANES, out
        )

    cdef void refine(self) noexcept nogil:
        """Undo the members' errors, which `choose_candidates` left in `column`."""
        cdef Py_ssize_t i
        if self.first:
            self.column[0] = 1
            for i in range(1, self.inverse.size):
                self.column[0] -= self.x[i]
        self.inverse.solve(&self.column[0], &self.solved[0])
        simd.axpy(self.inverse.size, 1, &self.solved[0], &self.x[0])

    cdef Py_ssize_t admit_candidates(self, double slack) noexcept nogil:
        """The number that entered, or -1 on a breakdown or a lack of room."""
        cdef Py_ssize_t k, best, count
        cdef double[LANES] explained
        cdef double merit, highest, worthwhile = 0
        for count in range(LANES):
            self.explain(explained)
            highest, best = worthwhile, -1
            for k in range(LANES):
                merit = self.size_of(self.at_zero[k] - explained[k]) - self.lam - slack
                if merit * self.preference[k] > highest:
                    highest, best = merit * self.preference[k], k
            if best < 0:
                return count
            if not self.admit(best, self.at_zero[best] - explained[best]):
                return -1
            worthwhile = worthwhile or WORTHWHILE * highest
        return LANES

    cdef bint admit(self, Py_ssize_t k, double corr) noexcept nogil:
        """Raise a candidate until it is optimal, dropping members on the way."""
        cdef Py_ssize_t i, blocker, j = self.candidates[k]
        cdef double* solved = &self.solved[0]
        cdef double sign = 1 if corr > 0 else -1, excess = fabs(corr) - self.lam
        cdef double length, total = 0, pivot = self.squares[j] + self.ridge
        for i in range(self.inverse.size):
            self.column[i] = self.block[i, k]
        self.inverse.solve(&self.column[0], solved)
        pivot -= simd.dot(self.inverse.size, &self.column[0], solved)
        if self.ridge == 0 and self.inverse.size >= self.rank():
            pivot = 0
        while True:
            length, blocker = self.room(sign, excess / pivot if pivot > 0 else INFINITY)
            if not length < INFINITY or (blocker >= 0 and self.is_last(blocker)):
                return False
            simd.axpy(self.inverse.size, -sign * length, solved, &self.x[0])
            total, excess = total + length, excess - length * pivot
            if blocker < 0:
                break
            pivot = max(pivot, 0) + self.drop(blocker)
        i = self.inverse.size
        if i == self.capacity:
            return False
        self.members[i], self.x[i], self.signs[i] = j, sign * total, sign
        self.inverse.append(solved, pivot)
        self.fill_block(i)
        self.preference[k] = 0
        return True

    cdef inline Py_ssize_t rank(self) noexcept nogil:
        """The size of a system that any further point depends on."""
        return self.points.shape[1] + 2 * self.first

    cdef inline bint is_last(self, Py_ssize_t place) noexcept nogil:
        """Whether the system would be singular without this member."""
        return not self.inverse.entries[place, place] > 0

    cdef (double, Py_ssize_t) room(self, double sign, double length) noexcept nogil:
        """The step, cut short where the first member reaches zero, and that member."""
        cdef Py_ssize_t i, blocker = -1
        cdef double speed, height
        for i in range(self.first, self.inverse.size):
            speed = sign * self.signs[i] * self.solved[i]
            height = fabs(self.x[i]) * (self.x[i] * self.signs[i] > 0)
            if height < length * speed:  # false for NaN, from infinity times zero
                length, blocker = height / speed, i
        return length, blocker

    cdef double drop(self, Py_ssize_t place) noexcept nogil:
        cdef Py_ssize_t last = self.inverse.size - 1
        self.members[place], self.x[place] = self.members[last], self.x[last]
        self.signs[place] = self.signs[last]
        if place < last:
            memcpy(&self.block[place, 0], &self.block[last, 0], LANES * sizeof(double))
        return self.inverse.remove(place, &self.solved[0])

    cdef Verdict certify(self, const double* target, double length) noexcept nogil:
        """The slacks of the `certificate` module, with the residual as the dual point.

        The correlations come from sums as large as the target, whose `length` is given,
        and not from the residual. Their rounding error is therefore charged in full. If
        that is too much, as beside a large explained part, another solver takes over.
        """
        cdef Py_ssize_t j, k, d = self.points.shape[1]
        cdef double c, penalty = 0, along = 0, total = 0, reach = 0
        for k in range(self.first, self.inverse.size):
            j, c = self.members[k], self.x[k]
            if c < 0 and not self.mirror:
                return no_verdict()
            penalty += self.lam * fabs(c) + self.ridge * c * c / 2
            along, total = along + c * self.corr[j], total + c
            reach += fabs(c) * sqrt(self.squares[j])
        if self.first and not fabs(total - 1) <= 1e-13:
            return no_verdict()
        self.find_residual(target)
        cdef double loss = simd.dot(d, &self.residual[0], &self.residual[0]) / 2
        cdef double objective = loss + penalty
        cdef double rounding = (16 + sqrt(d)) * DBL_EPSILON * (reach**2 + objective)
        rounding += 4 * DBL_EPSILON * length * reach
        rounding += fabs(self.multiplier() * (total - 1))
        cdef double gap = max(self.least_slack(loss, penalty, along), 0) + rounding
        cdef double floor = min(2 * rounding, negligible(objective))
        return Verdict(objective, gap, floor, floor, rounding)

    cdef double least_slack(
        self, double loss, double penalty, double along
    ) noexcept nogil:
        """Over three ways to make the dual point feasible. `along` is ``corr'x``."""
        cdef Py_ssize_t j
        cdef double c, top = self.lam, beyond = 0
        for j in range(self.points.shape[0]):
            c = self.size_of(self.corr[j])
            if c > self.lam:
                top = max(top, c)
                beyond += (c - self.lam) ** 2
        cdef double scale = self.lam / top if top > 0 else 1
        cdef double least = (1 - scale) ** 2 * loss + penalty - scale * along
        if self.first and not self.mirror:  # the multiplier can absorb any excess
            least = min(least, penalty - along + top - self.lam)
        if self.ridge > 0:  # or the ridge term can pay for it
            least = min(least, penalty - along + beyond / (2 * self.ridge))
        return least
