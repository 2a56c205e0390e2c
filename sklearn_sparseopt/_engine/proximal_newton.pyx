"""Proximal Newton steps on a working set, for any loss and any inner solver.

A step minimises a quadratic model of the loss. Its dual point is the model's,
``theta - H A step``, which meets the members' optimality conditions as closely as the
inner solver did. So the gap shrinks with the square of the model's error, and an old
Hessian serves for long.

Along a path the model at one strength predicts the next solution without touching the
samples. For a quadratic loss that prediction is exact, so a whole window of strengths
is solved first, and meets the samples in one matrix product.
"""
from libc.math cimport INFINITY, isfinite
from libc.string cimport memcpy, memset

from .._linalg.parallel cimport hear_signals
from .._linalg.simd.loops cimport simd
from .certificate cimport Pair
from .verdicts cimport meets, no_verdict

cdef int MOST_STEPS = 60  # at one strength
cdef double LEAST_DAMPING = 1e-10
# Shares of the objective. A square-root loss below the first may be about to vanish.
# So may one below the second if there are more coefficients in use than samples.
cdef double KINK = 1e-3, LIKELY_KINK = 0.08


cdef class ProximalNewton:
    """Starts where the predictor is `eta`, on a working set that is still empty."""

    def __init__(
        self, WorkingSet working, Certificate certificate, const double[::1] eta
    ):
        self.working, self.certificate = working, certificate
        self.loss, self.damping = working.hessian.loss, 1
        self.scratch, self.vectors, self.for_state = Scratch(), Scratch(), Scratch()
        self.for_points, self.for_thetas = Scratch(), Scratch()
        self.for_multipliers = Scratch()
        self.ties = Ties(working.constraints, working.penalty)
        cdef double** rows = self.for_state.table(4, self.loss.size)
        self.here, self.trial = Point(rows[0], rows[1], 0), Point(rows[2], rows[3], 0)
        with nogil:
            memcpy(self.here.eta, &eta[0], self.loss.size * sizeof(double))
            self.here.loss = self.loss.evaluate(self.here.eta, self.here.theta)
            self.working.hessian.start(self.here.eta, self.damping)
        self.is_current = True

    cdef int solve(
        self, const double* lams, Py_ssize_t count, double tol
    ) except -1 nogil:
        """Fill in a row of `points`, `thetas` and `multipliers` for each strength."""
        cdef Py_ssize_t m = self.working.constraints.n_rows
        cdef double work = self.working.work
        memcpy(self.lams, lams, count * sizeof(double))
        self.count, self.stride, self.tol = count, self.working.width + m, tol
        self.points = self.for_points.zero_table(count, self.stride)
        self.multipliers = self.for_multipliers.zero_table(count, m)
        self.thetas = self.for_thetas.table(count, self.loss.size)
        self.solve_window()
        self.cost = self.working.work - work
        return 0

    cdef void rewind(self, Py_ssize_t t) noexcept nogil:
        """Go back to the solution at one strength of the last solve."""
        if self.working.width and t < self.count - 1:
            self.inner.move_to(self.points[t])
            self.is_current = False

    cdef void start_afresh(self) noexcept nogil:
        """Shed the rounding errors that have built up in the point and the factor."""
        self.is_current = False
        self.inner.start_afresh()

    cdef int certify(
        self, const double* limits, Py_ssize_t count, Verdict* out
    ) except -1 nogil:
        """Write the verdicts at the leading strengths of the last solve.

        They rest on nothing but the members' columns, the points and the `limits`.
        """
        cdef Py_ssize_t t, width = self.working.width, size = self.loss.size
        cdef double* etas = self.vectors.get((count + 1) * size)
        cdef double* descent = etas + count * size
        cdef double* products = self.scratch.get(count * width)
        cdef Prediction at = Prediction(NULL, descent, 0)
        for t in range(count):
            self.ties.make_exact(self.working.variables, self.points[t], width)
        self.combine(self.points[0], count, etas)
        if width:
            self.working.correlate(self.thetas[0], count, products)
        for t in range(count):
            at.eta = etas + t * size
            at.value = self.certificate.loss.evaluate(at.eta, descent)
            self.judge(t, self.points[t], at, products + t * width, limits[t], out + t)
        return 0

    cdef int judge(
        self, Py_ssize_t t, const double* values, Prediction at, const double* products,
        double limit, Verdict* out,
    ) except -1 nogil:
        self.working.penalty.lam = self.lams[t]
        cdef Pair pair = Pair(
            self.working.entries(values), at, self.working.norms, self.thetas[t],
            self.multipliers[t], products, limit,
        )
        return self.certificate.judge(pair, out)

    cdef int combine(
        self, const double* points, Py_ssize_t count, double* out
    ) except -1 nogil:
        """The predictors of some rows that are laid out as `points`."""
        if self.working.width == 0:
            memset(out, 0, count * self.loss.size * sizeof(double))
            return 0
        self.working.work += self.working.cost * (0.5 + count / 8.0)
        return self.working.combine(points, self.stride, count, out)

    cdef int solve_window(self) except -1 nogil:
        cdef Py_ssize_t t
        cdef bint has_converged = False
        self.has_failed = self.inner.has_given_up = self.n_solved = False
        if self.working.width == 0:
            return self.stay_at_zero()
        if not self.is_current:
            self.combine(self.inner.x, 1, self.here.eta)
            self.here.loss = self.loss.evaluate(self.here.eta, self.here.theta)
            self.is_current = True
        if self.loss.is_quadratic:
            return self.predict_window()
        for t in range(self.count):
            has_converged = self.converge(t, has_converged)
            self.record(t)
            if self.has_failed:
                break
        return 0

    cdef int stay_at_zero(self) except -1 nogil:
        """The solutions on an empty working set."""
        cdef Py_ssize_t t
        for t in range(self.count - 1, -1, -1):
            self.working.penalty.lam = self.lams[t]
            self.objective = self.certificate.loss.evaluate(
                self.here.eta, self.thetas[t]
            )
            self.objective += self.working.charges_at(NULL)
            self.working.saturate(NULL, self.multipliers[t])
        return 0

    cdef void set_strength(self, Py_ssize_t t) noexcept nogil:
        self.inner.set_strength(self.lams[t])

    cdef int minimize_model(self) except -1 nogil:
        """Minimise the model plus the penalty, and leave the step in `inner.moved`."""
        return self.inner.minimize(self.tol)

    cdef int pose(self) except -1 nogil:
        """Give the inner solver the model's value and gradient at the present point."""
        return self.inner.pose(self.here.loss, self.here.theta)

    cdef int record(self, Py_ssize_t t) except -1 nogil:
        memcpy(self.points[t], self.inner.x, self.inner.size * sizeof(double))
        self.working.note_uses(self.inner.x, t == 0)
        self.n_solved += not self.inner.has_given_up
        if self.working.work > self.signalled + 1e8:
            self.signalled = self.working.work
            hear_signals()
        return 0

    cdef int predict_window(self) except -1 nogil:
        """The steps are summed apart, so they keep digits that the points round off."""
        cdef Py_ssize_t t, count = self.count, size = self.loss.size
        cdef Py_ssize_t step = self.stride, width = self.working.width
        cdef double* moves = self.scratch.get(count * step)
        cdef double* changes = self.vectors.get(count * size)
        cdef double* theta = self.here.theta
        for t in range(count):
            self.set_strength(t)
            if t == 0:
                self.pose()
            self.minimize_model()
            self.inner.read_dual(self.multipliers[t], NULL)
            self.record(t)
            memcpy(moves + t * step, self.inner.moved, width * sizeof(double))
            if t:
                simd.axpy(width, 1, moves + (t - 1) * step, moves + t * step)
        self.combine(moves, count, changes)
        for t in range(count):
            self.working.hessian.subtract_product(
                theta, changes + t * size, self.thetas[t]
            )
        self.working.penalty.lam = self.lams[0]
        self.objective = self.loss_after(changes, 0)
        self.objective += self.penalty_at(self.points[0])
        self.here.loss = self.loss_after(changes + (count - 1) * size, count - 1)
        memcpy(theta, self.thetas[count - 1], size * sizeof(double))
        for t in range(count - 1, -1, -1):
            self.working.penalty.lam = self.lams[t]
            self.certificate.tidy(self.thetas[t], self.multipliers[t])
        self.has_failed = not isfinite(self.here.loss)
        self.working.work += 2 * count * self.loss.cost
        return 0

    cdef double loss_after(self, const double* change, Py_ssize_t t) noexcept nogil:
        """By the trapezoid rule, which is exact for a quadratic."""
        cdef double slopes = simd.dot(self.loss.size, change, self.here.theta)
        slopes += simd.dot(self.loss.size, change, self.thetas[t])
        return self.here.loss - slopes / 2

    cdef bint converge(self, Py_ssize_t t, bint predicts) except -1 nogil:
        """Take steps until the gap is within `tol`, and say if it came to that.

        If it `predicts`, the first step is on the model that the last strength left.
        """
        cdef int k, idle = 0
        cdef double energy, length, least_energy = INFINITY
        cdef Verdict found, last = no_verdict()
        self.set_strength(t)
        for k in range(MOST_STEPS):
            if predicts and k == 0:
                length = self.step(t, self.thetas[t - 1], &energy)
            else:
                if k == 0 or self.loss.has_conjugate:  # or else the estimate posed it
                    self.pose()
                length = self.step(t, self.here.theta, &energy)
            self.estimate_gap(t, &found)
            if length == 1 and meets(found, self.tol) and not self.has_failed:
                return True
            idle *= not found.objective < last.objective - found.noise
            idle *= not found.gap < last.gap / 2
            # Without a conjugate, the gap shows nothing until free columns are done.
            idle *= self.loss.has_conjugate or not 0 < energy < least_energy / 2
            idle, last.objective = idle + 1, found.objective
            least_energy = min(energy, least_energy)
            last.gap = min(found.gap, last.gap)
            if idle > 3 or self.has_failed or self.inner.has_given_up:
                break
            # An error of `drift` in the Hessian leaves a gap of about this size.
            self.adapt(length, found.gap > energy * self.working.hessian.drift**2 / 4)
        return False

    cdef int estimate_gap(self, Py_ssize_t t, Verdict* found) except -1 nogil:
        """The certificate, by the products that the model implies."""
        cdef double* products = self.scratch.get(self.working.width)
        if not self.loss.has_conjugate:  # only the gradient itself can be judged
            memcpy(self.thetas[t], self.here.theta, self.loss.size * sizeof(double))
            self.pose()
        self.inner.read_dual(self.multipliers[t], products)
        self.certificate.tidy(self.thetas[t], self.multipliers[t])
        cdef Prediction at = Prediction(self.here.eta, self.here.theta, self.here.loss)
        self.judge(t, self.inner.x, at, products, 1, found)
        self.working.work += self.loss.cost
        if t == 0:
            self.objective = found.objective
        cdef double kink = LIKELY_KINK if self.working.n_used > self.loss.size else KINK
        self.has_failed = not isfinite(found.objective) or (
            not self.loss.is_smooth and self.here.loss < kink * found.objective
        )
        return 0

    cdef int adapt(self, double length, bint is_stale) except -1 nogil:
        """Trust flat parts of the loss more after a whole step, and less otherwise."""
        cdef double width = self.working.width
        cdef Py_ssize_t count
        self.damping = self.damping / 10 if length == 1 else self.damping * 4 / length
        self.damping = min(max(self.damping, LEAST_DAMPING), 1)
        if is_stale or length < 1 or not self.working.hessian.keeps_gram:
            count = self.working.hessian.refresh(self.here.eta, self.damping)
            self.working.work += self.loss.cost
            if self.working.hessian.keeps_gram:
                self.working.work += count * width * (3 + width / 20)
            self.inner.is_prepared &= count == 0
            hear_signals()
        return 0

    cdef double step(
        self, Py_ssize_t t, const double* theta, double* energy
    ) except? -1 nogil:
        """Go towards the minimum of the model about `theta`, and say how far."""
        cdef Py_ssize_t size = self.loss.size, n_variables = self.inner.size
        cdef double* origin = self.scratch.get(3 * n_variables) + n_variables
        cdef double* change = self.vectors.get(size)
        cdef double* dual = self.thetas[t]
        memcpy(origin, self.inner.x, n_variables * sizeof(double))
        self.minimize_model()
        self.combine(self.inner.moved, 1, change)
        self.working.hessian.subtract_product(theta, change, dual)
        energy[0] = simd.dot(size, change, theta) - simd.dot(size, change, dual)
        return self.search(origin, change)

    cdef double search(self, double* origin, const double* change) except? -1 nogil:
        """Armijo's rule on the way from `origin` to the model's minimum."""
        cdef Py_ssize_t k, size = self.loss.size, n_variables = self.inner.size
        cdef const double* target = self.inner.x
        cdef double* point = origin + n_variables
        cdef double length = 1, before = self.penalty_at(origin)
        cdef double penalty = self.penalty_at(target), current = self.here.loss + before
        cdef double slope = penalty - before - simd.dot(size, self.here.theta, change)
        while length > 1e-12:
            memcpy(self.trial.eta, self.here.eta, size * sizeof(double))
            simd.axpy(size, length, change, self.trial.eta)
            self.trial.loss = self.loss.evaluate(self.trial.eta, self.trial.theta)
            self.working.work += self.loss.cost
            if self.trial.loss + penalty <= (
                current * (1 + 1e-14) + 1e-2 * length * min(slope, 0)
            ):
                self.here, self.trial = self.trial, self.here
                if length < 1:
                    self.inner.move_to(point)
                return length
            length /= 2 if length > 0.2 else 4
            for k in range(n_variables):
                point[k] = origin[k] + length * (target[k] - origin[k])
            penalty = self.penalty_at(point)
        self.inner.move_to(origin)
        return length

    cdef double penalty_at(self, const double* point) except? -1 nogil:
        """With the soft rows' charges."""
        cdef double penalty = self.working.penalty.value(self.working.entries(point))
        return penalty + self.working.charges_at(point)
