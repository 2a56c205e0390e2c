"""The logistic and multinomial losses, a block of samples at a time."""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, log
from libc.string cimport memset

from ..._linalg.simd.loops cimport simd
from .loss cimport Loss

import numpy as np

cdef enum:
    BLOCK = 256

cdef double LEAST_CURVATURE = 1e-30


cdef double negated_entropy(
    Py_ssize_t n, const double* shares, const double* weights
) noexcept nogil:
    """The weighted sum of ``p log(p)``, or infinity if a share is negative."""
    cdef Py_ssize_t i
    cdef double[BLOCK] logs
    for i in range(n):
        if shares[i] < -1e-15:
            return INFINITY
    simd.logarithms(n, shares, logs)
    simd.multiply(n, shares, logs, logs)
    return simd.dot(n, logs, weights)


@cython.final
cdef class Logistic(Loss):
    cdef const double[::1] signed_unit, inverse, weights
    cdef const double[::1] shift  # added to the margins; None for no offset

    def __init__(self, signed_unit, shift=None):
        self.shift = shift
        self.signed_unit, self.inverse = signed_unit, 1 / signed_unit
        self.weights, self.size = signed_unit**2, len(signed_unit)
        self.null_value = log(2) * np.sum(self.weights)
        self.typical_curvature, self.cost = 0.25, 15 * self.size
        self.is_likelihood, self.cancellation = True, 2 * DBL_EPSILON * self.null_value

    cdef void find_odds(
        self, Py_ssize_t first, Py_ssize_t n, const double* eta, double* margins,
        double* odds,
    ) noexcept nogil:
        """The margins, and the odds of the less likely class."""
        cdef Py_ssize_t i
        simd.multiply(n, eta + first, &self.inverse[first], margins)
        if self.shift is not None:
            simd.axpy(n, 1, &self.shift[first], margins)
        for i in range(n):
            odds[i] = -fabs(margins[i])
        simd.exponentials(n, odds)

    cdef double evaluate(self, const double* eta, double* theta) except? -1 nogil:
        cdef Py_ssize_t i, n, first
        cdef double[BLOCK] margins, odds, sums, losses
        cdef double share, total = 0
        first = 0
        while first < self.size:
            n = min(BLOCK, self.size - first)
            self.find_odds(first, n, eta, margins, odds)
            for i in range(n):
                sums[i] = 1 + odds[i]
            simd.logarithms(n, sums, losses)
            for i in range(n):
                share = 1 / sums[i]
                # The first term restores what rounding took from the sum.
                losses[i] += (odds[i] - (sums[i] - 1)) * share
                losses[i] += (fabs(margins[i]) - margins[i]) / 2
                sums[i] = share * (odds[i] if margins[i] > 0 else 1)
            simd.multiply(n, sums, &self.signed_unit[first], theta + first)
            total += simd.dot(n, losses, &self.weights[first])
            first += BLOCK
        return total

    cdef double conjugate(self, const double* theta, double scale) except? -1 nogil:
        cdef Py_ssize_t i, n, first
        cdef double[BLOCK] wrong, right
        cdef double total = 0
        first = 0
        while first < self.size:
            n = min(BLOCK, self.size - first)
            simd.multiply(n, theta + first, &self.inverse[first], wrong)
            for i in range(n):
                wrong[i] *= scale
                right[i] = 1 - wrong[i]
            total += negated_entropy(n, wrong, &self.weights[first])
            total += negated_entropy(n, right, &self.weights[first])
            if self.shift is not None:
                simd.multiply(n, wrong, &self.shift[first], wrong)
                total += simd.dot(n, wrong, &self.weights[first])
            first += BLOCK
        return total

    cdef int hessian(
        self, const double* eta, double damping, double* diagonal, double* coupling
    ) except -1 nogil:
        cdef Py_ssize_t i, n, first
        cdef double[BLOCK] margins, odds
        first = 0
        while first < self.size:
            n = min(BLOCK, self.size - first)
            self.find_odds(first, n, eta, margins, odds)
            for i in range(n):
                diagonal[first + i] = odds[i] / (1 + odds[i]) ** 2 + LEAST_CURVATURE
            first += BLOCK
        return 0


