"""The exact inner solver: `ActiveSet` on the members' Gram matrix.

It takes a separable penalty. Newcomers take the slots of idle members while the rest
stay put, so that the active set's factor carries over between rounds and strengths.
"""
cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy

from ..._linalg.parallel cimport hear_signals
from ..._linalg.scratch cimport IndexList, Scratch, check_memory
from ..._linalg.simd.loops cimport simd
from ..constraints cimport Constraints
from ..hessian cimport Hessian
from ..penalty.penalty cimport Blockwise, Term
from ..pricing.ranking cimport rank
from ..working_set cimport WorkingSet
from .active_set cimport ActiveSet
from .solver cimport InnerSolver

cdef double WORK_PER_CALL = 2e8  # between chances to hear Ctrl-C
cdef double STEP_OVERHEAD = 500


@cython.final
cdef class Pivots(InnerSolver):
    cdef ActiveSet solver
    cdef Hessian hessian
    cdef Blockwise penalty
    cdef Constraints constraints
    cdef Scratch memory
    cdef double* ridges
    cdef double* diagonal
    cdef double** rows  # of the constraints, on the members

    def __init__(self, WorkingSet working):
        super().__init__(working)
        self.hessian, self.penalty = working.hessian, working.penalty
        self.constraints = working.constraints
        self.solver, self.memory = ActiveSet.blank(), Scratch()
        if not self.hessian.keeps_gram:
            with nogil:
                self.hessian.keep_gram()

    cdef int renew(
        self, IndexList kept, IndexList newcomers, const double* values
    ) except -1 nogil:
        cdef Py_ssize_t size = kept.count + newcomers.count + self.constraints.n_rows
        check_memory(
            3.0 * size * size,
            "The active-set method on {} coefficients and constraints", size,
            "Use fewer columns of X, or ask for a sparser model.",
        )
        return InnerSolver.renew(self, kept, newcomers, values)

    cdef int rebuild(self, const double* point, IndexList kept) except -1 nogil:
        cdef Py_ssize_t k, width = self.working.width, m = self.constraints.n_rows
        cdef Py_ssize_t n = width if self.penalty.has_ridge else self.hessian.loss.size
        self.rows = self.memory.zero_table(m + 2, width)
        self.ridges, self.diagonal = self.rows[m], self.rows[m + 1]
        self.solver.gram.size, self.solver.gram.entries = width, self.hessian.gram[0]
        self.solver.gram.diagonal = self.diagonal
        self.solver.resize(self.rows[0], m, n)
        self.x, self.moved = self.solver.x, self.solver.moved
        self.size, self.is_prepared = self.solver.size, False
        memcpy(self.x, point, self.size * sizeof(double))
        for k in range(width):
            self.describe(k)
        for k in range(m):
            self.describe_row(k)
        return 0

    cdef void describe_row(self, Py_ssize_t i) noexcept nogil:
        """The limits of a hard row bound its slack. Those of a soft one are kinks."""
        cdef Py_ssize_t k = self.working.width + i
        cdef double lower = self.constraints.lower[i], upper = self.constraints.upper[i]
        if self.constraints.is_soft(i):
            self.solver.low[k], self.solver.high[k] = lower, upper
            lower, upper = -INFINITY, INFINITY
        self.solver.lower[k], self.solver.upper[k] = lower, upper

    cdef Py_ssize_t replace(
        self, IndexList newcomers, const double* scores
    ) except -1 nogil:
        """A newcomer wins a slot if it is nearer to moving than the member there."""
        cdef Py_ssize_t k, n_won = 0, width = self.working.width
        cdef Py_ssize_t count = min(newcomers.count, width)
        cdef double* distances = self.working.scratch.get(3 * width)
        cdef double* furthest = distances + width
        cdef Py_ssize_t* slots = <Py_ssize_t*>(distances + 2 * width)
        if count == 0 or self.solver.n_steps == 0:  # before a solve, none is known idle
            return 0
        self.rate_idle(distances)
        count = rank(distances, width, furthest, slots, count, False)
        while n_won < count and scores[n_won] > -furthest[n_won]:
            n_won += 1
        self.working.put(slots, newcomers.items, n_won)
        for k in range(n_won):
            self.seat(slots[k])
        return n_won

    cdef void describe(self, Py_ssize_t k) noexcept nogil:
        """Write a member's bounds, and its column of the constraints."""
        cdef Py_ssize_t j = self.working.variables[k]
        cdef Term term = self.penalty.term(j)
        self.solver.lower[k], self.solver.upper[k] = term.lower, term.upper
        if self.constraints.n_rows:
            self.constraints.write_column(j, self.rows[0] + k, self.working.width)

    cdef void rate_idle(self, double* distances) noexcept nogil:
        """How far each member is from moving; minus infinity if it must stay."""
        cdef Py_ssize_t k, j, width = self.working.width
        cdef double slope
        for k in range(width):
            j, slope = self.working.variables[k], self.solver.reduced[k]
            distances[k] = -INFINITY
            if not (self.working.was_used[k] or self.penalty.term(j).is_free):
                distances[k] = min(
                    self.solver.right[k] + slope, -self.solver.left[k] - slope
                ) / (self.working.norms[k] or 1)
        for k in range(self.solver.factor.size + self.solver.n_rows):
            if self.solver.variable(k) < width:
                distances[self.solver.variable(k)] = -INFINITY

    cdef void seat(self, Py_ssize_t k) noexcept nogil:
        """Tell the active set of the variable that now has an idle slot."""
        cdef Py_ssize_t row, j = self.working.variables[k], m = self.solver.n_rows
        cdef double scale = 0
        self.describe(k)
        self.ridges[k] = self.penalty.term(j).ridge
        self.diagonal[k] = self.hessian.squares[k] + self.ridges[k]
        self.hessian.gram[k][k] = self.diagonal[k]
        self.solver.norm[k] = sqrt(max(self.diagonal[k], 0))
        if self.diagonal[k] > 0:
            self.solver.priority[k] = 1 / self.solver.norm[k]
        for row in range(m):  # the slacks' entries are the inverse of the basis
            scale = max(scale, fabs(self.rows[row][k]))
            self.solver.tableau.entries[row][k] = -self.constraints.correlate(
                j, &self.solver.tableau.entries[row][self.working.width]
            )
        if m:
            self.solver.tableau.scales[k] = scale

    cdef void set_strength(self, double lam) noexcept nogil:
        cdef Py_ssize_t k
        cdef Term term
        cdef double* gradient = self.solver.gradient
        cdef double* charges = self.solver.lam + self.working.width
        self.penalty.lam = lam
        for k in range(self.working.width):
            term = self.penalty.term(self.working.variables[k])
            self.solver.lam[k] = term.l1
            if term.ridge != self.ridges[k]:
                gradient[k] += (term.ridge - self.ridges[k]) * self.x[k]
                self.ridges[k], self.is_prepared = term.ridge, False
        for k in range(self.constraints.n_rows):
            if self.constraints.is_soft(k):
                charges[k] = self.constraints.charge(k, lam)

    cdef int pose(self, double loss, const double* theta) except -1 nogil:
        cdef Py_ssize_t k
        cdef double* gradient = self.solver.gradient
        cdef double length = sqrt(simd.dot(self.hessian.loss.size, theta, theta))
        cdef double roundoff = self.working.precision * length / 2
        self.working.correlate(theta, 1, gradient)
        for k in range(self.working.width):
            gradient[k] = self.ridges[k] * self.x[k] - gradient[k]
            self.solver.roundoff[k] = roundoff * self.working.norms[k]
        self.working.work += self.working.cost
        return 0

    cdef void factorize(self) noexcept nogil:
        cdef Py_ssize_t k
        cdef double n_free = self.working.n_used
        for k in range(self.working.width):
            self.diagonal[k] = self.hessian.squares[k] + self.ridges[k]
            self.hessian.gram[k][k] = self.diagonal[k]
        self.solver.start()
        self.is_prepared = True
        self.working.work += n_free * n_free * (3 + n_free / 40)
        self.working.work += 0.5 * n_free * self.solver.n_rows * self.size

    cdef int minimize(self, double tol) except -1 nogil:
        cdef Py_ssize_t size = self.size, limit = 1000 + 50 * size
        cdef Py_ssize_t steps = min(<Py_ssize_t>(WORK_PER_CALL / size / size), limit)
        cdef double n_free = self.working.n_used
        if not self.is_prepared:
            self.factorize()
        self.solver.begin()
        cdef double each = STEP_OVERHEAD + 0.3 * n_free * (size + n_free)
        cdef double left = max(self.working.most_work - self.working.work, 0)
        each += 2.0 * self.solver.n_rows * size
        limit = <Py_ssize_t>min(limit, 1 + left / each)
        steps = min(steps, limit)
        while not self.solver.iterate(steps + 1) and self.solver.n_steps < limit:
            hear_signals()
        self.working.work += self.solver.n_steps * each
        return 0

    cdef void read_dual(self, double* multipliers, double* products) noexcept nogil:
        cdef Py_ssize_t k, width = self.working.width
        for k in range(self.solver.n_rows):
            multipliers[k] = -self.solver.reduced[width + k]
        for k in range(width if products else 0):
            products[k] = self.ridges[k] * self.x[k] - self.solver.gradient[k]

    cdef void move_to(self, const double* point) noexcept nogil:
        memcpy(self.x, point, self.size * sizeof(double))
        self.is_prepared = False
        self.working.note_uses(self.x, False)

    cdef void start_afresh(self) noexcept nogil:
        self.is_prepared = False  # a new factor sheds the old one's rounding errors
