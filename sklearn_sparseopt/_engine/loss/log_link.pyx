"""What the losses of a mean ``exp(z)`` share, a block of samples at a time.

Sample ``i`` adds ``unit**2 * size * l(d)``, where ``d = eta / unit + shift`` is the
logarithm of its mean over a reference. The reference is its target, unless that is
zero. So ``l`` and its slope vanish at ``d = 0``, and large targets do not cancel.
A subclass supplies ``l`` and its two derivatives, as `find_terms`.
"""
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, asinh, fabs, log, sinh

from ..._linalg.simd.loops cimport simd
from .loss cimport Loss, Prediction

import numpy as np

cdef double LEAST_CURVATURE = 1e-30
cdef double LEAST_MASS = 1e-300
cdef int MOST_PROX_STEPS = 200  # bisection alone would take about 60


cdef class LogLink(Loss):
    def __init__(self, y, unit, sizes, shift):
        self.unit, self.inverse, self.sizes, self.shift = unit, 1 / unit, sizes, shift
        self.size, self.is_positive, self.is_likelihood = len(y), (y > 0) * 1.0, True

    cdef void calibrate(self, double rounding):
        """Set the loss's scales. A value of ``l`` is out by `rounding` times eps."""
        scales = np.square(self.unit) * self.sizes  # of the terms that cancel
        cdef double total = scales.sum()
        self.typical_curvature = total / self.size
        self.cancellation = rounding * DBL_EPSILON * np.linalg.norm(scales)
        at_zero = self.value_and_dual_point(np.zeros(self.size))[0]
        self.null_value = total + min(at_zero, 100 * total)

    def prox(self, v, double step):
        """``argmin f(z) + |z - v|**2 / (2 step)``, and its diagonal Jacobian."""
        result = np.array([v, v])
        cdef double[:, ::1] out = result
        cdef Py_ssize_t n, first = 0
        with nogil:
            while first < self.size:
                n = min(BLOCK, self.size - first)
                self.prox_block(first, n, step, &out[0, first], &out[1, first])
                first += BLOCK
        return result

    cdef void find_terms(
        self, Py_ssize_t first, Py_ssize_t n, const double* d, Terms* out
    ) noexcept nogil:
        """``l`` and its derivatives, for the `n` samples from `first` on."""

    cdef void log_ratios(
        self, Py_ssize_t first, Py_ssize_t n, const double* eta, double* d
    ) noexcept nogil:
        """`d` of the `n` samples from `first` on, given their entries of `eta`."""
        simd.multiply(n, eta, &self.inverse[first], d)
        simd.axpy(n, 1, &self.shift[first], d)

    cdef double weighted_sum(
        self, Py_ssize_t first, Py_ssize_t n, double* values
    ) noexcept nogil:
        """The sum of ``unit**2 * size * values``. It overwrites `values`."""
        simd.multiply(n, values, &self.sizes[first], values)
        simd.multiply(n, values, &self.unit[first], values)
        return simd.dot(n, values, &self.unit[first])

    cdef double evaluate(self, const double* eta, double* theta) except? -1 nogil:
        cdef Py_ssize_t i, n, first = 0
        cdef double[BLOCK] d
        cdef Terms terms
        cdef double total = 0
        while first < self.size:
            n = min(BLOCK, self.size - first)
            self.log_ratios(first, n, eta + first, d)
            self.find_terms(first, n, d, &terms)
            simd.multiply(n, &self.unit[first], &self.sizes[first], d)
            for i in range(n):
                theta[first + i] = -d[i] * terms.slopes[i]
            total += self.weighted_sum(first, n, terms.values)
            first += BLOCK
        return 0 if total < 0 else total

    cdef int hessian(
        self, const double* eta, double damping, double* diagonal, double* coupling
    ) except -1 nogil:
        """Where ``l`` is nearly straight, a Newton step is wild unless damped."""
        cdef Py_ssize_t i, n, first = 0
        cdef double[BLOCK] d
        cdef Terms terms
        cdef double least
        while first < self.size:
            n = min(BLOCK, self.size - first)
            self.log_ratios(first, n, eta + first, d)
            self.find_terms(first, n, d, &terms)
            for i in range(n):
                least = min(1e-3 * damping * fabs(terms.slopes[i]), 1e-3 * damping)
                d[i] = max(terms.curvatures[i], least) + LEAST_CURVATURE
            simd.multiply(n, d, &self.sizes[first], diagonal + first)
            first += BLOCK
        return 0

    cdef void prox_block(
        self, Py_ssize_t first, Py_ssize_t n, double step, double* v, double* jacobian
    ) noexcept nogil:
        """Solve ``d - start + step * size * l'(d) = 0`` by Newton's method.

        The root lies between `start` and one gradient step from it. Where a Newton step
        leaves that bracket or fails to halve, as far out on an exponential, the bracket
        is bisected instead: on the scale of asinh, since it may span many magnitudes.
        """
        cdef Py_ssize_t i
        cdef double[BLOCK] start, d, low, high, last
        cdef Terms terms
        cdef double reach, residual, move
        cdef bint is_done
        self.log_ratios(first, n, v, start)
        self.find_terms(first, n, start, &terms)
        for i in range(n):
            move = step * self.sizes[first + i] * terms.slopes[i]
            move = 2 * max(min(move, 1e300), -1e300)  # twice, to be safe from rounding
            d[i], last[i] = start[i], INFINITY
            low[i], high[i] = start[i] - max(move, 0), start[i] - min(move, 0)
        for _ in range(MOST_PROX_STEPS):
            is_done = True
            for i in range(n):
                reach = step * self.sizes[first + i]
                residual = d[i] - start[i] + reach * terms.slopes[i]
                jacobian[i] = 1 / (1 + reach * terms.curvatures[i])
                if last[i] <= 1e-14 * (1 + fabs(d[i])):
                    continue
                if residual > 0:
                    high[i] = d[i]
                else:
                    low[i] = d[i]
                move = residual * jacobian[i]
                if not (low[i] <= d[i] - move <= high[i] and fabs(move) < last[i] / 2):
                    if not fabs(move) <= 1e-14 * (1 + fabs(d[i])):
                        move = d[i] - sinh((asinh(low[i]) + asinh(high[i])) / 2)
                d[i], last[i], is_done = d[i] - move, fabs(move), False
            if is_done:
                break
            self.find_terms(first, n, d, &terms)
        for i in range(n):
            v[i] = (d[i] - self.shift[first + i]) * self.unit[first + i]


