"""Half the Poisson deviance, a block of samples at a time.

A sample's mean is ``reference * exp(d)`` with ``d = eta / unit + shift``. Its reference
is its count, unless that is zero, so that large counts do not cancel.
"""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY

from ..._linalg.simd.loops cimport simd
from .loss cimport Loss

import numpy as np

cdef enum:
    BLOCK = 256

cdef double LEAST_CURVATURE = 1e-30


@cython.final
cdef class Poisson(Loss):
    """Past ``d = cap``, exp is continued as a parabola, and nothing is certified."""

    cdef const double[::1] inverse, reference, shift, cap, ceiling, is_positive
    cdef const double[::1] slope_scale, value_scale

    def __init__(self, y, unit, reference, shift, cap):
        self.inverse, self.reference, self.shift = 1 / unit, reference, shift
        self.cap, self.ceiling, self.is_positive = cap, np.exp(cap), (y > 0) * 1.0
        self.slope_scale, self.value_scale = unit * reference, unit**2 * reference
        self.size, self.cost, self.is_continued = len(y), 12 * len(y), True
        total = np.sum(self.value_scale)  # the size of the terms that cancel
        self.typical_curvature = total / self.size
        at_zero = self.value_and_dual_point(np.zeros(self.size))[0]
        self.null_value = total + min(at_zero, 100 * total)
        self.is_likelihood = True
        self.cancellation = 8 * DBL_EPSILON * np.linalg.norm(self.value_scale)

    cdef void exponentiate(
        self, Py_ssize_t first, Py_ssize_t n, const double* eta, double* d, double* out
    ) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* cap = &self.cap[first]
        simd.multiply(n, eta + first, &self.inverse[first], d)
        simd.axpy(n, 1, &self.shift[first], d)
        for i in range(n):
            out[i] = min(d[i], cap[i])
        simd.exponentials(n, out)

    cdef double evaluate(self, const double* eta, double* theta) except? -1 nogil:
        cdef Py_ssize_t i, n, first = 0
        cdef double[BLOCK] d, ratios, losses
        cdef double excess, total = 0
        cdef const double* cap
        cdef const double* is_positive
        while first < self.size:
            n = min(BLOCK, self.size - first)
            cap, is_positive = &self.cap[first], &self.is_positive[first]
            self.exponentiate(first, n, eta, d, ratios)
            for i in range(n):
                excess = d[i] - min(d[i], cap[i])
                losses[i] = ratios[i] * (1 + excess * (1 + excess / 2))
                losses[i] -= is_positive[i] * (1 + d[i])
                ratios[i] = is_positive[i] - ratios[i] * (1 + excess)
            simd.multiply(n, ratios, &self.slope_scale[first], theta + first)
            total += simd.dot(n, losses, &self.value_scale[first])
            first += BLOCK
        return 0 if total < 0 else total

    cdef double conjugate(self, const double* theta, double scale) except? -1 nogil:
        cdef Py_ssize_t i, n, first = 0
        cdef double[BLOCK] changes, ratios, terms
        cdef double total = 0
        while first < self.size:
            n = min(BLOCK, self.size - first)
            for i in range(n):
                changes[i] = scale * theta[first + i] / self.slope_scale[first + i]
                ratios[i] = self.is_positive[first + i] - changes[i]
            for i in range(n):
                if not -1e-15 <= ratios[i] <= self.ceiling[first + i]:
                    return INFINITY
            simd.logarithms(n, ratios, terms)
            for i in range(n):
                terms[i] *= ratios[i]
                terms[i] += changes[i] * (1 + self.shift[first + i])
            total += simd.dot(n, terms, &self.value_scale[first])
            first += BLOCK
        return total

    cdef int hessian(
        self, const double* eta, double damping, double* diagonal, double* coupling
    ) except -1 nogil:
        """A mean far below its count has so little curvature that it is damped."""
        cdef Py_ssize_t i, n, first = 0
        cdef double[BLOCK] d, ratios
        while first < self.size:
            n = min(BLOCK, self.size - first)
            self.exponentiate(first, n, eta, d, ratios)
            for i in range(n):
                ratios[i] = max(ratios[i], 1e-3 * damping * self.is_positive[first + i])
                ratios[i] += LEAST_CURVATURE
            simd.multiply(n, ratios, &self.reference[first], diagonal + first)
            first += BLOCK
        return 0
