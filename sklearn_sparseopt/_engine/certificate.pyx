"""The duality gap, which certifies every convex fit.

The gap
-------
Let ``F(w) = f(A w) + h(w)`` under ``l <= C w <= u``, with ``f`` and ``h`` convex and
never negative. Take any ``theta``, any multipliers ``nu`` and any scale ``s >= 0``, and
write ``eta = A w`` and ``c = A'theta - C'nu`` (the *correlations*). Fenchel and Young's
inequality for ``f`` and for ``h``, at an optimum ``w*``, gives::

    F(w) - F(w*) <=   f(eta) + f*(-s theta) + s theta'eta      the loss's slack
                    + h(w) + h*(s c) - s c'w                   the penalty's slack
                    + s (max(nu'v : l <= v <= u) - nu'C w)     the rows' slack

Soft rows add their charges ``g(C w)`` to ``F``, and so to the rows' slack. Their
multipliers must be within those charges, and ``s`` at most 1.

The slacks' sum is the objective less the dual value, but is never computed in that way:
the dual value holds ``theta'y``, whose rounding error grows with ``y`` however well
``y`` is explained. Each slack is instead found from quantities that are small near the
optimum. For the squared loss it is ``|y - eta - s theta|**2 / 2``. No slack can be
negative, so one that is, by more than its rounding error, shows a fault and proves
nothing. What then remains is ``s = 0``, where the gap is the whole objective.

The scale keeps the conjugates finite. A column at zero that the scaled point does not
violate adds nothing to the penalty's slack. So the gap on a working set, with the scale
held to a limit that clears all other columns, is the gap of the whole problem.

If ``f*`` has no closed form, ``theta`` must be minus the gradient at ``eta``. The
loss's slack is then at most ``(1 - s) f(eta)``, by convexity and ``f >= 0``.

Rounding
--------
Rounding errors are taken to add up like independent ones, so that a sum of ``n`` terms
is out by at most ``precision = (16 + sqrt(n)) eps`` of their sizes (Higham and Mary, "A
new approach to probabilistic rounding error analysis"). Four errors are added to the
gap:

1. *Sums.* ``precision * F``, and what each slack reports of terms that cancel in it.
2. *The predictor.* With ``k`` coefficients in use, ``eta`` is out by a vector no longer
   than ``blur = (2 + sqrt(k) / 8) eps sum(|w_j| |a_j|)``. The loss's slack is convex in
   ``eta``, so that adds at most ``blur * (drift + bend)``. Here ``drift`` is the
   distance of ``s theta`` from minus the gradient, and ``bend`` is how far the gradient
   can move within the blur. For a smooth loss near its optimum, both are about as small
   as the blur. So a part of ``y`` that is 1e8 times the noise costs about 1e-14 of
   ``F``. At a kink the bend stays whole, and the same part costs about 1e-7.
3. *The correlations.* Each is known only to ``precision |a_j| |theta|``, and no scale
   can cure an unpenalised column's error. So each is moved, within its error, towards
   the value that makes ``w_j`` optimal. Using ``c + e`` for ``c`` adds ``e'(w - w*)``,
   which no computation can bound without knowing ``w*``. It is bounded here by the one
   assumption of this module: that the columns on which ``w`` and ``w*`` differ do not
   cancel by more than a factor ``K = 1000``, in the sense that
   ``level * sum(|a_j| |w_j - w*_j|) <= 2 K sqrt(F (F - F*))``, where ``level`` is the
   size of a gradient. With ``tilt = K max(|e_j| / |a_j|) / level`` the bound ``G`` then
   becomes ``(sqrt(G) + 2 tilt sqrt(F))**2``. Where ``e`` is as small as `precision`,
   the first item also covers a factor of up to about 1e7. Columns that are more nearly
   dependent than that, with no penalty or bound on them, count as dependent.
4. *A stand-in for the data.* If a loss differs from the true one by a share
   `distortion` at every point, the gap grows by ``3 * distortion * F``.

The sum of these at an exact optimum, with a margin, is the *floor*: see `verdicts`.

A soft row that sits on its limit is charged for the rounding of ``w`` itself, which no
solver can avoid. That charge is left out of the objective, and added alike to the gap
and to the floor. So the gap stays a true bound, and excuses nothing else.
"""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memset

