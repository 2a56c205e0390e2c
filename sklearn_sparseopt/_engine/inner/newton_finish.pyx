"""Newton's step on some directions of a working set, solved exactly by `ActiveSet`.

Sweeps find the support long before the digits. This step supplies digits, within one of
three *scopes*:

``FREE``
    The variables that have no penalty. A dual point proves nothing unless their
    correlations vanish, to more digits than sweeps would reach.
``RADIAL``
    Also the length of each block that is in use, with its direction held. Sweeps are
    slowest there, since a norm adds no curvature along its own argument. The step
    leaves each block's correlation wrong only sideways, so that the duality gap is of
    second order in the error, and not of first.
``FULL``
    Every variable of those blocks. With ``u = scale * w / length``, a norm adds the
    curvature ``radius / length * S (I - u u') S``, where ``S = diag(scale)``. Only this
    scope is not exactly quadratic, so the caller must search along its step. It does
    not see the norm's kink at zero, so a block that it turns round is only rescaled.

The step starts from a feasible point. Rows that have a multiplier stay on their limits,
and the step corrects those multipliers. If they have too weak a hold on the directions
for that, the step ignores the rows, and the caller must restore them. A released
soft row acts through its multiplier alone, and only has to stay beyond its limit.
"""
cimport cython
from libc.math cimport INFINITY, copysign, fabs
from libc.string cimport memcpy, memset

from ..._linalg.parallel cimport hear_signals
from ..constraints cimport Range
from ..penalty.penalty cimport Term, clip
from .blocks cimport is_zero

cdef Py_ssize_t MOST_DIRECTIONS = 6000  # whose matrix and factor take 600 MB
cdef Py_ssize_t MOST_KEPT = 500  # directions, whose memory is kept for the next step
cdef double OVERHEAD = 15_000  # the work of setting up an `ActiveSet`
cdef double ROUNDED_OFF = 1e-10  # of a value; by keeping a row, or by its own digits
cdef double CANCELLED = 1e-12  # a sum that is so small beside its terms is zero

cdef enum:  # the rows of `vectors`
    START, LOWER, UPPER, GRADIENT, L1, ROUNDOFF, DIAGONAL, N_VECTORS


