"""Least squares under a group penalty, by extrapolated sweeps over the groups.

A group under its norm alone is minimised exactly, in the eigenvectors of its Gram
matrix. With an l1 term or bounds, it takes a step on a diagonal bound of that matrix.
Now and then a `RadialStep` finds all the groups' lengths together.
"""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_lapack cimport dsyev

from ..._linalg.anderson cimport Anderson
from ..._linalg.parallel cimport Scratch, hear_signals
from ..._linalg.simd.loops cimport simd
from ..penalty.group_norm cimport Entry, GroupNorm, shrink
from ..penalty.penalty cimport Candidates, Entries, Term
from .radial_step cimport RadialStep
from .residuals cimport Residuals

import numpy as np

cdef double FLATTEST = 1e-13  # eigenvalue, as a share of the largest

cdef enum:
    UNSEEN, DIAGONAL, ROTATED, UNIFORM


@cython.final
cdef class BlockDescent:
    """The groups of `penalty` are runs of columns or, for several outputs, one each.

    `norms` and `roundoff`, that of a correlation, have an entry for each variable.
    """

    cdef Residuals residuals
    cdef GroupNorm penalty
    cdef Anderson anderson
    cdef RadialStep radial
    cdef Scratch scratch
    cdef const double[::1] norms, roundoff
    cdef Py_ssize_t size, full_size  # the coefficients, and with the state after them
    cdef double[::1] point, trial, corr, moves, curvatures, bases
    cdef Py_ssize_t[::1] places  # of the groups' eigenvectors in `bases`
    cdef unsigned char[::1] kinds
    cdef double cost  # of a sweep
    # What a sweep's progress last said of the gap, without a radial step and with one.
    cdef public double[2] ratios
    cdef public Py_ssize_t period  # the most sweeps between radial steps; 0 for none
    cdef readonly double objective
    cdef readonly Py_ssize_t n_sweeps
    cdef Py_ssize_t checked  # the sweep of the last gap

    def __init__(
        self, Residuals residuals, GroupNorm penalty, norms, roundoff, double cost
    ):
        self.residuals, self.penalty, self.scratch = residuals, penalty, Scratch()
        self.norms, self.roundoff, self.size = norms, roundoff, len(norms)
        self.full_size = self.size + residuals.n_outputs * residuals.length
        self.anderson, self.cost = Anderson(self.full_size, self.size), cost
        self.radial = RadialStep(residuals, penalty)
        self.point, self.trial = np.empty((2, self.full_size))
        self.corr, self.moves, self.curvatures = np.empty((3, self.size))
        areas = (np.diff(penalty.starts) // residuals.n_outputs) ** 2
        self.places, self.bases = areas.cumsum() - areas, np.empty(areas.sum())
        self.kinds, self.ratios = np.zeros(len(areas), dtype=np.uint8), [1, 1]

    def solve(self, double[::1] coef, double lam, double tol, Py_ssize_t max_sweeps):
        """Improve `coef` in place, and say if `max_sweeps` were enough."""
        cdef bint is_done
        self.penalty.lam = lam
        with nogil:
            self.start(&coef[0])
            is_done = self.descend(tol, self.n_sweeps + max_sweeps)
            memcpy(&coef[0], &self.point[0], self.size * sizeof(double))
        return is_done

    cdef void start(self, const double* coef) noexcept nogil:
        cdef double* state = &self.point[self.size]
        memcpy(&self.point[0], coef, self.size * sizeof(double))
        memcpy(
            state, &self.residuals.start[0, 0],
            (self.full_size - self.size) * sizeof(double),
        )
        self.residuals.subtract(0, self.residuals.width, coef, state)
        self.anderson.count = 0

    cdef bint descend(self, double tol, Py_ssize_t last) except -1 nogil:
        cdef double progress, work = 0, least = INFINITY
        cdef int idle = 0
        self.checked = self.n_sweeps
        while self.n_sweeps < last:
            progress, self.n_sweeps = self.sweep(), self.n_sweeps + 1
            self.objective = self.objective_at(&self.point[0])
            progress = progress / self.objective if progress else 0
            idle, least = 0 if progress < least else idle + 1, min(least, progress)
            if not progress > DBL_EPSILON**2 or (idle > 30 and least < 1e-22):
                return True  # only rounding error is left
            if not self.is_due(progress, tol):
                if self.n_sweeps < last:  # a mixture has no exact zeros
                    self.extrapolate()
            elif self.check(progress) <= tol:
                return True
            work += self.cost
            if work > 1e8:
                work = hear_signals()
        return False

    cdef bint is_due(self, double progress, double tol) noexcept nogil:
        """A gap is dear, so the sweeps' progress says when to find one."""
        cdef Py_ssize_t since = self.n_sweeps - self.checked
        if not self.period:
            return progress * self.ratios[0] <= tol * tol
        if since >= self.period:
            return True
        return progress * self.ratios[1] <= tol and 4 * since + 4 >= self.period

    cdef double check(self, double progress) except? -1 nogil:
        """The relative gap, which a radial step makes about the square of itself."""
        cdef bint is_radial = self.period > 0
        self.anderson.remember(&self.point[0])
        if is_radial:
            self.rescale()
        cdef double gap = self.gap() / self.objective, old = self.ratios[is_radial]
        cdef double ratio = (gap if is_radial else gap * gap) / progress
        self.ratios[is_radial] = min(max(ratio, old / 4), 4 * old if is_radial else 1e8)
        self.checked = self.n_sweeps
        return gap

    cdef int extrapolate(self) except -1 nogil:
        if self.anderson.extrapolate(&self.point[0], &self.trial[0]):
            self.try_out()
        return 0

    cdef bint rescale(self) except -1 nogil:
        cdef Py_ssize_t width = self.residuals.width
        cdef double* moves = &self.moves[0]
        self.residuals.correlate(0, width, &self.point[self.size], &self.corr[0])
        if not self.radial.propose(&self.point[0], &self.corr[0], moves):
            return False
        memcpy(&self.trial[0], &self.point[0], self.full_size * sizeof(double))
        simd.axpy(self.size, 1, moves, &self.trial[0])
        self.residuals.subtract(0, width, moves, &self.trial[self.size])
        return self.try_out()

    cdef bint try_out(self) except -1 nogil:
        """Move to `trial`, if it is within the bounds and no worse."""
        cdef Py_ssize_t j
        for j in range(self.size):
            if not self.penalty.box[1, j] <= self.trial[j] <= self.penalty.box[2, j]:
                return False
        cdef double objective = self.objective_at(&self.trial[0])
        if not objective <= self.objective * (1 + 1e-13):
            return False
        memcpy(&self.point[0], &self.trial[0], self.full_size * sizeof(double))
        self.objective = objective
        return True

    cdef double objective_at(self, const double* point) except? -1 nogil:
        cdef double loss = self.residuals.square(point, point + self.size) / 2
        return loss + self.penalty.value(Entries(NULL, point, self.size))

    cdef double gap(self) except? -1 nogil:
        """An estimate, from the state. The certificate has the last word."""
        cdef Py_ssize_t k
        cdef double shortfall, least = self.objective
        cdef const double* coef = &self.point[0]
        cdef double* corr = &self.corr[0]
        cdef Candidates found
        self.residuals.correlate(0, self.residuals.width, coef + self.size, corr)
        cdef double loss = self.residuals.square(coef, coef + self.size) / 2
        self.penalty.find_slacks(
            Entries(NULL, coef, self.size), corr, &self.roundoff[0], 1, &found
        )
        for k in range(found.count):
            shortfall = 1 - found.scales[k]
            least = min(least, shortfall * shortfall * loss + found.slacks[k].value)
        return least

    cdef double sweep(self) except? -1 nogil:
        """Return the squared length of the move, with the columns as its units."""
        cdef Py_ssize_t g, j, first, count, m = self.residuals.n_outputs
        cdef double* state = &self.point[self.size]
        cdef double* moves = self.anderson.next_move()
        for g in range(self.penalty.n_groups):
            first = self.penalty.starts[g]
            count = self.penalty.starts[g + 1] - first
            self.residuals.correlate(first // m, count // m, state, &self.corr[first])
            if self.stays_at_zero(g, first, count):
                memset(moves + first, 0, count * sizeof(double))
                continue
            if self.kinds[g] == UNSEEN:
                self.analyse(g, first, count // m)
            if self.kinds[g] == UNIFORM:
                self.minimize_uniform(g, first, count)
            elif self.kinds[g] == ROTATED:
                self.minimize_exactly(g, first, count)
            else:
                self.minimize_bound(g, first, count)
            for j in range(first, first + count):
                moves[j], self.point[j] = self.moves[j] - self.point[j], self.moves[j]
            self.residuals.subtract(first // m, count // m, moves + first, state)
        self.residuals.settle(state)
        simd.multiply(self.size, moves, &self.norms[0], moves)
        return simd.dot(self.size, moves, moves)

    cdef bint stays_at_zero(
        self, Py_ssize_t g, Py_ssize_t first, Py_ssize_t count
    ) noexcept nogil:
        cdef Py_ssize_t j
        cdef double square = 0, unit = 1 / self.penalty.radius(g)
        cdef Entry entry
        for j in range(first, first + count):
            if self.point[j] != 0:
                return False
            entry = self.penalty.entry(j, 0, self.corr[j])
            if (entry.upper if entry.slope > 0 else -entry.lower) > 0:
                square += (unit * entry.slope / entry.scale) ** 2
        return square <= 1 + 1e-13  # at the top of a path, rounding would let it in

    cdef void minimize_bound(
        self, Py_ssize_t g, Py_ssize_t first, Py_ssize_t count
    ) noexcept nogil:
        """Write the group's next values to `moves`."""
        cdef Py_ssize_t j
        cdef Entry* entries = self.penalty.entries
        for j in range(first, first + count):
            entries[j - first] = self.penalty.entry(
                j, self.curvatures[j], self.corr[j] + self.curvatures[j] * self.point[j]
            )
        shrink(entries, count, self.penalty.radius(g))
        for j in range(count):
            self.moves[first + j] = entries[j].value

    cdef void minimize_uniform(
        self, Py_ssize_t g, Py_ssize_t first, Py_ssize_t count
    ) noexcept nogil:
        """The same in closed form, for one column's outputs."""
        cdef Py_ssize_t j
        cdef double curvature = self.curvatures[first], square = 0
        cdef double* out = &self.moves[first]
        for j in range(count):
            out[j] = self.corr[first + j] + curvature * self.point[first + j]
            square += out[j] * out[j]
        cdef double radius = self.penalty.radius(g) * self.scale(first)
        cdef double share = 1 - radius / sqrt(square)
        share /= curvature + self.penalty.term(first).ridge
        for j in range(count):
            out[j] = share * out[j] if share > 0 else 0

    cdef void minimize_exactly(
        self, Py_ssize_t g, Py_ssize_t first, Py_ssize_t count
    ) noexcept nogil:
        """The same, where the eigenvectors turn ``scale * w``."""
        cdef Py_ssize_t i, k
        cdef Entry* entries = self.penalty.entries
        cdef const double* basis = &self.bases[self.places[g]]
        cdef double* out = &self.moves[first]
        cdef double* corr = &self.corr[first]
        cdef double slope, curvature
        cdef double ridge = self.penalty.term(first).ridge / self.scale(first) ** 2
        for i in range(count):
            out[i] = self.point[first + i] * self.scale(first + i)
            corr[i] /= self.scale(first + i)
        for k in range(count):
            curvature, slope = self.curvatures[first + k], 0
            for i in range(count):
                slope += basis[k * count + i] * (corr[i] + curvature * out[i])
            entries[k] = Entry(curvature + ridge, slope, 1, -INFINITY, INFINITY, 0)
        shrink(entries, count, self.penalty.radius(g))
        memset(out, 0, count * sizeof(double))
        for k in range(count):
            for i in range(count):
                out[i] += entries[k].value * basis[k * count + i]
        for i in range(count):
            out[i] = out[i] / self.scale(first + i) if self.norms[first + i] else 0

    cdef inline double scale(self, Py_ssize_t j) noexcept nogil:
        return self.penalty.box[3, j]

    cdef bint is_round(self, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        """Whether a group's penalty looks the same in every direction."""
        cdef Py_ssize_t j
        cdef double weight, usual = self.penalty.box[0, first] / self.scale(first)
        cdef Term term
        cdef bint has_l1 = self.penalty.l1_ratio * (1 - self.penalty.group_ratio) > 0
        for j in range(first, first + count):
            weight, term = self.penalty.box[0, j] / self.scale(j), self.penalty.term(j)
            if term.lower > -INFINITY or term.upper < INFINITY or (has_l1 and weight):
                return False
            if self.penalty.l1_ratio < 1 and fabs(weight - usual) > 1e-15 * usual:
                return False
        return True

    cdef int analyse(
        self, Py_ssize_t g, Py_ssize_t first, Py_ssize_t n
    ) except -1 nogil:
        """Find the curvatures of a group of `n` columns, when it first moves."""
        cdef Py_ssize_t i, k, m = self.residuals.n_outputs
        cdef bint is_round = self.is_round(first, n * m)
        if n == 1:
            for i in range(m):
                self.curvatures[first + i] = self.norms[first] ** 2 or 1
            self.kinds[g] = UNIFORM if is_round else DIAGONAL
            return 0
        cdef double* matrix = &self.bases[self.places[g]]
        cdef double* units = self.scratch.get(42 * n)
        cdef double* values = units + n
        cdef int info, size = <int>n, room = 40 * size
        for i in range(n):
            k = first + i
            units[i] = self.scale(k) if is_round else self.norms[k] or 1
            for k in range(i + 1):
                matrix[i * n + k] = self.residuals.product(first + i, first + k)
                matrix[i * n + k] /= units[i] * units[k]
        cdef char* job = "V" if is_round else "N"
        dsyev(job, "U", &size, matrix, &size, values, values + n, &room, &info)
        cdef double top = values[n - 1] if values[n - 1] > 0 else 1
        for i in range(n):
            self.curvatures[first + i] = (
                max(values[i], FLATTEST * top) if is_round else top * units[i] ** 2
            )
        self.kinds[g] = ROTATED if is_round else DIAGONAL
        return 0
