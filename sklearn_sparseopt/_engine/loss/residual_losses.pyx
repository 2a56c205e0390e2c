"""Losses of the residual ``y - eta``.

Their slacks are written in the residual too. Then no term grows with a part of ``y``
that ``eta`` explains.
"""
cimport cython
from libc.math cimport fabs, sqrt

from ..._linalg.simd.loops cimport simd
from .loss cimport Loss, Prediction

import numpy as np

cdef double FLATTEST = 1e-9  # curvature, as a share of the typical one
cdef double STEEPEST = 1e5  # likewise; it stands in for a kink
cdef double AT_THE_KINK = 1e-12  # a smaller residual, as a share of y, is zero


cdef class Squared(Loss):
    cdef const double[::1] y

    def __init__(self, y, double distortion=0):
        self.y, self.size, self.cost = y, len(y), 2 * len(y)
        self.is_quadratic, self.distortion = type(self) is Squared, distortion
        self.null_value = self.value_and_dual_point(np.zeros(self.size))[0]

    cdef double residual(self, const double* eta, double* out) noexcept nogil:
        """Write the residual, and return its squared length."""
        cdef Py_ssize_t i
        cdef const double* y = &self.y[0]
        for i in range(self.size):
            out[i] = y[i] - eta[i]
        return simd.dot(self.size, out, out)

    cdef double evaluate(self, const double* eta, double* theta) except? -1 nogil:
        return self.residual(eta, theta) / 2

    cdef double along_residual(
        self, const double* eta, const double* theta
    ) noexcept nogil:
        """``theta'(y - eta)``."""
        cdef Py_ssize_t i
        cdef double total = 0
        for i in range(self.size):
            total += theta[i] * (self.y[i] - eta[i])
        return total

    cdef double huber_slack(
        self, Prediction at, const double* theta, double scale, double precision,
        double* rounding,
    ) noexcept nogil:
        """For a loss whose conjugate is the squared loss's, on a smaller domain."""
        cdef double square = scale * scale * simd.dot(self.size, theta, theta)
        cdef double along = scale * self.along_residual(at.eta, theta)
        rounding[0] += precision * fabs(along)
        return at.value + square / 2 - along

    cdef double slack(
        self, Prediction at, const double* theta, double scale, double precision,
        double* rounding,
    ) except? -1 nogil:
        return simd.distance(self.size, at.descent, scale, theta) / 2

    cdef int hessian(
        self, const double* eta, double damping, double* diagonal, double* coupling
    ) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            diagonal[i] = 1
        return 0


cdef class SlopeLimited(Squared):
    """A loss whose slope in the residual stays between `lower` and `upper`."""

    cdef const double[::1] lower, upper

    def __init__(self, y, lower, upper):
        self.lower, self.upper = lower, upper
        super().__init__(y)
        self.cost = 5 * len(y)
        slope = self.value_and_dual_point(np.zeros(self.size))[1]
        if slope @ y > 0:
            self.typical_curvature = slope @ slope / (slope @ y)

    cdef double largest_scale(self, const double* theta) except? -1 nogil:
        cdef Py_ssize_t i
        cdef double scale = 1
        for i in range(self.size):
            if scale * theta[i] > self.upper[i]:
                scale = self.upper[i] / theta[i]
            elif scale * theta[i] < self.lower[i]:
                scale = self.lower[i] / theta[i]
        return scale


@cython.final
cdef class Huber(SlopeLimited):
    cdef double evaluate(self, const double* eta, double* theta) except? -1 nogil:
        return simd.huber(
            self.size, &self.y[0], eta, &self.lower[0], &self.upper[0], theta
        )

    cdef double slack(
        self, Prediction at, const double* theta, double scale, double precision,
        double* rounding,
    ) except? -1 nogil:
        return self.huber_slack(at, theta, scale, precision, rounding)

    cdef int hessian(
        self, const double* eta, double damping, double* diagonal, double* coupling
    ) except -1 nogil:
        cdef Py_ssize_t i
        cdef double residual, share, least = FLATTEST * self.typical_curvature
        for i in range(self.size):
            residual = self.y[i] - eta[i]
            share = fabs((self.upper[i] if residual > 0 else self.lower[i]) / residual)
            diagonal[i] = max(damping * share, least) if share < 1 else 1
        return 0


