"""The quantile loss as a primal-dual interior-point method sees it.

The loss is ``max theta'(y - eta)`` over ``lower <= theta <= upper``. Split a sample's
residual into two positive *parts*, ``y - eta = above - below``. At an optimum each part
is zero unless theta is on its limit. The method relaxes that to::

    above * (upper - theta) = mu = below * (theta - lower)

and lets ``mu`` fall. Newton's step on these equations gives the new theta as::

    theta + weight * (y - eta - goal_above + goal_below)

with ``1 / weight = above / (upper - theta) + below / (theta - lower)``, and each goal
``mu`` over its room. That is the dual point of a weighted squared loss, which this
class is between two steps. See Portnoy and Koenker, "The Gaussian hare and the
Laplacian tortoise".
"""
cimport cython
from libc.math cimport fabs
from libc.string cimport memcpy

cdef double NEAREST = 0.99  # of the way to a limit, that a step may go
cdef double WIDEST_MARGIN = 0.25  # of the range of theta, at a restart


@cython.final
cdef class Barrier(Loss):
    """Stands in for `loss`, from the dual point `theta`."""

    def __init__(self, Loss loss, y, lower, upper, const double[::1] theta):
        self.y, self.lower, self.upper = y, lower, upper
        self.size, self.cost, self.memory = loss.size, 3 * loss.cost, Scratch()
        self.null_value = self.value = loss.null_value
        self.has_conjugate = False  # so that sweeps charge a shortfall in full
        cdef double** rows = self.memory.zero_table(10, self.size)
        self.theta, self.weights = rows[0], rows[1]
        self.above = Side(rows[2], rows[3], rows[4], rows[5])
        self.below = Side(rows[6], rows[7], rows[8], rows[9])
        memcpy(self.theta, &theta[0], self.size * sizeof(double))
        self.restart(self.above.change, self.null_value / self.size or 1)

    cdef void restart(self, const double* eta, double mu) noexcept nogil:
        """Move theta as far from its limits as the residuals at `eta` ask for."""
        cdef Py_ssize_t i
        cdef double margin, lower, upper
        for i in range(self.size):
            lower, upper = self.lower[i], self.upper[i]
            margin = min(mu / fabs(self.y[i] - eta[i]), WIDEST_MARGIN * (upper - lower))
            if not self.theta[i] >= lower + margin:  # which also replaces a NaN
                self.theta[i] = lower + margin
            self.theta[i] = min(self.theta[i], upper - margin)
            # A margin may be too small to change the digits of theta.
            self.above.room[i] = max(upper - self.theta[i], margin)
            self.below.room[i] = max(self.theta[i] - lower, margin)
            self.above.part[i] = mu / self.above.room[i]
            self.below.part[i] = mu / self.below.room[i]
        self.weigh()

    cdef void weigh(self) noexcept nogil:
        cdef Py_ssize_t i
        cdef Side above = self.above, below = self.below
        cdef double* weights = self.weights
        for i in range(self.size):
            weights[i] = above.room[i] * below.room[i] / (
                above.part[i] * below.room[i] + below.part[i] * above.room[i]
            )

    cdef void aim(self, double mu, const double* predicted) noexcept nogil:
        """Set the goals. A `predicted` theta corrects them for the step's square."""
        cdef Py_ssize_t i
        cdef Side above = self.above, below = self.below
        cdef const double* theta = self.theta
        cdef double step
        predicted = predicted if predicted else theta
        for i in range(self.size):
            step = predicted[i] - theta[i]
            above.goal[i] = (mu + step * above.change[i]) / above.room[i]
            below.goal[i] = (mu - step * below.change[i]) / below.room[i]

    cdef double evaluate(self, const double* eta, double* theta) except? -1 nogil:
        cdef Py_ssize_t i
        cdef const double* y = &self.y[0]
        for i in range(self.size):
            theta[i] = self.theta[i] + self.weights[i] * (
                y[i] - eta[i] - self.above.goal[i] + self.below.goal[i]
            )
        return self.value

    cdef int hessian(
        self, const double* eta, double damping, double* diagonal, double* coupling
    ) except -1 nogil:
        memcpy(diagonal, self.weights, self.size * sizeof(double))
        return 0

    cdef Lengths plan(self, const double* target) noexcept nogil:
        """The shares of the step to `target` that keep all rooms and parts positive."""
        cdef Py_ssize_t i
        cdef Side above = self.above, below = self.below
        cdef const double* theta = self.theta
        cdef double up, down, dual = NEAREST, primal = NEAREST
        for i in range(self.size):
            up = (target[i] - theta[i]) / above.room[i]
            down = (theta[i] - target[i]) / below.room[i]
            above.change[i] = above.goal[i] + above.part[i] * (up - 1)
            below.change[i] = below.goal[i] + below.part[i] * (down - 1)
            dual = max(dual, up, down)
            if -above.change[i] > primal * above.part[i]:
                primal = -above.change[i] / above.part[i]
            if -below.change[i] > primal * below.part[i]:
                primal = -below.change[i] / below.part[i]
        return Lengths(NEAREST / dual, NEAREST / primal)

    cdef double mu_after(self, const double* target, Lengths lengths) noexcept nogil:
        """The mean product of a part and its room, after the planned step."""
        cdef Py_ssize_t i
        cdef Side above = self.above, below = self.below
        cdef double step, total = 0, primal = lengths.primal
        for i in range(self.size):
            step = lengths.dual * (target[i] - self.theta[i])
            total += (above.room[i] - step) * (above.part[i] + primal * above.change[i])
            total += (below.room[i] + step) * (below.part[i] + primal * below.change[i])
        return total / (2 * self.size)

    cdef void move(self, const double* target, Lengths lengths) noexcept nogil:
        cdef Py_ssize_t i
        cdef Side above = self.above, below = self.below
        cdef double* theta = self.theta
        cdef double step
        for i in range(self.size):
            step = lengths.dual * (target[i] - theta[i])
            theta[i] += step
            above.room[i] -= step
            below.room[i] += step
            above.part[i] += lengths.primal * above.change[i]
            below.part[i] += lengths.primal * below.change[i]
        self.weigh()