cdef class SplitLogLink(LogLink):
    """A loss whose slope is the difference of two positive *masses*.

    Its slack is at most a sum of Kullback-Leibler divergences: between the masses at
    ``eta``, and any two whose difference is the dual point. That needs no conjugate,
    which the Tweedie loss lacks in closed form, and nothing in it cancels.
    """

    def slack_bound(self, const double[::1] eta, const double[::1] theta):
        """What the certificate charges for this pair of points."""
        cdef double[::1] descent = np.empty(self.size)
        cdef double rounding = 0, value = self.evaluate(&eta[0], &descent[0])
        cdef Prediction at = Prediction(&eta[0], &descent[0], value)
        return self.slack(at, &theta[0], 1, 0, &rounding)

    cdef bint add_slacks(
        self, Py_ssize_t first, Py_ssize_t n, const double* d, const double* changes,
        double* out,
    ) noexcept nogil:
        """Add the slacks at slopes ``l'(d) + changes``, and say if all are finite."""
        return False

    cdef double slack(
        self, Prediction at, const double* theta, double scale, double precision,
        double* rounding,
    ) except? -1 nogil:
        cdef Py_ssize_t i, n, first = 0
        cdef double[BLOCK] d, changes, slacks
        cdef double total = 0
        while first < self.size:
            n = min(BLOCK, self.size - first)
            self.log_ratios(first, n, at.eta + first, d)
            simd.multiply(n, &self.unit[first], &self.sizes[first], changes)
            for i in range(n):
                slacks[i] = at.descent[first + i] - scale * theta[first + i]
                changes[i], slacks[i] = slacks[i] / changes[i], 0
            if not self.add_slacks(first, n, d, changes, slacks):
                return INFINITY
            total += self.weighted_sum(first, n, slacks)
            first += BLOCK
        rounding[0] += precision * total
        return total


cdef bint add_divergences(
    Py_ssize_t n, double factor, const double* masses, const double* changes,
    double* out,
) noexcept nogil:
    """Add ``factor * mass * ((1 + x) log(1 + x) - x)``, for ``x = change / mass``.

    Up to ``|x| = 1`` it uses ``log(1 + x) <= x (6 + x) / (6 + 4 x)``, which is tight to
    the third order. It returns False if a mass would be negative, beyond rounding.
    """
    cdef Py_ssize_t i
    cdef double[BLOCK] x, terms
    cdef double moved
    for i in range(n):
        x[i] = changes[i] / (masses[i] + LEAST_MASS)
        terms[i] = changes[i] * x[i] * (3 + x[i]) / (6 + 4 * x[i])
    for i in range(n):
        if fabs(x[i]) <= 1:
            continue
        moved = masses[i] + changes[i]
        if not moved >= -1e-15:
            return False
        terms[i] = masses[i]
        if moved > 0:
            terms[i] = moved * (log(moved) - log(masses[i] + LEAST_MASS)) - changes[i]
    simd.axpy(n, factor, terms, out)
    return True