@cython.final
cdef class Pinball(SlopeLimited):
    def __init__(self, y, lower, upper):
        self.is_smooth = False
        super().__init__(y, lower, upper)

    cdef double evaluate(self, const double* eta, double* theta) except? -1 nogil:
        cdef Py_ssize_t i
        cdef double residual, total = 0
        for i in range(self.size):
            residual = self.y[i] - eta[i]
            theta[i] = self.upper[i] * (residual > 0) + self.lower[i] * (residual < 0)
            total += theta[i] * residual
        return total

    cdef double slack(
        self, Prediction at, const double* theta, double scale, double precision,
        double* rounding,
    ) except? -1 nogil:
        return at.value - scale * self.along_residual(at.eta, theta)

    cdef double bend(self, Prediction at, double blur) noexcept nogil:
        """Only a sample that is within the blur of its kink can change its slope."""
        cdef Py_ssize_t i
        cdef double square = 0
        for i in range(self.size):
            if fabs(self.y[i] - at.eta[i]) <= blur:
                square += (self.upper[i] - self.lower[i]) ** 2
        return sqrt(square)


@cython.final
cdef class SquareRoot(Squared):
    cdef readonly double radius

    def __init__(self, y):
        self.radius, self.is_smooth, self.n_blocks = sqrt(len(y)), False, 1
        super().__init__(y)
        if self.null_value:
            self.typical_curvature = self.size / self.null_value

    cdef double evaluate(self, const double* eta, double* theta) except? -1 nogil:
        cdef Py_ssize_t i
        cdef double length = sqrt(self.residual(eta, theta))
        cdef double factor = self.radius / (length or 1)
        for i in range(self.size):
            theta[i] *= factor
        return self.radius * length

    cdef double slack(
        self, Prediction at, const double* theta, double scale, double precision,
        double* rounding,
    ) except? -1 nogil:
        return at.value - scale * self.along_residual(at.eta, theta)

    cdef double bend(self, Prediction at, double blur) noexcept nogil:
        """The gradient turns with the residual, whose length is ``value / radius``."""
        cdef double length = at.value / self.radius
        return 2 * self.radius * (blur / length if blur < length else 1)

    cdef double largest_scale(self, const double* theta) except? -1 nogil:
        return self.radius / max(self.radius, sqrt(simd.dot(self.size, theta, theta)))

    cdef int hessian(
        self, const double* eta, double damping, double* diagonal, double* coupling
    ) except -1 nogil:
        """The loss is flat along the residual."""
        cdef Py_ssize_t i
        cdef double length = sqrt(self.residual(eta, coupling))
        cdef double level = STEEPEST * self.typical_curvature, factor = 0
        if self.radius * length > AT_THE_KINK * self.null_value:
            level = self.radius / length
            factor = sqrt(level * (1 - damping)) / length
        for i in range(self.size):
            diagonal[i], coupling[i] = level, factor * coupling[i]
        return 0


@cython.final
cdef class RoundedRoot(Squared):
    """The envelope of `SquareRoot`, which is the squared loss within `radius`."""

    cdef double radius

    def __init__(self, y, double radius):
        self.radius, self.n_blocks = radius, 1
        super().__init__(y)
        self.typical_curvature = radius / max(radius, np.linalg.norm(y))

    cdef double evaluate(self, const double* eta, double* theta) except? -1 nogil:
        cdef Py_ssize_t i
        cdef double length = sqrt(self.residual(eta, theta))
        cdef double slope = min(length, self.radius)
        for i in range(self.size if slope < length else 0):
            theta[i] *= slope / length
        return slope * (length - slope / 2)

    cdef double slack(
        self, Prediction at, const double* theta, double scale, double precision,
        double* rounding,
    ) except? -1 nogil:
        return self.huber_slack(at, theta, scale, precision, rounding)

    cdef double largest_scale(self, const double* theta) except? -1 nogil:
        return self.radius / max(self.radius, sqrt(simd.dot(self.size, theta, theta)))

    cdef int hessian(
        self, const double* eta, double damping, double* diagonal, double* coupling
    ) except -1 nogil:
        cdef Py_ssize_t i
        cdef double length = sqrt(self.residual(eta, coupling)), level = 1, factor = 0
        if length > self.radius:
            level = self.radius / length
            factor = sqrt(level * (1 - damping)) / length
        for i in range(self.size):
            diagonal[i], coupling[i] = level, factor * coupling[i]
        return 0
