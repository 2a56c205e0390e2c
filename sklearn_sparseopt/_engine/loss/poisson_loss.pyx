"""Half the Poisson deviance: ``l(d) = exp(d) - 1 - d``, or ``exp(d)`` at a count of 0.

A sample's size is its reference. See `log_link` for these terms.
"""
cimport cython
from libc.math cimport INFINITY

from ..._linalg.simd.loops cimport simd
from .log_link cimport BLOCK, LogLink, Terms

import numpy as np


@cython.final
cdef class Poisson(LogLink):
    """Past ``d = cap``, exp is continued as a parabola, and nothing is certified."""

    cdef const double[::1] cap, ceiling

    def __init__(self, y, unit, reference, shift, cap):
        super().__init__(y, unit, reference, shift)
        self.cap, self.ceiling = cap, np.exp(cap)
        self.cost, self.is_continued = 12 * len(y), True
        self.calibrate(8)

    cdef void find_terms(
        self, Py_ssize_t first, Py_ssize_t n, const double* d, Terms* out
    ) noexcept nogil:
        cdef Py_ssize_t i
        cdef double[BLOCK] ratios, excess
        cdef const double* cap = &self.cap[first]
        cdef const double* is_positive = &self.is_positive[first]
        for i in range(n):
            ratios[i] = min(d[i], cap[i])
            excess[i] = d[i] - ratios[i]
        simd.exponentials(n, ratios)
        for i in range(n):
            out.values[i] = ratios[i] * (1 + excess[i] * (1 + excess[i] / 2))
            out.values[i] -= is_positive[i] * (1 + d[i])
            out.slopes[i] = ratios[i] * (1 + excess[i]) - is_positive[i]
            out.curvatures[i] = ratios[i]

    cdef double conjugate(self, const double* theta, double scale) except? -1 nogil:
        cdef Py_ssize_t i, n, first = 0
        cdef double[BLOCK] changes, ratios, terms
        cdef double total = 0
        while first < self.size:
            n = min(BLOCK, self.size - first)
            simd.multiply(n, &self.unit[first], &self.sizes[first], changes)
            for i in range(n):
                changes[i] = scale * theta[first + i] / changes[i]
                ratios[i] = self.is_positive[first + i] - changes[i]
            for i in range(n):
                if not -1e-15 <= ratios[i] <= self.ceiling[first + i]:
                    return INFINITY
            simd.logarithms(n, ratios, terms)
            for i in range(n):
                terms[i] *= ratios[i]
                terms[i] += changes[i] * (1 + self.shift[first + i])
            total += self.weighted_sum(first, n, terms)
            first += BLOCK
        return total
