"""The variables that a subproblem may move, and the quadratic model on them.

Newcomers take the slots of idle members while the rest stay put. So the cached columns,
the Gram matrix and the active set's factor carry over between rounds and strengths.
"""
cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy

from .._linalg.gram cimport Gram
from .._linalg.parallel cimport hear_signals
from .._linalg.simd.loops cimport simd
from .penalty.penalty cimport Term
from .pricing.ranking cimport rank

import numpy as np

cdef double WORK_PER_CALL = 2e8  # between chances to hear Ctrl-C
cdef double STEP_OVERHEAD = 500


@cython.final
cdef class WorkingSet:
    """Starts empty. `slacks` are the values of the constraints' rows at the start."""

    def __init__(
        self, Hessian hessian, Separable penalty, Constraints constraints, slacks
    ):
        self.hessian, self.cache = hessian, hessian.cache
        self.penalty, self.constraints = penalty, constraints
        self.slacks, self.most_work = slacks, INFINITY
        self.variables = self.members = np.empty(0, dtype=np.intp)

    def allow(self, double work):
        """Stop pivoting after so much more work."""
        self.most_work = self.work + work

    @property
    def is_spent(self):
        return self.work > self.most_work

    @property
    def n_idle(self):
        cdef Py_ssize_t k, count = 0
        for k in range(self.width):
            count += not self.was_used[k]
        return count

    def extend(self, const Py_ssize_t[::1] newcomers, const double[::1] values=None):
        """Add slots for `newcomers`, which start at `values` or else at zero."""
        cdef Py_ssize_t k, old = self.width, m = self.constraints.n_rows
        cdef Py_ssize_t count = newcomers.shape[0], width = old + count
        if count == 0:
            return
        limits = np.zeros((3, width + m))
        cdef double[:, ::1] start = limits
        self.make_room(newcomers)
        with nogil:
            self.hessian.load(&self.slots[old], &newcomers[0], count)
            for k in range(width):
                if k < old or values is not None:
                    start[0, k] = self.solver.x[k] if k < old else values[k - old]
                self.describe(k, &start[1, k], &start[2, k])
                self.was_used[k] |= start[0, k] != 0
            for k in range(m):
                start[0, width + k] = self.solver.x[old + k] if old else self.slacks[k]
                start[1, width + k] = self.constraints.lower[k]
                start[2, width + k] = self.constraints.upper[k]
        cdef Gram gram = Gram()
        gram.size, gram.entries, gram.diagonal = width, self.hessian.gram, self.diagonal
        gram.is_missing = np.zeros(width, dtype=np.uint8)
        most_free = width if self.penalty.has_ridge else self.hessian.loss.size
        self.solver = None  # so that the two factors are not held at once
        self.solver = ActiveSet(gram, self.rows, *limits, most_free, False)
        self.is_factored = False
        self.note_uses(False)

    cdef int make_room(self, const Py_ssize_t[::1] newcomers) except -1:
        cdef Py_ssize_t k, old = self.width, width = old + newcomers.shape[0]
        cdef unsigned char[::1] was_used = np.zeros(width, np.uint8)
        cdef double[:, ::1] floats = np.zeros((4 + self.constraints.n_rows, width))
        self.hessian.resize(width)
        self.members, self.slots = np.empty(width, np.intp), np.empty(width, np.intp)
        cdef Py_ssize_t[::1] variables = self.members
        for k in range(width):
            variables[k] = self.variables[k] if k < old else newcomers[k - old]
            self.slots[k], was_used[k] = k, k < old and self.was_used[k]
        self.width, self.variables, self.was_used = width, variables, was_used
        self.ridges, self.diagonal, self.rows = floats[0], floats[1], floats[4:]
        self.distances, self.furthest = floats[2], floats[3]
        return 0

    def replace(self, const Py_ssize_t[::1] newcomers, const double[::1] scores):
        """Let `newcomers`, the best first, take the slots of idle members they beat.

        Their bounds must contain zero. Returns how many did.
        """
        cdef Py_ssize_t k, n_won = 0, count = min(newcomers.shape[0], self.width)
        if count == 0 or self.solver.n_steps == 0:  # before a solve, none is known idle
            return 0
        self.variables = self.members = self.members.copy()  # results hold the old one
        with nogil:
            self.rate_idle()
            count = rank(
                &self.distances[0], self.width, &self.furthest[0], &self.slots[0],
                count, False,
            )
            while n_won < count and scores[n_won] > -self.furthest[n_won]:
                self.variables[self.slots[n_won]] = newcomers[n_won]
                n_won += 1
            self.hessian.load(&self.slots[0], &newcomers[0], n_won)
            for k in range(n_won):
                self.seat(self.slots[k])
        return n_won

    cdef inline Entries entries(self, const double* values) noexcept nogil:
        cdef const Py_ssize_t* variables = &self.variables[0] if self.width else NULL
        return Entries(variables, values, self.width)

    cdef void describe(self, Py_ssize_t k, double* lower, double* upper) noexcept nogil:
        """Write a member's bounds, and its column of the constraints."""
        cdef Py_ssize_t j = self.variables[k]
        cdef Term term = self.penalty.term(j)
        lower[0], upper[0] = term.lower, term.upper
        if self.constraints.n_rows:
            self.constraints.write_column(j, &self.rows[0, k], self.width)

    cdef void rate_idle(self) noexcept nogil:
        """How far each member is from moving; minus infinity if it must stay."""
        cdef Py_ssize_t k
        cdef double slope
        for k in range(self.width):
            slope, self.distances[k] = self.solver.reduced[k], -INFINITY
            if not (self.was_used[k] or self.penalty.term(self.variables[k]).is_free):
                self.distances[k] = min(
                    self.solver.right[k] + slope, -self.solver.left[k] - slope
                ) / (self.cache.norms[k] or 1)
        for k in range(self.solver.factor.size + self.solver.n_rows):
            if self.solver.variable(k) < self.width:
                self.distances[self.solver.variable(k)] = -INFINITY

    cdef void seat(self, Py_ssize_t k) noexcept nogil:
        """Tell the active set of the variable that now has an idle slot."""
        cdef Py_ssize_t row, j = self.variables[k], m = self.solver.n_rows
        cdef double scale = 0
        self.describe(k, self.solver.lower + k, self.solver.upper + k)
        self.ridges[k] = self.penalty.term(j).ridge
        self.diagonal[k] = self.hessian.squares[k] + self.ridges[k]
        self.hessian.gram[k, k] = self.diagonal[k]
        self.solver.norm[k] = sqrt(max(self.diagonal[k], 0))
        if self.diagonal[k] > 0:
            self.solver.priority[k] = 1 / self.solver.norm[k]
        for row in range(m):  # the slacks' entries are the inverse of the basis
            scale = max(scale, fabs(self.rows[row, k]))
            self.solver.tableau.entries[row, k] = -self.constraints.correlate(
                j, &self.solver.tableau.entries[row, self.width]
            )
        if m:
            self.solver.tableau.scales[k] = scale

    cdef void set_strength(self, double lam) noexcept nogil:
        cdef Py_ssize_t k
        cdef Term term
        cdef double* gradient = self.solver.gradient if self.width else NULL
        self.penalty.lam = lam
        for k in range(self.width):
            term = self.penalty.term(self.variables[k])
            self.solver.lam[k] = term.l1
            if term.ridge != self.ridges[k]:
                gradient[k] += (term.ridge - self.ridges[k]) * self.solver.x[k]
                self.ridges[k], self.is_factored = term.ridge, False

    cdef int pose(self, const double* theta, double precision) except -1 nogil:
        """Take the gradient from a dual point, which wins back lost digits."""
        cdef Py_ssize_t k
        cdef double* gradient = self.solver.gradient
        cdef double length = sqrt(simd.dot(self.hessian.loss.size, theta, theta))
        self.cache.correlate(theta, 1, gradient)
        for k in range(self.width):
            gradient[k] = self.ridges[k] * self.solver.x[k] - gradient[k]
            self.solver.roundoff[k] = precision * length * self.cache.norms[k] / 2
        self.work += self.cache.cost
        return 0

    cdef int minimize(self) except -1 nogil:
        """Move to the model's minimum. The solver's `moved` is the step."""
        cdef Py_ssize_t k, size = self.solver.size, limit = 1000 + 50 * size
        cdef Py_ssize_t steps = min(<Py_ssize_t>(WORK_PER_CALL / size / size), limit)
        cdef double n_free = self.n_used
        if not self.is_factored:
            for k in range(self.width):
                self.diagonal[k] = self.hessian.squares[k] + self.ridges[k]
                self.hessian.gram[k, k] = self.diagonal[k]
            self.solver.start()
            self.is_factored = True
            self.work += n_free * n_free * (3 + n_free / 40)
            self.work += 0.5 * n_free * self.solver.n_rows * size
        self.solver.begin()
        cdef double each = STEP_OVERHEAD + 0.3 * n_free * (size + n_free)
        each += 2.0 * self.solver.n_rows * size
        limit = <Py_ssize_t>min(limit, 1 + max(self.most_work - self.work, 0) / each)
        steps = min(steps, limit)
        while not self.solver.iterate(steps + 1) and self.solver.n_steps < limit:
            hear_signals()
        self.work += self.solver.n_steps * each
        return 0

    cdef void read_dual(self, double* multipliers, double* products) noexcept nogil:
        """The model's multipliers and, unless NULL, the products that it implies."""
        cdef Py_ssize_t k
        for k in range(self.solver.n_rows):
            multipliers[k] = -self.solver.reduced[self.width + k]
        for k in range(self.width if products else 0):
            products[k] = self.ridges[k] * self.solver.x[k] - self.solver.gradient[k]

    cdef void move_to(self, const double* point) noexcept nogil:
        """Go to a feasible point, given as coefficients and then slacks."""
        memcpy(self.solver.x, point, self.solver.size * sizeof(double))
        self.is_factored = False
        self.note_uses(False)

    cdef void note_uses(self, bint forgets) noexcept nogil:
        cdef Py_ssize_t k
        self.n_used = 0
        for k in range(self.width):
            self.n_used += self.solver.x[k] != 0
            self.was_used[k] &= not forgets
            self.was_used[k] |= self.solver.x[k] != 0