from .._linalg.simd.loops cimport simd
from .constraints cimport excused
from .penalty.penalty cimport Candidates
from .verdicts cimport negligible, no_verdict

import numpy as np

cdef double MOST_CANCELLATION = 1e3  # K, above
# No solver is exact, so the floor is above the rounding error. A solver's own predictor
# is out by several blurs, which a smooth loss squares.
cdef double MARGIN = 2, BLUR_MARGIN = 16
# The residual of an unpenalised fit, as a share of y. Data that were exact before they
# were stored or centred leave the first; the second is as near as some solvers come.
cdef double NEARLY_PERFECT = 1e-8, PERFECT = 1e-12
cdef double NEGLIGIBLE_LIKELIHOOD = 1e-13  # a sample, where the objective nears zero


cdef const double* address(const double[::1] values) noexcept nogil:
    return &values[0] if values.shape[0] else NULL


cdef inline double norm(Py_ssize_t size, const double* values) noexcept nogil:
    return sqrt(simd.dot(size, values, values))


cdef inline bint is_sound(Slack slack, double sums) noexcept nogil:
    """Whether a slack is at least zero, as far as rounding lets one tell."""
    return slack.value >= -slack.rounding - sums


cdef double predictor_blur(Entries coef, const double* norms) noexcept nogil:
    """A bound on the length of the rounding error in ``A w``."""
    cdef Py_ssize_t k, n_used = 0
    cdef double reach = 0
    for k in range(coef.count if coef.values else 0):
        reach += fabs(coef.values[k]) * norms[k]
        n_used += coef.values[k] != 0
    return (2 + sqrt(n_used) / 8) * DBL_EPSILON * reach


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
        self, all_coef, const double[::1] eta, all_norms, const double[::1] theta,
        const double[::1] multipliers, all_products, double limit=1,
    ):
        """Of `all_coef`, whose predictor is `eta`. `limit` clears any other columns."""
        listing = self.penalty.listing
        if listing is None:
            listing = np.arange(len(all_coef), dtype=np.intp)
        else:
            all_coef, all_norms = all_coef[listing], all_norms[listing]
            all_products = all_products[listing]
        cdef const Py_ssize_t[::1] variables = listing
        cdef const double[::1] coef = all_coef, norms = all_norms
        cdef const double[::1] products = all_products
        cdef double[::1] descent = np.empty(eta.shape[0])
        cdef Verdict v
        cdef double value = self.loss.evaluate(&eta[0], &descent[0])
        cdef Pair pair = Pair(
            Entries(&variables[0], &coef[0], coef.shape[0]),
            Prediction(&eta[0], &descent[0], value), &norms[0], &theta[0],
            address(multipliers), &products[0], limit,
        )
        with nogil:
            self.judge(pair, &v)
        return v.objective, v.gap, v.floor, v.excused, v.noise

    def reduced(
        self, const double[::1] norms, const double[::1] theta,
        const double[::1] multipliers, const double[::1] products,
    ):
        """``A'theta - C'nu`` and its rounding error, for all columns."""
        cdef const Py_ssize_t[::1] variables = np.arange(norms.shape[0], dtype=np.intp)
        result = np.empty(norms.shape[0]), np.empty(norms.shape[0])
        cdef double[::1] corr = result[0], roundoff = result[1]
        cdef Pair pair = Pair(
            Entries(&variables[0], NULL, norms.shape[0]), Prediction(NULL, NULL, 0),
            &norms[0], &theta[0], address(multipliers), &products[0], 1,
        )
        with nogil:
            self.reduce(pair, self.scales_at(pair, 0), &corr[0], &roundoff[0])
        return result

    cdef void tidy(self, double* theta, double* multipliers) noexcept nogil:
        if not self.constraints.n_rows:
            return
        self.constraints.make_admissible(multipliers, self.penalty.lam)
        cdef double typical = self.loss.null_value * self.loss.typical_curvature
        if simd.dot(self.loss.size, theta, theta) <= self.precision**2 * typical:
            # A perfect fit needs multipliers alone.
            memset(theta, 0, self.loss.size * sizeof(double))

    cdef int judge(self, Pair pair, Verdict* out) except -1 nogil:
        cdef Py_ssize_t k, count = pair.coef.count
        cdef double* corr = self.scratch.get(3 * count + 2 * self.constraints.n_rows)
        cdef double* moved = corr + count
        cdef double* roundoff = moved + count
        cdef double* activity = roundoff + count
        cdef double penalty = self.penalty.value(pair.coef)
        out[0] = no_verdict()
        if not self.constraints.hold_at(pair.coef, activity):
            return 0
        cdef Slack charges = self.constraints.charges(activity, self.penalty.lam)
        cdef double objective = pair.at.value + penalty + charges.value
        if not objective < INFINITY:
            return 0
        cdef Scales scales = self.scales_at(pair, objective)
        cdef double limit = min(pair.limit, self.loss.largest_scale(pair.theta))
        cdef Candidates found
        self.reduce(pair, scales, corr, roundoff)
        memcpy(moved, corr, count * sizeof(double))
        self.penalty.find_slacks(pair.coef, moved, roundoff, limit, &found)

        cdef Rounding errors
        errors.sums = self.precision * objective + self.loss.cancellation
        errors.blur = predictor_blur(pair.coef, pair.norms)
        errors.bend = self.loss.bend(pair.at, errors.blur)
        errors.hidden = 2 * self.tilt(pair, scales, corr, moved) * sqrt(objective)
        cdef double least = errors.sums + errors.blur * errors.bend
        out.noise = least + errors.blur * norm(self.loss.size, pair.at.descent)

        cdef Slack gap, best = Slack(objective + out.noise, least)  # at a scale of zero
        cdef Slack loss, rows = self.row_slack(pair, activity, objective)
        cdef double scale
        for k in range(found.count):
            scale, loss.rounding = found.scales[k], 0
            loss.value = self.loss.slack(
                pair.at, pair.theta, scale, self.precision, &loss.rounding
            )
            gap = self.gap_at(pair, scale, loss, found.slacks[k], rows, errors)
            gap.value += fabs(1 - scale) * charges.value  # `rows` has them scaled
            if gap.value < best.value:
                best = gap
        if self.loss.is_continued and best.value > self.loss.null_value:
            # So wide a gap could hide a sample beyond the loss's cap.
            best.value = objective + out.noise
        out.objective = objective
        out.gap = best.value + 3 * self.loss.distortion * objective
        out.floor = MARGIN * best.rounding + BLUR_MARGIN * errors.blur * errors.bend
        self.excuse(pair.at.value, penalty + charges.value, out)
        out.gap += charges.rounding
        out.floor += charges.rounding
        out.excused += charges.rounding
        return 0

    cdef Slack row_slack(
        self, Pair pair, const double* activity, double objective
    ) noexcept nogil:
        """Huge multipliers that cancel widen the gap, but must not raise the floor."""
        cdef double lam = self.penalty.lam
        cdef Slack found = self.constraints.slack(pair.multipliers, activity, lam)
        cdef double usual = min(found.rounding, negligible(objective) / MARGIN)
        return Slack(found.value + (found.rounding - usual), usual)

    cdef Slack gap_at(
        self, Pair pair, double scale, Slack loss, Slack penalty, Slack rows,
        Rounding errors,
    ) noexcept nogil:
        """The gap at one scale, and what rounding alone would leave of it."""
        cdef Py_ssize_t size = self.loss.size
        if not (is_sound(loss, errors.sums) and is_sound(penalty, errors.sums)):
            return Slack(INFINITY, 0)
        cdef double rounding = errors.sums + errors.blur * errors.bend
        rounding += loss.rounding + penalty.rounding + scale * rows.rounding
        cdef double gap = max(loss.value, 0) + max(penalty.value, 0)
        cdef const double* descent = pair.at.descent
        cdef double drift = sqrt(simd.distance(size, descent, scale, pair.theta))
        cdef double hidden = errors.hidden
        if not self.loss.has_conjugate:  # theta may have strayed from the gradient
            hidden += MOST_CANCELLATION * sqrt(
                simd.distance(size, descent, 1, pair.theta)
                / self.loss.typical_curvature
            )
        gap += scale * rows.value + rounding + errors.blur * drift
        return Slack((sqrt(gap) + hidden) ** 2, (sqrt(rounding) + errors.hidden) ** 2)

    cdef void excuse(self, double loss, double penalty, Verdict* out) noexcept nogil:
        """Cap the floor, and set the gap that gives no warning: see `verdicts`."""
        cdef double null = self.loss.null_value
        cdef int power = 2 if self.loss.is_smooth else 1  # of a residual, in its loss
        cdef double tiny = NEARLY_PERFECT**power * null if null > 0 else INFINITY
        cdef bint is_perfect = loss <= tiny and (loss <= out.floor or penalty == 0)
        # Huge coefficients that cancel blur any fit, and then a solver must go on.
        cdef double cap = 1e-9 * out.objective + tiny + MARGIN * self.loss.cancellation
        out.floor = min(out.floor, cap)
        out.excused = out.floor if is_perfect else min(
            out.floor, negligible(out.objective)
        )
        if self.loss.is_likelihood:
            out.excused = max(out.excused, NEGLIGIBLE_LIKELIHOOD * self.loss.size)
        if penalty == 0 and loss <= PERFECT**power * null:
            out.excused = max(out.excused, out.objective + out.noise)
        out.floor += 3 * self.loss.distortion * out.objective

    cdef Scales scales_at(self, Pair pair, double objective) noexcept nogil:
        cdef Py_ssize_t k
        cdef double least = INFINITY, length = norm(self.loss.size, pair.theta)
        for k in range(pair.coef.count):
            if pair.norms[k] > 0:
                least = min(least, pair.norms[k])
        return Scales(
            max(length, sqrt(objective * self.loss.typical_curvature)),
            self.precision * (length + self.gradient_blur(pair)),
            least if least < INFINITY else 1,
        )

    cdef void reduce(
        self, Pair pair, Scales scales, double* corr, double* roundoff
    ) noexcept nogil:
        """Write ``A'theta - C'nu``, and how far each entry may be moved."""
        cdef Py_ssize_t j, k, m = self.constraints.n_rows
        cdef double size, row_norm
        for k in range(pair.coef.count):
            corr[k], roundoff[k] = pair.products[k], pair.norms[k] * scales.unit
        # A solver finds the multipliers together, so each has the error of the largest.
        cdef double shared = self.precision * norm(m, pair.multipliers)
        for k in range(pair.coef.count if m else 0):
            j = pair.coef.variables[k]
            size = scales.level * (pair.norms[k] or scales.least_norm)
            row_norm = self.constraints.norms[j]
            corr[k] -= self.constraints.correlate_closely(
                j, pair.multipliers, self.precision * size
            )
            roundoff[k] += scales.unit * scales.least_norm * row_norm
            roundoff[k] += excused(shared * row_norm, size)

    cdef double tilt(
        self, Pair pair, Scales scales, const double* corr, const double* moved
    ) noexcept nogil:
        """From the correlations' rounding error, and how far the penalty moved them.

        A move within the last digits of the correlation is charged with the sums.
        """
        cdef Py_ssize_t k
        cdef double move, worst = scales.unit  # without rows, no move can be larger
        for k in range(pair.coef.count if self.constraints.n_rows else 0):
            move = fabs(moved[k] - corr[k]) - self.precision * fabs(moved[k])
            worst = max(worst, move / (pair.norms[k] or scales.least_norm))
        if scales.level == 0:
            return 0
        return MOST_CANCELLATION * (scales.unit + worst) / scales.level

    cdef double gradient_blur(self, Pair pair) noexcept nogil:
        """Bound the rounding error of the dual point, in units of `precision`.

        It is needed only where the gradient itself is the dual point, as for Cox.
        """
        if self.loss.has_conjugate:  # a solver can correct any other dual point
            return 0
        cdef double curvature = self.loss.typical_curvature
        cdef double reach = predictor_blur(pair.coef, pair.norms) / self.precision
        return sqrt(self.loss.null_value * curvature) + curvature * reach