@cython.final
cdef class Multinomial(Loss):
    """Vectors list class after class."""

    cdef const Py_ssize_t[::1] labels
    cdef const double[::1] unit, inverse, weights
    cdef Py_ssize_t n_samples, n_classes

    def __init__(self, labels, unit, Py_ssize_t n_classes):
        self.labels, self.n_samples, self.n_classes = labels, len(unit), n_classes
        self.unit, self.inverse, self.weights = unit, 1 / unit, unit**2
        self.size, self.n_blocks = n_classes * len(unit), len(unit)
        self.null_value = log(n_classes) * np.sum(self.weights)
        self.typical_curvature, self.cost = 0.25, 12 * self.size
        self.is_likelihood, self.cancellation = True, 2 * DBL_EPSILON * self.null_value

    cdef double softmax(
        self, Py_ssize_t first, Py_ssize_t n, const double* eta, double* out
    ) noexcept nogil:
        """Write the probabilities of a block of samples, and return its loss."""
        cdef Py_ssize_t i, k, step = self.n_samples
        cdef double[BLOCK] top, sums, losses
        cdef const double* inverse = &self.inverse[first]
        eta, out = eta + first, out + first
        for i in range(n):
            top[i], sums[i], losses[i] = eta[i], 0, 0
        for k in range(1, self.n_classes):
            simd.widen(n, eta + k * step, losses, top)
        for k in range(self.n_classes):
            for i in range(n):
                out[k * step + i] = (eta[k * step + i] - top[i]) * inverse[i]
            simd.exponentials(n, out + k * step)
            simd.axpy(n, 1, out + k * step, sums)
        simd.logarithms(n, sums, losses)
        for i in range(n):
            losses[i] += (top[i] - eta[self.labels[first + i] * step + i]) * inverse[i]
            sums[i] = 1 / sums[i]
        for k in range(self.n_classes):
            simd.multiply(n, sums, out + k * step, out + k * step)
        return simd.dot(n, losses, &self.weights[first])

    cdef double evaluate(self, const double* eta, double* theta) except? -1 nogil:
        cdef Py_ssize_t i, k, n, first, step = self.n_samples
        cdef double[BLOCK] others, negated
        cdef double total = 0
        cdef double* out
        first = 0
        while first < step:
            n, out = min(BLOCK, step - first), theta + first
            total += self.softmax(first, n, eta, theta)
            for i in range(n):
                out[self.labels[first + i] * step + i] = others[i] = 0
                negated[i] = -self.unit[first + i]
            for k in range(self.n_classes):
                simd.multiply(n, negated, out + k * step, out + k * step)
                simd.axpy(n, -1, out + k * step, others)
            for i in range(n):  # one less the true class's share would cancel
                out[self.labels[first + i] * step + i] = others[i]
            first += BLOCK
        return total

    cdef double conjugate(self, const double* theta, double scale) except? -1 nogil:
        cdef Py_ssize_t i, k, n, first, step = self.n_samples
        cdef double[BLOCK] shares, sums
        cdef double total = 0
        cdef const Py_ssize_t* labels
        first = 0
        while first < step:
            n, labels = min(BLOCK, step - first), &self.labels[first]
            memset(sums, 0, sizeof(sums))
            for k in range(self.n_classes):
                simd.multiply(n, theta + k * step + first, &self.inverse[first], shares)
                for i in range(n):
                    sums[i] += shares[i]
                    shares[i] = (labels[i] == k) - scale * shares[i]
                total += negated_entropy(n, shares, &self.weights[first])
            for i in range(n):
                if scale * fabs(sums[i]) > 1e-13:
                    return INFINITY
            first += BLOCK
        return total

    cdef int hessian(
        self, const double* eta, double damping, double* diagonal, double* coupling
    ) except -1 nogil:
        cdef Py_ssize_t i, first
        first = 0
        while first < self.n_samples:
            self.softmax(first, min(BLOCK, self.n_samples - first), eta, coupling)
            first += BLOCK
        for i in range(self.size):
            diagonal[i] = coupling[i] + LEAST_CURVATURE
        return 0
