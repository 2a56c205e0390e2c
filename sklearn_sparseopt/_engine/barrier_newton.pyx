"""Newton steps for a loss that has no curvature: the quantile loss.

`Barrier` supplies the quadratic models, and the inner solver takes the penalty and the
constraints as it does for any loss. So zeros are exact, and a strength takes about ten
steps however many samples change sides. Each step solves its model twice, as in
Mehrotra, "On the implementation of a primal-dual interior point method".

From one step to the next, the weights of the samples far from the fit all fall by one
factor. `Hessian` takes that in at once, so a step forms the products of few samples.
"""
cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy

from .._linalg.scratch cimport Scratch
from .._linalg.simd.loops cimport simd
from .certificate cimport Certificate
from .loss.barrier cimport Barrier, Lengths
from .loss.loss cimport Prediction
from .proximal_newton cimport ProximalNewton
from .verdicts cimport Verdict, meets
from .working_set cimport WorkingSet

cdef int MOST_STEPS = 60, MOST_AT_FLOOR = 6, MOST_SPARE = 6
# Here a *gap* is the barrier's own, ``size * mu``, as a share of the objective.
# It starts at a share of the start's true duality gap, within two limits. With less,
# the first steps are too short to mend the dual point, and may throw the fit far off.
cdef double FIRST_SHARE = 0.3, LEAST_FIRST_GAP = 0.01, MOST_FIRST_GAP = 0.5
cdef double NEARLY_ORTHOGONAL = 1e-4  # a cosine, of the dual point with a free column
cdef double FLOOR = 0.02  # of tol; any lower, and the weights only magnify rounding
cdef double PERFECT = 1e-12  # of the loss at zero; a lower objective is rounding error
cdef double VERTEX = 1e-13  # a gap that shows the exact optimum
cdef double CHEAP = 200_000  # entries of the design, on which spare steps are not felt
cdef double NEAR = 30  # times tol; only then is a point worth judging