@cython.final
cdef class NewtonFinish:
    def __init__(self, WorkingSet working):
        self.working, self.constraints = working, working.constraints
        self.scratch, self.solver = Scratch(), ActiveSet.blank()
        self.for_matrix, self.for_vectors = Scratch(), Scratch()
        if self.constraints.n_rows:
            self.starts = &self.constraints.starts[0]

    cdef double plan(self, Scope scope, const double* x) except -1 nogil:
        """List a scope's directions. Returns the step's work; zero if none moves."""
        cdef Py_ssize_t g, k, width = self.working.width, m = self.constraints.n_rows
        cdef const Block* block
        cdef const Term* term
        cdef bint is_free
        self.along.weights = self.scratch.get(4 * width + 2 * m)
        self.along.firsts = <Py_ssize_t*>(self.along.weights + width)
        self.along.lengths = self.along.firsts + width
        self.owners = self.along.lengths + width
        self.rows, self.places = self.owners + width, self.owners + width + m
        self.along.count = self.n_moved = self.n_rows = 0
        self.scope = scope
        memset(self.places, 0xFF, m * sizeof(Py_ssize_t))
        for g in range(self.blocks.count):
            block = self.blocks.items + g
            if block.radius > 0 and scope == FREE:
                continue
            if block.radius > 0 and is_zero(x + block.first, block.count):
                continue
            if block.radius > 0 and (scope == RADIAL or block.is_turned):
                if self.can_rescale(block, x):
                    self.add_direction(g, block.first, block.count, x)
                continue
            for k in range(block.first, block.first + block.count):
                term = self.blocks.terms + k
                is_free = term.l1 + term.ridge == 0
                if block.radius > 0 or is_free or (scope != FREE and x[k] != 0):
                    self.add_direction(g, k, 1, x)
        cdef double count = self.along.count, size = count + self.n_rows
        if count == 0 or size > MOST_DIRECTIONS:
            return count and INFINITY
        return (
            OVERHEAD + self.blocks.form.reduction_cost(count, self.n_moved)
            + count * count * (6 + count / 40) + self.n_rows * size * (2 * size)
        )

    cdef void add_direction(
        self, Py_ssize_t g, Py_ssize_t first, Py_ssize_t count, const double* x
    ) noexcept nogil:
        """One variable alone; or several, in proportion to their values."""
        cdef Py_ssize_t i, j, k, entry, place = self.along.count
        self.along.firsts[place], self.along.lengths[place] = first, count
        self.owners[place], self.along.count = g, place + 1
        self.n_moved += count
        for k in range(first, first + count):
            self.along.weights[k] = x[k] if count > 1 else 1
        for k in range(first, first + count if self.constraints.n_rows else 0):
            j = self.working.variables[k]
            for entry in range(self.starts[j], self.starts[j + 1]):
                i = self.constraints.rows[entry]
                if self.places[i] < 0:
                    self.places[i], self.rows[self.n_rows] = self.n_rows, i
                    self.n_rows += 1

    cdef bint mark_turned(self, const double* x, const double* target) noexcept nogil:
        """Mark the blocks that a step turns round, and say if there were new ones."""
        cdef Py_ssize_t g, k
        cdef Block* block
        cdef double along
        cdef bint has_marked = False
        for g in range(self.blocks.count):
            block, along = self.blocks.items + g, 0
            for k in range(block.first, block.first + block.count):
                along += x[k] * target[k] * self.blocks.scales[k] ** 2
            if along < 0 < block.radius:
                block.is_turned = has_marked = True
        return has_marked

    cdef void clear_marks(self) noexcept nogil:
        cdef Py_ssize_t g
        for g in range(self.blocks.count):
            self.blocks.items[g].is_turned = False

    cdef bint can_rescale(self, const Block* block, const double* x) noexcept nogil:
        """Whether none of a block's variables is held by a bound away from zero."""
        cdef Py_ssize_t k
        cdef const Term* terms = self.blocks.terms
        for k in range(block.first, block.first + block.count):
            if x[k] != 0 and not terms[k].lower < x[k] < terms[k].upper:
                return False
        return True

    cdef int solve(
        self, Iterate at, double* target, double* changes, double* remainder
    ) except -1 nogil:
        """Write where the planned step leads, and how it changes the multipliers.

        `remainder` gets the part of the step that the values are too coarse to hold.
        """
        cdef Py_ssize_t j, k, first, count = self.along.count
        cdef double lost
        cdef const Term* terms = self.blocks.terms
        self.matrix = self.for_matrix.table(count + self.n_rows, count)
        self.entries = self.matrix + count
        self.vectors = self.for_vectors.zero_table(N_VECTORS, count + self.n_rows)
        memset(self.entries[0], 0, self.n_rows * count * sizeof(double))
        self.blocks.form.reduce(self.along, self.matrix[0])
        for k in range(count):
            if self.along.lengths[k] > 1:
                self.describe_rescaling(at, k)
            else:
                self.describe_variable(at, k)
            for j in range(k):
                self.matrix[j][k] = self.matrix[k][j]
        self.describe_rows(at)
        self.pivot()
        self.ignored_rows = self.scope == RADIAL and self.n_moved > count
        self.ignored_rows = self.ignored_rows and self.are_rows_weak()
        if self.ignored_rows:
            memset(self.entries[0], 0, self.n_rows * count * sizeof(double))
            for k in range(<int>GRADIENT):
                memset(self.vectors[k] + count, 0, self.n_rows * sizeof(double))
            self.pivot()
        memcpy(target, at.x, self.working.width * sizeof(double))
        memset(remainder, 0, self.working.width * sizeof(double))
        for k in range(count):
            first = self.along.firsts[k]
            for j in range(first, first + self.along.lengths[k]):
                target[j] = self.solver.x[k] * self.along.weights[j]
                target[j] = clip(target[j], terms[j].lower, terms[j].upper)
                lost = self.solver.moved[k] * self.along.weights[j]
                lost -= target[j] - at.x[j]
                remainder[j] = lost * (fabs(lost) <= ROUNDED_OFF * fabs(target[j]))
        memset(changes, 0, self.constraints.n_rows * sizeof(double))
        for k in range(self.n_rows):
            changes[self.rows[k]] = -self.solver.reduced[count + k]
        if count + self.n_rows > MOST_KEPT:
            self.for_matrix.clear()
            self.solver.factor.memory.clear()
        return 0

    cdef void describe_rescaling(self, Iterate at, Py_ssize_t k) noexcept nogil:
        """Direction `k` multiplies a block by a factor, which starts at one."""
        cdef const Block* block = self.blocks.items + self.owners[k]
        cdef Py_ssize_t j
        cdef double w, least = 0, most = INFINITY, ridge = 0, reach = 0
        cdef double slope = block.radius * self.blocks.length(block, at.x + block.first)
        cdef Term term
        for j in range(block.first, block.first + block.count):
            w, term = at.x[j], self.blocks.terms[j]
            if w != 0:
                slope += fabs(w) * term.l1 - w * at.corr[j]
                ridge += w * w * term.ridge
                reach += fabs(w) * self.working.norms[j]
                least = max(least, (term.lower if w > 0 else term.upper) / w)
                most = min(most, (term.upper if w > 0 else term.lower) / w)
        self.matrix[k][k] += ridge
        self.vectors[<int>START][k], self.vectors[<int>GRADIENT][k] = 1, slope + ridge
        self.vectors[<int>LOWER][k], self.vectors[<int>UPPER][k] = least, most
        self.vectors[<int>ROUNDOFF][k] = at.roundoff * reach

    cdef void describe_variable(self, Iterate at, Py_ssize_t k) noexcept nogil:
        """Direction `k` moves one variable. `ActiveSet` takes its l1 term as it is."""
        cdef const Block* block = self.blocks.items + self.owners[k]
        cdef const double* scales = self.blocks.scales
        cdef Py_ssize_t i, j = self.along.firsts[k]
        cdef Term term = self.blocks.terms[j]
        cdef double length, pull, curvature = term.ridge
        if block.radius > 0:
            length = self.blocks.length(block, at.x + block.first)
            curvature += block.radius / length * scales[j] ** 2
            pull = block.radius / length * (scales[j] ** 2 * at.x[j] / length)
            for i in range(block.first, j + 1):
                self.matrix[k][k + i - j] -= pull * (scales[i] ** 2 * at.x[i] / length)
        self.matrix[k][k] += curvature
        self.vectors[<int>START][k], self.vectors[<int>L1][k] = at.x[j], term.l1
        self.vectors[<int>LOWER][k] = term.lower
        self.vectors[<int>UPPER][k] = term.upper
        self.vectors[<int>GRADIENT][k] = curvature * at.x[j] - at.corr[j]
        self.vectors[<int>ROUNDOFF][k] = at.roundoff * self.working.norms[j]

    cdef void describe_rows(self, Iterate at) noexcept nogil:
        """Write ``C P`` for the directions ``P``, and the limits on its rows."""
        cdef Py_ssize_t i, j, k, slot, entry, first, count = self.along.count
        cdef double term, size, value, below, above
        cdef double lam = self.working.penalty.lam
        cdef Range piece
        for k in range(count if self.n_rows else 0):
            first, size = self.along.firsts[k], 0
            for slot in range(first, first + self.along.lengths[k]):
                j = self.working.variables[slot]
                for entry in range(self.starts[j], self.starts[j + 1]):
                    term = self.constraints.data[entry] * self.along.weights[slot]
                    self.entries[self.places[self.constraints.rows[entry]]][k] += term
                    size = max(size, fabs(term))
            for i in range(self.n_rows if self.along.lengths[k] > 1 else 0):
                if fabs(self.entries[i][k]) <= CANCELLED * size:  # a tie in the block
                    self.entries[i][k] = 0
        for k in range(self.n_rows):
            i, value = self.rows[k], 0
            for j in range(count):
                value += self.entries[k][j] * self.vectors[<int>START][j]
            piece = self.constraints.piece(i, at.multipliers[i], lam)
            below = max(at.values[i] - piece.lower, 0)
            above = max(piece.upper - at.values[i], 0)
            if piece.lower == piece.upper or (
                0 < fabs(at.multipliers[i]) < self.constraints.charge(i, lam)
            ):
                below = above = 0
            self.vectors[<int>START][count + k] = value
            self.vectors[<int>LOWER][count + k] = value - below
            self.vectors[<int>UPPER][count + k] = value + above

    cdef bint are_rows_weak(self) noexcept nogil:
        """Whether the step moved the multipliers far more than its gradient explains.

        A block's terms can nearly cancel in a row, as when an effect's levels sum to
        zero. Rescaling then hardly moves the row, and says nothing of its multiplier.
        Both sides are sums of ``force**2 / curvature``.
        """
        cdef Py_ssize_t j, k, slot, entry, first, count = self.along.count
        cdef double force, start, gradient = 0, change = 0
        for k in range(count if self.n_rows else 0):
            start, force = self.vectors[<int>START][k], self.vectors[<int>GRADIENT][k]
            force += copysign(self.vectors[<int>L1][k], start)
            if self.vectors[<int>LOWER][k] < start < self.vectors[<int>UPPER][k]:
                gradient += force * force / (self.matrix[k][k] or INFINITY)
            first = self.along.firsts[k]
            for slot in range(first, first + self.along.lengths[k]):
                j, force = self.working.variables[slot], 0
                for entry in range(self.starts[j], self.starts[j + 1]):
                    force += self.constraints.data[entry] * self.solver.reduced[
                        count + self.places[self.constraints.rows[entry]]
                    ]
                change += force * force / (self.blocks.diagonal[slot] or INFINITY)
        return change > 300 * gradient

    cdef int pivot(self) except -1 nogil:
        cdef Py_ssize_t k, count = self.along.count, size = count + self.n_rows
        self.solver.gram.size, self.solver.gram.entries = count, self.matrix[0]
        self.solver.gram.diagonal = self.vectors[<int>DIAGONAL]
        self.solver.resize(self.entries[0], self.n_rows, count)
        memcpy(self.solver.x, self.vectors[<int>START], size * sizeof(double))
        memcpy(self.solver.lower, self.vectors[<int>LOWER], size * sizeof(double))
        memcpy(self.solver.upper, self.vectors[<int>UPPER], size * sizeof(double))
        for k in range(count):
            self.vectors[<int>DIAGONAL][k] = self.matrix[k][k]
            self.solver.gradient[k] = self.vectors[<int>GRADIENT][k]
            self.solver.lam[k] = self.vectors[<int>L1][k]
            self.solver.roundoff[k] = self.vectors[<int>ROUNDOFF][k]
        self.solver.start()
        self.solver.begin()
        while not self.solver.iterate(50) and self.solver.n_steps < 50 + 3 * size:
            hear_signals()
        self.working.work += self.solver.n_steps * (500 + 0.6 * size * size)
        return 0
