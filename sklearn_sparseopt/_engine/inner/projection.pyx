"""The nearest point at which the constraints hold to rounding error.

Sweeps meet the rows only in the limit, and the certificate takes no infeasible point.
So rows that have a multiplier, or are broken, are put on their limits by the move::

    d = R C' y,    (C R C') y = limits - C x

``R`` is diagonal. It holds each variable's *response*, the inverse of its curvature,
which is zero for a variable that must stay where it is. The system is solved by
conjugate gradients, which take one step for disjoint rows and bear dependent ones.

A soft row is treated as a hard one, within the piece that its multiplier points to. If
the rows cannot all be met in that way, the soft ones are let go.
"""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport NAN, fabs, isnan
from libc.string cimport memset

from ..._linalg.simd.loops cimport simd
from ..constraints cimport Range
from ..penalty.penalty cimport Entries, clip

cdef int MOST_MOVES = 8  # each may break other rows, or put a variable on a bound
# A variable that a move shrinks to this share of its size is tied to zero by the rows.
cdef double DUST = 1e-9


@cython.final
cdef class Projection:
    def __init__(self, WorkingSet working):
        cdef Py_ssize_t m = working.constraints.n_rows
        self.working, self.constraints = working, working.constraints
        self.scratch = Scratch()
        self.targets = self.scratch.get(7 * m)
        self.residual, self.sizes = self.targets + m, self.targets + 2 * m
        self.inverses, self.solution = self.targets + 3 * m, self.targets + 4 * m
        self.direction, self.product = self.targets + 5 * m, self.targets + 6 * m

    cdef bint project(
        self, double* x, const Term* terms, double* responses, const double* nus
    ) except -1 nogil:
        """Move `x`, and say if it became feasible. `responses` is used up."""
        cdef Py_ssize_t i, attempt
        for i in range(self.constraints.n_rows):
            self.targets[i] = NAN
            if fabs(nus[i]) >= self.constraints.charge(i, self.working.penalty.lam):
                continue
            if nus[i] > 0:
                self.targets[i] = self.constraints.upper[i]
            elif nus[i] < 0:
                self.targets[i] = self.constraints.lower[i]
        for attempt in range(MOST_MOVES):
            if self.find_residuals(x, nus if attempt <= MOST_MOVES // 2 else NULL):
                return True
            self.precondition(responses)
            if attempt == MOST_MOVES // 2:  # the multipliers may be on the wrong rows
                for i in range(self.constraints.n_rows):
                    self.targets[i] = NAN
                continue
            self.solve(responses)
            self.move(x, terms, responses)
        return self.constraints.hold_at(self.working.entries(x), self.residual)

    cdef bint find_residuals(self, const double* x, const double* nus) noexcept nogil:
        """Give broken rows a target too, and say if all targets are met.

        Without the multipliers `nus`, no soft row counts as broken.
        """
        cdef Py_ssize_t i
        cdef double value, nearest, lam = self.working.penalty.lam
        cdef Range piece
        cdef Entries coef = self.working.entries(x)
        cdef bint is_met = self.constraints.hold_at(coef, self.residual)  # and `sizes`
        for i in range(self.constraints.n_rows):
            nearest = value = self.residual[i]
            if nus or not self.constraints.is_soft(i):
                piece = self.constraints.piece(i, nus[i] if nus else 0, lam)
                nearest = clip(value, piece.lower, piece.upper)
            if isnan(self.targets[i]) and nearest != value:
                self.targets[i] = nearest
            self.residual[i] = 0 if isnan(self.targets[i]) else self.targets[i] - value
            is_met &= fabs(self.residual[i]) <= 64 * DBL_EPSILON * self.sizes[i]
        return is_met

    cdef void precondition(self, const double* responses) noexcept nogil:
        """Invert the diagonal of ``C R C'``; zero for a row that takes no part."""
        cdef Py_ssize_t i, j, k, entry
        cdef const Py_ssize_t* starts = &self.constraints.starts[0]
        memset(self.inverses, 0, self.constraints.n_rows * sizeof(double))
        for k in range(self.working.width):
            j = self.working.variables[k]
            for entry in range(starts[j], starts[j + 1]):
                i = self.constraints.rows[entry]
                self.inverses[i] += self.constraints.data[entry] ** 2 * responses[k]
        for i in range(self.constraints.n_rows):
            if isnan(self.targets[i]) or self.inverses[i] == 0:
                self.inverses[i] = 0
            else:
                self.inverses[i] = 1 / self.inverses[i]

    cdef void solve(self, const double* responses) noexcept nogil:
        """Find ``y`` by preconditioned conjugate gradients."""
        cdef Py_ssize_t i, j, k, _, m = self.constraints.n_rows
        cdef double move, length, square, first = 0, last = 1
        memset(self.solution, 0, 2 * m * sizeof(double))  # and the direction
        for _ in range(2 * m + 2):
            simd.multiply(m, self.inverses, self.residual, self.product)
            square = simd.dot(m, self.product, self.residual)
            first = first or square
            if not 1e-26 * first < square < 1e12 * first:
                break
            for i in range(m):
                self.direction[i] = self.product[i] + square / last * self.direction[i]
                self.product[i] = 0
            for k in range(self.working.width):
                j = self.working.variables[k]
                move = responses[k] and self.constraints.correlate(j, self.direction)
                if move != 0:
                    self.constraints.add(j, responses[k] * move, self.product)
            length, last = square / simd.dot(m, self.direction, self.product), square
            if not 0 < length < 1e12:  # what is left is beyond the variables' reach
                break
            simd.axpy(m, length, self.direction, self.solution)
            simd.axpy(m, -length, self.product, self.residual)
            self.working.work += 10 * (self.working.width + m)

    cdef void move(
        self, double* x, const Term* terms, double* responses
    ) noexcept nogil:
        """Add ``R C' y``. A variable that reaches zero or a bound then stays there."""
        cdef Py_ssize_t j, k
        cdef double value
        for k in range(self.working.width):
            if responses[k] == 0:
                continue
            j = self.working.variables[k]
            value = x[k] + responses[k] * self.constraints.correlate(j, self.solution)
            if fabs(value) < DUST * fabs(x[k]):
                value = responses[k] = 0
            x[k] = clip(value, terms[k].lower, terms[k].upper)
            if x[k] != value:
                responses[k] = 0