@cython.final
cdef class BarrierNewton(ProximalNewton):
    """The working set's Hessian must be that of a `Barrier`. A window is of one."""

    cdef Barrier barrier
    cdef Scratch saved
    cdef double scale  # about the objective

    def __init__(self, WorkingSet working, Certificate certificate, eta):
        super().__init__(working, certificate, eta)
        self.barrier, self.is_stiff, self.saved = self.loss, True, Scratch()

    cdef bint converge(self, Py_ssize_t t, bint predicts) except -1 nogil:
        cdef int _, n_at_floor = 0
        cdef Verdict found
        self.inner.set_strength(self.lams[t])
        self.scale = INFINITY
        self.measure()
        cdef double gap = FIRST_SHARE * self.gap_at_start(t)
        gap = max(gap if gap < MOST_FIRST_GAP else MOST_FIRST_GAP, LEAST_FIRST_GAP)
        self.barrier.restart(self.here.eta, gap * self.scale / self.loss.size)
        for _ in range(MOST_STEPS):
            gap = self.take_step(t, gap, self.tol)
            if not gap > 0 or self.inner.has_given_up:
                break
            if gap < NEAR * self.tol:
                self.refine(t, &found)
                if self.inner.is_rough and gap < self.tol:  # which needs no proof
                    return True
                if meets(found, self.tol):
                    return self.seek_vertex(t, gap, found)
                n_at_floor += gap < 2 * FLOOR * self.tol
            if n_at_floor > MOST_AT_FLOOR:
                break
        # The next method needs a dual point that is within its limits.
        memcpy(self.thetas[t], self.barrier.theta, self.loss.size * sizeof(double))
        self.has_failed = not self.inner.is_rough
        return False

    cdef double gap_at_start(self, Py_ssize_t t) except? -1 nogil:
        """About the relative duality gap of the present point and the last theta."""
        cdef Py_ssize_t k, n = self.loss.size
        cdef double* theta = self.thetas[t]
        cdef double* products = self.scratch.get(self.working.width)
        cdef Verdict found
        memcpy(theta, self.barrier.theta, n * sizeof(double))
        self.working.correlate(theta, 1, products)
        cdef double least = NEARLY_ORTHOGONAL * sqrt(simd.dot(n, theta, theta))
        for k in range(self.working.width):
            products[k] *= fabs(products[k]) > least * self.working.norms[k]
        self.inner.read_dual(self.multipliers[t], NULL)
        self.judge_true_loss(t, products, &found)
        return found.gap / self.scale

    cdef bint seek_vertex(self, Py_ssize_t t, double gap, Verdict best) except -1 nogil:
        """Past `tol`, a few steps reach the exact optimum of a linear programme.

        They may fail on rounding error, so the best point so far is kept.
        """
        cdef int _
        cdef Verdict found
        cdef bint is_best = True
        cdef double size = self.working.cache.matrix.n_features
        if self.inner.is_rough or size * self.working.cache.matrix.column_cost > CHEAP:
            return True
        for _ in range(MOST_SPARE):
            if meets(best, VERTEX):
                break
            if is_best:
                self.save(t)
            gap, is_best = self.take_step(t, gap, VERTEX), False
            if not gap > 0 or self.inner.has_given_up:
                break
            self.refine(t, &found)
            if found.gap < best.gap:
                best, is_best = found, True
        if not is_best:
            self.restore(t)
        self.objective, self.inner.has_given_up = best.objective, False
        return True

    cdef int save(self, Py_ssize_t t) except -1 nogil:
        cdef Py_ssize_t n = self.loss.size, m = self.working.constraints.n_rows
        cdef double* saved = self.saved.get(n + m + self.inner.size)
        memcpy(saved, self.thetas[t], n * sizeof(double))
        memcpy(saved + n, self.multipliers[t], m * sizeof(double))
        memcpy(saved + n + m, self.inner.x, self.inner.size * sizeof(double))
        return 0

    cdef void restore(self, Py_ssize_t t) noexcept nogil:
        cdef Py_ssize_t n = self.loss.size, m = self.working.constraints.n_rows
        memcpy(self.thetas[t], self.saved.memory, n * sizeof(double))
        memcpy(self.multipliers[t], self.saved.memory + n, m * sizeof(double))
        self.inner.move_to(self.saved.memory + n + m)
        self.is_current = False

    cdef double measure(self) except -1 nogil:
        """Find the objective at the present point, and return `scale`.

        That is the least objective so far, since an early step may overshoot by far.
        """
        self.barrier.value = self.certificate.loss.evaluate(
            self.here.eta, self.trial.theta
        )
        self.objective = self.barrier.value + self.penalty_at(self.inner.x)
        self.scale = min(self.scale, self.objective)
        self.scale = max(self.scale, PERFECT * self.loss.null_value) or 1
        return self.scale

    cdef double take_step(
        self, Py_ssize_t t, double gap, double tol
    ) except? -1 nogil:
        """Predict with ``mu = 0``, correct, and return the barrier's new gap."""
        cdef double* target = self.thetas[t]
        cdef double size = self.loss.size, mu = gap * self.scale / size
        self.adapt(1, True)
        self.barrier.aim(0, NULL)
        self.solve_model(t, gap)
        cdef double gain = self.barrier.mu_after(target, self.barrier.plan(target)) / mu
        mu = max(mu * min(gain, 1) ** 3, FLOOR * tol * self.scale / size)
        self.barrier.aim(mu, target)
        self.solve_model(t, gap)
        cdef Lengths lengths = self.barrier.plan(target)
        mu = self.barrier.mu_after(target, lengths)
        self.barrier.move(target, lengths)
        return size * mu / self.measure()

    cdef int solve_model(self, Py_ssize_t t, double gap) except -1 nogil:
        self.here.loss = self.loss.evaluate(self.here.eta, self.here.theta)
        return self.descend(t, max(gap, self.tol))

    cdef int descend(self, Py_ssize_t t, double tol) except -1 nogil:
        """Go to the minimum of the model about `here`, whose dual point is row `t`."""
        cdef double* change = self.trial.eta
        self.pose()
        self.inner.minimize(tol)
        self.combine(self.inner.moved, 1, change)
        self.working.hessian.subtract_product(self.here.theta, change, self.thetas[t])
        simd.axpy(self.loss.size, 1, change, self.here.eta)
        self.working.work += self.loss.cost
        return 0

    cdef int refine(self, Py_ssize_t t, Verdict* found) except -1 nogil:
        """Solve the same model again, to win back the digits that large weights lose.

        The verdict is that of the true loss.
        """
        cdef double* products = self.scratch.get(self.working.width)
        memcpy(self.here.theta, self.thetas[t], self.loss.size * sizeof(double))
        self.descend(t, self.tol)
        self.inner.read_dual(self.multipliers[t], products)
        self.measure()
        return self.judge_true_loss(t, products, found)

    cdef int judge_true_loss(
        self, Py_ssize_t t, const double* products, Verdict* found
    ) except -1 nogil:
        """At the point that was last measured, by the dual point in row `t`."""
        self.certificate.tidy(self.thetas[t], self.multipliers[t])
        cdef double value = self.barrier.value
        cdef Prediction at = Prediction(self.here.eta, self.trial.theta, value)
        return self.judge(t, self.inner.x, at, products, 1, found)
