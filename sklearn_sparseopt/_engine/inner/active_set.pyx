"""The exact active-set loop.

From a feasible ``w0`` with gradient ``g``, and with ``d = w - w0``, it solves::

    minimise    g'd + d'G d / 2 + sum_j lam_j distance(x_j, [low_j, high_j])
    subject to  lower <= x <= upper,  for x = (w, C w)

A coefficient's two *kinks*, ``low`` and ``high``, are both zero, which makes its term
``lam_j |w_j|``. A soft row has its limits as kinks, and no bounds.

A variable *rests* (at a kink or bound, as a rule), is *free*, or is *basic* and follows
the free ones so that the constraints hold (see `tableau`). While signs are fixed the
problem is quadratic in the free variables. The loop takes Newton steps on them, puts to
rest each one that reaches a kink or bound, and then frees the resting variable that
violates optimality most. It stops when none does by more than rounding.

A column that depends on the free ones enters with a tiny pivot. The Newton step then
runs along the null direction until some variable stops it, and removing that variable
makes the factor regular again.
"""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memmove, memset

from ..._linalg.cholesky cimport Cholesky
from ..._linalg.gram cimport Gram
from ..._linalg.simd.loops cimport simd
from .tableau cimport Tableau

# A squared pivot below this share of its diagonal entry is mostly rounding error.
cdef double DEPENDENT = 1e-13


