"""The duality gap, which certifies every convex fit.

For ``f(A w) + h(w)`` under ``l <= C w <= u``, any ``theta`` and ``nu`` bound the
optimum from below by::

    -f*(-theta) - h*(A'theta - C'nu) - max(nu's : l <= s <= u)

Scaling ``theta`` and ``nu`` together keeps the conjugates finite. That cannot help an
unpenalised column, whose correlation must vanish to within the rounding error of a dot
product; the solvers supply dual points that are so accurate.

If ``f*`` has no closed form, ``theta`` must be minus the gradient at ``eta = A w``.
Then ``-f*(-s theta)`` is at least ``s (f(eta) + theta'eta)``, by convexity and
``f >= 0``.

A column at zero that the scaled point does not violate adds nothing to ``h*``. So the
gap on a working set, with the scale held to a limit that clears all other columns, is
the gap of the whole problem.
"""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memset

from ..simd.loops cimport simd
from .constraints cimport excused
from .penalty cimport Candidates

import numpy as np


cdef const double* address(const double[::1] values) noexcept nogil:
    return &values[0] if values.shape[0] else NULL


@cython.final
cdef class Certificate:
    """`precision` is the relative rounding error allowed to a sum over the samples."""

    def __init__(
        self, Loss loss, Penalty penalty, Constraints constraints, double precision
    ):
        self.loss, self.penalty, self.constraints = loss, penalty, constraints
        self.precision, self.scratch = precision, Scratch()

    def tidied(self, theta, multipliers):
        """A copy of a dual point, made fit for `verdict`."""
        result = np.array(theta), np.append(multipliers, 0.0)
        cdef double[::1] first = result[0], second = result[1]
        self.tidy(&first[0], &second[0])
        return result[0], result[1][:len(multipliers)]

    def verdict(
        self, const double[::1] coef, double loss, const double[::1] norms,
        const double[::1] theta, const double[::1] multipliers,
        const double[::1] products, double limit=1,
    ):
        """The objective, the gap and its floor. `limit` clears any other columns."""
        cdef const Py_ssize_t[::1] variables = np.arange(coef.shape[0], dtype=np.intp)
        cdef Verdict found
        cdef Pair pair = Pair(
            Entries(&variables[0], &coef[0], coef.shape[0]), loss, &norms[0], &theta[0],
            address(multipliers), &products[0], limit,
        )
        with nogil:
            self.judge(pair, &found)
        return found.objective, found.gap, found.floor

    def reduced(
        self, const double[::1] norms, const double[::1] theta,
        const double[::1] multipliers, const double[::1] products,
    ):
        """``A'theta - C'nu`` and its rounding error, for all columns."""
        cdef const Py_ssize_t[::1] variables = np.arange(norms.shape[0], dtype=np.intp)
        result = np.empty(norms.shape[0]), np.empty(norms.shape[0])
        cdef double[::1] corr = result[0], roundoff = result[1]
        cdef Pair pair = Pair(
            Entries(&variables[0], NULL, norms.shape[0]), 0, &norms[0], &theta[0],
            address(multipliers), &products[0], 1,
        )
        cdef double length = sqrt(simd.dot(theta.shape[0], pair.theta, pair.theta))
        with nogil:
            self.reduce(pair, length, &corr[0], &roundoff[0])
        return result

    cdef void tidy(self, double* theta, double* multipliers) noexcept nogil:
        if not self.constraints.n_rows:
            return
        self.constraints.make_admissible(multipliers)
        cdef double typical = self.loss.null_value * self.loss.typical_curvature
        if simd.dot(self.loss.size, theta, theta) <= self.precision**2 * typical:
            # A perfect fit needs multipliers alone.
            memset(theta, 0, self.loss.size * sizeof(double))

    cdef int judge(self, Pair pair, Verdict* out) except -1 nogil:
        cdef Py_ssize_t k, count = pair.coef.count
        cdef double* corr = self.scratch.get(2 * count + self.constraints.n_rows)
        cdef Candidates found
        if not self.constraints.hold_at(pair.coef, corr):
            out[0] = Verdict(INFINITY, INFINITY, 0)
            return 0
        cdef double length = sqrt(simd.dot(self.loss.size, pair.theta, pair.theta))
        cdef double support = self.constraints.support(pair.multipliers)
        cdef double bound, best = 0  # no objective is negative
        self.reduce(pair, length, corr, corr + count)
        self.penalty.dual_candidates(
            Entries(pair.coef.variables, corr, count), corr + count,
            min(pair.limit, self.loss.largest_scale(pair.theta)), &found,
        )
        for k in range(found.count):
            bound = self.dual_loss(pair, found.scales[k])
            bound -= found.conjugates[k] + found.scales[k] * support
            if best < bound < INFINITY:
                best = bound
        out.objective = pair.loss + self.penalty.value(pair.coef)
        out.gap = 0 if out.objective < best else out.objective - best
        if self.loss.is_continued and out.gap > self.loss.null_value:
            out.gap = out.objective  # so wide a gap could hide a sample beyond the cap
        out.floor = self.floor(pair, length, out.objective)
        return 0

    cdef double dual_loss(self, Pair pair, double scale) except? -1 nogil:
        """A lower bound on ``-f*(-scale * theta)``."""
        if self.loss.has_conjugate:
            return -self.loss.conjugate(pair.theta, scale)
        return scale * (
            pair.loss + simd.dot(pair.coef.count, pair.coef.values, pair.products)
        )

    cdef void reduce(
        self, Pair pair, double length, double* corr, double* roundoff
    ) noexcept nogil:
        """Write ``A'theta - C'nu`` and its rounding error."""
        cdef Py_ssize_t j, k, m = self.constraints.n_rows
        cdef double shared, least = INFINITY
        length += self.gradient_blur(pair)
        cdef double unit = self.precision * length
        for k in range(pair.coef.count):
            corr[k], roundoff[k] = pair.products[k], pair.norms[k] * unit
            if pair.norms[k] > 0:
                least = min(least, pair.norms[k])
        least = least if least < INFINITY else 1
        shared = self.precision * sqrt(simd.dot(m, pair.multipliers, pair.multipliers))
        length = max(length, sqrt(self.loss.null_value * self.loss.typical_curvature))
        for k in range(pair.coef.count if m else 0):
            j = pair.coef.variables[k]
            corr[k] -= self.constraints.correlate(j, pair.multipliers)
            roundoff[k] += unit * least * self.constraints.norms[j] + excused(
                shared * self.constraints.norms[j], length * (pair.norms[k] or least)
            )

    cdef double gradient_blur(self, Pair pair) noexcept nogil:
        """A gradient inherits the rounding of its terms, and of the coefficients."""
        cdef Py_ssize_t k
        cdef double reach = 0, curvature = self.loss.typical_curvature
        if self.loss.has_conjugate:  # a solver can correct any other dual point
            return 0
        for k in range(pair.coef.count if pair.coef.values else 0):
            reach += fabs(pair.coef.values[k]) * pair.norms[k]
        return sqrt(self.loss.null_value * curvature) + curvature * reach / 8

    cdef double floor(self, Pair pair, double length, double objective) noexcept nogil:
        """The gap that rounding can leave.

        Large coefficients that cancel blur the objective, but excuse only so much.
        """
        cdef Py_ssize_t k
        cdef double blur = 0, null = self.loss.null_value, perfect
        for k in range(pair.coef.count):
            blur += 8 * DBL_EPSILON * fabs(pair.coef.values[k]) * pair.norms[k]
        if self.loss.is_smooth and self.loss.has_conjugate:
            perfect = 0 if null else blur * blur  # with y = 0, the only scale
            blur = min(blur * length, 1e-9 * objective) + perfect
        elif not (null or self.loss.is_smooth):  # y = 0 again, at slopes of up to one
            blur *= sqrt(self.loss.size)
        else:  # the slope, or its terms, stay whole however good the fit is
            blur = min(blur * sqrt(null * self.loss.typical_curvature), 1e-12 * null)
        return 8 * DBL_EPSILON * (null + objective) + blur