@cython.final
cdef class ActiveSet:
    """The method's state, which later problems with the same ``G`` start from.

    `x`, `lower` and `upper` list the coefficients and then the rows of ``C w``.
    `rank` is an upper bound on the rank of `gram`.

    A kernel makes one with `blank`, and for each problem fills in `gram`, calls
    `resize`, writes the point and its limits, and calls `start`.
    """

    def __cinit__(self):
        self.factor, self.tableau, self.memory = Cholesky(), Tableau(), Scratch()

    def __init__(
        self, Gram gram, const double[:, ::1] rows, const double[:] x,
        const double[:] lower, const double[:] upper, Py_ssize_t rank,
    ):
        cdef Py_ssize_t j
        self.gram, self.given_rows = gram, rows
        self.resize(&rows[0, 0] if rows.size else NULL, rows.shape[0], rank)
        for j in range(self.size):
            self.x[j], self.lower[j], self.upper[j] = x[j], lower[j], upper[j]
        with nogil:
            self.start()

    @staticmethod
    cdef ActiveSet blank():
        cdef ActiveSet solver = ActiveSet.__new__(ActiveSet)
        solver.gram = Gram()
        return solver

    cdef int resize(
        self, const double* rows, Py_ssize_t n_rows, Py_ssize_t rank
    ) except -1 nogil:
        """Make room for a problem of `gram`'s size. Every vector is then zero."""
        self.n_coefs, self.n_rows, self.n_steps = self.gram.size, n_rows, 0
        self.size = self.n_coefs + n_rows
        self.tableau.resize(rows, n_rows, self.n_coefs)
        self.factor.reset(min(self.n_coefs, rank + 16))
        cdef double** f = self.memory.zero_table(24, self.size)
        self.x, self.lower, self.upper, self.lam = f[0], f[1], f[2], f[3]
        self.roundoff, self.gradient, self.moved, self.reduced = f[4], f[5], f[6], f[7]
        self.unapplied, self.norm, self.priority, self.side = f[8], f[9], f[10], f[11]
        self.left, self.right, self.work, self.column = f[12], f[13], f[14], f[15]
        self.direction, self.stops = f[16], f[17]  # the stops take two rows
        self.free, self.skipped = <Py_ssize_t*>f[19], <Py_ssize_t*>f[20]
        self.order, self.low, self.high = <int*>f[21], f[22], f[23]
        return 0

    def pose(
        self, const double[:] gradient, const double[:] lam, const double[:] roundoff
    ):
        """Set the gradient at the current point, its rounding error, and `lam`."""
        cdef Py_ssize_t j
        with nogil:
            for j in range(self.n_coefs):
                self.gradient[j], self.lam[j] = gradient[j], lam[j]
                self.roundoff[j] = roundoff[j]
            self.begin()

    def run(self, Py_ssize_t max_steps):
        """Take about `max_steps` steps at most, and say if the optimum was reached."""
        cdef bint optimal
        with nogil:
            optimal = self.iterate(max_steps)
        return optimal

    # Setting out

    cdef void start(self) noexcept nogil:
        """Make the variables that lie between their limits free or basic."""
        cdef Py_ssize_t j
        cdef double typical = 0
        for j in range(self.n_coefs):
            self.norm[j] = sqrt(max(self.gram.diagonal[j], 0))
            typical += self.norm[j] / self.n_coefs
        if typical == 0:
            typical = 1
        for j in range(self.size):
            self.priority[j] = 1 / (self.norm[j] if self.norm[j] > 0 else typical)
            self.side[j] = j < self.n_coefs
        self.seed, self.stand_in = 1, 0
        self.choose_basis()
        self.factorize()

    cdef void choose_basis(self) noexcept nogil:
        """List the interior coefficients, and let one follow each active row."""
        cdef Py_ssize_t j, row, position, count = 0
        for j in range(self.n_coefs):
            if self.is_interior(j):
                self.free[count] = j
                count += 1
        self.tableau.reset()
        for row in range(self.n_rows):
            j = self.n_coefs + row
            if self.lower[j] < self.x[j] < self.upper[j] and not self.is_at_kink(j):
                continue
            position = self.best_pivot(row, count)
            if position >= 0:
                self.tableau.pivot(row, self.free[position])
                count -= 1
                self.free[position] = self.free[count]
        self.n_skipped = count  # until `factorize` has taken them

    cdef void factorize(self) noexcept nogil:
        """Factor the Hessian of the listed variables; dependent ones stay at rest."""
        cdef Py_ssize_t j, k, count = self.n_skipped
        cdef Py_ssize_t bulk = min(count, self.factor.capacity)
        cdef double square
        self.write_hessian(bulk)
        self.factor.factorize(bulk, self.direction)
        if self.factor.size < bulk:
            self.write_hessian(bulk)
            self.factor.factorize_some(
                bulk, self.direction, self.free, self.stops, self.order
            )
        for k in range(bulk, count):
            j = self.free[k]
            square = self.pivot_square(j)
            if square > self.pivot_floor(j) and self.factor.size < self.factor.capacity:
                self.free[self.factor.size] = j
                self.factor.append(self.column, sqrt(square))

    cdef void write_hessian(self, Py_ssize_t count) noexcept nogil:
        """Put that of the first free variables in the factor's place, and their floors
        in `direction`.
        """
        cdef Py_ssize_t i, k
        for k in range(count):
            self.factor.upper[k][k] = self.hessian_column(self.free[k], k)
            self.direction[k] = self.pivot_floor(self.free[k])
            for i in range(k):
                self.factor.upper[i][k] = self.column[i]

    cdef void begin(self) noexcept nogil:
        """Start on a newly posed problem."""
        cdef Py_ssize_t j
        for j in range(self.size):
            self.moved[j] = self.unapplied[j] = 0
            # A variable at a kink keeps its side, if that is one of the two there.
            if self.x[j] != (self.high[j] if self.side[j] > 0 else self.low[j]):
                self.side[j] = (self.x[j] > self.high[j]) - (self.x[j] < self.low[j])
            self.rest(j)
        self.resume()

    cdef void resume(self) noexcept nogil:
        """The part of `begin` that is left once every variable's slopes are set."""
        cdef Py_ssize_t j
        for j in range(self.factor.size + self.n_rows):
            self.hide(self.variable(j))
        self.travel = self.n_skipped = self.idle_steps = self.n_steps = 0
        self.refresh()
        self.aim()

    # The loop

    cdef bint iterate(self, Py_ssize_t max_steps) noexcept nogil:
        cdef Py_ssize_t last = self.n_steps + max_steps
        cdef bint optimal = False
        while self.n_steps < last and not optimal:
            self.descend()
            self.drop_stand_in()
            self.refresh()
            self.aim()
            optimal = not self.admit_violators()
        self.restore_feasibility()
        return optimal

    cdef void descend(self) noexcept nogil:
        """Take Newton steps until one is not cut short."""
        cdef Py_ssize_t k, j, count, blocker = 0
        cdef double length, room
        cdef double* carried = self.factor.carried
        while blocker >= 0:
            count = self.find_direction()
            length, blocker = 1, -1
            for k in range(count):
                j = self.variable(k)
                room = fabs(self.limit(j, self.direction[k]) - self.x[j])
                if room < length * fabs(self.direction[k]):
                    length, blocker = room / fabs(self.direction[k]), k
            for k in range(count):
                self.move(self.variable(k), length * self.direction[k])
            self.n_steps += 1
            if length == 0:
                self.idle_steps += 1
            elif self.factor.size > 0:
                self.idle_steps = 0
            for k in range(self.factor.size):
                carried[k] *= 1 - length
            if blocker >= 0:
                j = self.variable(blocker)
                self.x[j] = self.limit(j, self.direction[blocker])
                self.release(blocker)
                self.rest(j)
        while self.n_skipped > 0:
            self.n_skipped -= 1
            self.rest(self.skipped[self.n_skipped])

    cdef Py_ssize_t find_direction(self) noexcept nogil:
        """Fill in the Newton direction, and return its length."""
        cdef Py_ssize_t row, k, n_free = self.factor.size
        cdef double total
        memcpy(self.direction, self.factor.carried, n_free * sizeof(double))
        self.factor.backward(self.direction)
        for row in range(self.n_rows):
            total = 0
            for k in range(n_free):
                if self.tableau.couples(row, self.free[k]):
                    total -= self.tableau.entries[row][self.free[k]] * self.direction[k]
            self.direction[n_free + row] = total
        return n_free + self.n_rows

    cdef inline Py_ssize_t variable(self, Py_ssize_t position) noexcept nogil:
        """The variable at a position among the free and then the basic ones."""
        if position < self.factor.size:
            return self.free[position]
        return self.tableau.basic[position - self.factor.size]

    cdef inline double limit(self, Py_ssize_t j, double direction) noexcept nogil:
        """Where a moving variable must stop: at a kink, or at a bound."""
        return self.stops[2 * j + (direction > 0)]  # a branch could not be predicted

    cdef inline void move(self, Py_ssize_t j, double distance) noexcept nogil:
        cdef double stop = self.limit(j, distance)
        self.moved[j] += distance
        self.unapplied[j] += distance
        # Variables that reach their limits together must all land on them exactly.
        if fabs(stop - self.x[j]) <= fabs(distance) * (1 + 8 * DBL_EPSILON):
            self.x[j] = stop
        else:
            self.x[j] += distance

    # Variables leave

    cdef void release(self, Py_ssize_t position) noexcept nogil:
        """Take a variable out of the free or the basic ones."""
        cdef Py_ssize_t n_free = self.factor.size
        if position >= n_free:
            self.exchange(position - n_free)
            return
        self.factor.remove(position)
        close_gap(self.free, position, n_free)

    cdef void exchange(self, Py_ssize_t row) noexcept nogil:
        """Hand a row over to the free variable that is best placed to follow it."""
        cdef Py_ssize_t k, n_free = self.factor.size
        cdef Py_ssize_t position = self.best_pivot(row, n_free)
        cdef double* entries = self.tableau.entries[row]
        for k in range(n_free):
            self.column[k] = entries[self.free[k]] / entries[self.free[position]]
        self.factor.eliminate(position, self.column)
        self.tableau.pivot(row, self.free[position])
        close_gap(self.free, position, n_free)
        self.refresh()
        self.aim()

    cdef Py_ssize_t best_pivot(self, Py_ssize_t row, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t j, k, best = -1
        cdef double merit, highest = -1
        for k in range(count):
            j = self.free[k]
            merit = fabs(self.tableau.entries[row][j]) * self.priority[j]
            if merit > highest and self.tableau.couples(row, j):
                highest, best = merit, k
        return best

    # Variables enter

    cdef void refresh(self) noexcept nogil:
        """Bring the gradient and the reduced gradient up to date."""
        cdef Py_ssize_t j, row, count = 0
        cdef double[4] weights
        cdef const double* rows[4]
        cdef double travel = 0
        for j in range(self.n_coefs):
            if self.unapplied[j] != 0:
                weights[count], rows[count] = self.unapplied[j], self.gram.row(j)
                travel += fabs(self.moved[j]) * self.norm[j]
                self.unapplied[j] = 0
                count += 1
                if count == 4:
                    simd.axpy4(self.n_coefs, weights, rows, self.gradient)
                    count = 0
        for j in range(count):
            simd.axpy(self.n_coefs, weights[j], rows[j], self.gradient)
        self.travel = max(self.travel, travel)
        memcpy(self.reduced, self.gradient, self.size * sizeof(double))
        for row in range(self.n_rows):
            j = self.tableau.basic[row]
            simd.axpy(
                self.size, -self.gradient[j] - self.side[j] * self.lam[j],
                self.tableau.entries[row], self.reduced,
            )

    cdef void aim(self) noexcept nogil:
        """Do the first of the Newton step's two triangular solves."""
        cdef Py_ssize_t j, k
        for k in range(self.factor.size):
            j = self.free[k]
            self.factor.carried[k] = -self.reduced[j] - self.side[j] * self.lam[j]
        self.factor.forward(self.factor.carried)

    cdef bint admit_violators(self) noexcept nogil:
        """Free the worst violator, and say if there was one.

        A refresh costs several admissions, so the next worst follow for as long as
        those before them leave most of their violation standing.
        """
        cdef Py_ssize_t _, j = self.price()
        while j >= 0 and not self.admit(j, 0):
            self.hide(j)
            self.skipped[self.n_skipped] = j
            self.n_skipped += 1
            j = self.price()
        if j < 0:
            return False
        if self.idle_steps > 0 or self.stand_in > 0:
            return True
        for _ in range(self.factor.size // 16):
            j = self.price()
            if j < 0 or not self.admit(j, 0.5):
                break
        return True

    cdef Py_ssize_t price(self) noexcept nogil:
        """The resting variable that violates optimality most, or -1."""
        cdef Py_ssize_t j, best = -1
        cdef double merit, highest = 0
        # Steps of length zero can cycle; a random choice leaves any cycle.
        cdef bint shuffle = self.idle_steps > 20 + 4 * self.n_rows
        cdef const double* reduced = self.reduced
        cdef const double* left = self.left
        cdef const double* right = self.right
        for j in range(self.size):
            merit = max(-reduced[j] - right[j], reduced[j] + left[j])
            if merit <= 0:
                continue
            merit = (merit - self.roundoff[j]) * self.priority[j]
            if shuffle and merit > 0:
                self.seed = self.seed * 1664525U + 1013904223U
                merit = 1.0 + self.seed
            if merit > highest:
                highest, best = merit, j
        return best

    cdef bint admit(self, Py_ssize_t j, double share) noexcept nogil:
        """Free a variable, if `share` of its violation outlasts the pending step."""
        cdef Py_ssize_t n_free = self.factor.size
        cdef double sign = 1 if -self.reduced[j] > self.right[j] else -1
        cdef double side = self.side_towards(j, sign)
        cdef double descent = -self.reduced[j] - side * self.lam[j]
        cdef double threshold = max(self.tolerance(j), share * sign * descent)
        if sign * descent <= threshold or n_free == self.factor.capacity:
            return False
        cdef double square = self.pivot_square(j), floor = self.pivot_floor(j)
        descent -= simd.dot(n_free, self.column, self.factor.carried)
        if square < 1e7 * floor:
            if share > 0:
                return False
            threshold, floor = self.inherited_errors(threshold, floor)
        if sign * descent <= threshold:
            return False
        self.stand_in = floor if square <= floor else 0
        cdef double pivot = sqrt(max(square, floor))
        self.free[n_free], self.side[j] = j, side
        self.factor.carried[n_free] = descent / pivot
        self.factor.append(self.column, pivot)
        self.hide(j)
        return True

    cdef (double, double) inherited_errors(
        self, double threshold, double floor
    ) noexcept nogil:
        """Add the errors of the free columns that a nearly dependent one is made of."""
        cdef Py_ssize_t j, k
        cdef double size = 0
        memcpy(self.direction, self.column, self.factor.size * sizeof(double))
        self.factor.backward(self.direction)
        for k in range(self.factor.size):
            j = self.free[k]
            threshold += fabs(self.direction[k]) * self.tolerance(j) / 4
            size += (self.direction[k] * self.norm[j]) ** 2
        return threshold, floor + 4 * DBL_EPSILON * size

    cdef void drop_stand_in(self) noexcept nogil:
        """Retire a dependent column that nothing stopped, or tiny pivots add up."""
        cdef Py_ssize_t last = self.factor.size - 1
        if last >= 0 and self.factor.upper[last][last] ** 2 <= 2 * self.stand_in:
            self.release(last)  # it stays hidden until the next problem is posed
        self.stand_in = 0

    cdef double tolerance(self, Py_ssize_t j) noexcept nogil:
        """The rounding error in a reduced gradient."""
        cdef Py_ssize_t row, b
        cdef double drift = 4 * DBL_EPSILON * self.travel
        cdef double total = self.roundoff[j] + drift * self.norm[j]
        total += 2 * DBL_EPSILON * self.lam[j]
        for row in range(self.n_rows):
            b = self.tableau.basic[row]
            total += fabs(self.tableau.entries[row][j]) * (
                self.roundoff[b] + drift * self.norm[b]
                + 4 * DBL_EPSILON * self.lam[b] * fabs(self.side[b])
            )
        return total

    cdef double hessian_column(self, Py_ssize_t j, Py_ssize_t count) noexcept nogil:
        """Fill `column` with the reduced Hessian between `j` and the first free ones.

        Returns the diagonal entry.
        """
        cdef Py_ssize_t k, row, b
        cdef const double* product = self.work
        if self.n_rows == 0:
            product = self.gram.row(j)
        elif j < self.n_coefs:
            memcpy(self.work, self.gram.row(j), self.n_coefs * sizeof(double))
        else:
            memset(self.work, 0, self.n_coefs * sizeof(double))
        for row in range(self.n_rows):
            b = self.tableau.basic[row]
            if b < self.n_coefs and self.tableau.entries[row][j] != 0:
                simd.axpy(
                    self.n_coefs, -self.tableau.entries[row][j], self.gram.row(b),
                    self.work,
                )
        cdef double weight, diagonal = product[j]
        for k in range(count):
            self.column[k] = product[self.free[k]]
        for row in range(self.n_rows):
            weight = product[self.tableau.basic[row]]
            if weight != 0:
                diagonal -= weight * self.tableau.entries[row][j]
                for k in range(count):
                    self.column[k] -= weight * self.tableau.entries[row][self.free[k]]
        return diagonal

    cdef double pivot_square(self, Py_ssize_t j) noexcept nogil:
        """Fill `column` with the factor's next column, and return its squared pivot."""
        cdef double diagonal = self.hessian_column(j, self.factor.size)
        self.factor.forward(self.column)
        return diagonal - simd.dot(self.factor.size, self.column, self.column)

    cdef double pivot_floor(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t row
        cdef double length = 1 / self.priority[j] if self.norm[j] == 0 else self.norm[j]
        for row in range(self.n_rows):
            length += (
                fabs(self.tableau.entries[row][j]) * self.norm[self.tableau.basic[row]]
            )
        return DEPENDENT * length * length

    # Bookkeeping

    cdef inline bint is_interior(self, Py_ssize_t j) noexcept nogil:
        return self.x[j] != 0 and self.lower[j] < self.x[j] < self.upper[j]

    cdef inline bint is_at_kink(self, Py_ssize_t j) noexcept nogil:
        cdef double x = self.x[j]
        return self.lam[j] > 0 and (x == self.low[j] or x == self.high[j])

    cdef inline double side_towards(self, Py_ssize_t j, double sign) noexcept nogil:
        """The side that a variable is on once it has moved a little up, or down."""
        if sign > 0:
            return (self.x[j] >= self.high[j]) - (self.x[j] < self.low[j])
        return (self.x[j] > self.high[j]) - (self.x[j] <= self.low[j])

    cdef inline void rest(self, Py_ssize_t j) noexcept nogil:
        """Record what a unit move to either side costs."""
        self.right[j] = self.lam[j] * self.side_towards(j, 1)
        self.left[j] = self.lam[j] * self.side_towards(j, -1)
        if self.x[j] >= self.upper[j]:
            self.right[j] = INFINITY
        if self.x[j] <= self.lower[j]:
            self.left[j] = -INFINITY

    cdef inline void hide(self, Py_ssize_t j) noexcept nogil:
        """Keep `price` from choosing a variable, and note how far it may move."""
        cdef double low = self.lower[j], high = self.upper[j]
        self.left[j], self.right[j] = -INFINITY, INFINITY
        if self.lam[j] > 0 and self.side[j] >= 0:
            low = max(low, self.high[j] if self.side[j] else self.low[j])
        if self.lam[j] > 0 and self.side[j] <= 0:
            high = min(high, self.low[j] if self.side[j] else self.high[j])
        self.stops[2 * j], self.stops[2 * j + 1] = low, high

    cdef void restore_feasibility(self) noexcept nogil:
        """Recompute the basic variables, so that rounding errors do not add up."""
        cdef Py_ssize_t row, j
        cdef double low, high, margin
        if self.n_rows > 0:
            self.tableau.measure(self.x)
        for row in range(self.n_rows):
            j = self.tableau.basic[row]
            low, high = self.limit(j, -1), self.limit(j, 1)
            margin = self.tableau.uncertainty(row)
            self.x[j] += self.tableau.correction(row)
            if self.x[j] <= low + margin:
                self.x[j] = low
            elif self.x[j] >= high - margin:
                self.x[j] = high


cdef inline void close_gap(
    Py_ssize_t* items, Py_ssize_t position, Py_ssize_t count
) noexcept nogil:
    memmove(
        items + position, items + position + 1,
        (count - position - 1) * sizeof(Py_ssize_t),
    )
