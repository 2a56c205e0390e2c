"""What compiled loops know of a loss. `_problem.losses.Loss` states the meanings."""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt

from ..._linalg.simd.loops cimport simd

import numpy as np


cdef class HessianOperator:
    """A Hessian that is neither diagonal nor nearly so, at one predictor."""

    def at(self, const double[::1] eta):
        self.move_to(&eta[0])
        return self

    def times(self, v):
        """The products with vectors along the last axis."""
        result = np.array(v, order="C")
        cdef double[:, ::1] rows = result.reshape(-1, result.shape[result.ndim - 1])
        with nogil:
            self.multiply(&rows[0, 0], rows.shape[0])
        return result

    cdef int move_to(self, const double* eta) except -1 nogil:
        raise NotImplementedError

    cdef int multiply(self, double* vectors, Py_ssize_t count) except -1 nogil:
        """Replace `count` rows by their products."""
        raise NotImplementedError

    cdef int write_bound(self, double* diagonal) except -1 nogil:
        """Write a diagonal matrix that curves at least as much in every direction."""
        raise NotImplementedError


cdef class Loss:
    def __cinit__(self):
        self.typical_curvature, self.is_smooth, self.has_conjugate = 1, True, True

    def operator(self):
        """A new `HessianOperator`, of a loss that has one in place of `hessian`."""
        raise NotImplementedError

    def value_and_dual_point(self, const double[::1] eta):
        result = np.empty(self.size)
        cdef double[::1] theta = result
        return self.evaluate(&eta[0], &theta[0]), result

    def dual_value(self, const double[::1] theta):
        return -self.conjugate(&theta[0], 1)

    def curvature(self, const double[::1] eta, double damping):
        result = np.zeros((2, self.size))
        cdef double[:, ::1] out = result
        self.hessian(&eta[0], damping, &out[0, 0], &out[1, 0])
        return result

    cdef double evaluate(self, const double* eta, double* theta) except? -1 nogil:
        """The value. Minus the gradient goes to `theta`."""
        raise NotImplementedError

    cdef double slack(
        self, Prediction at, const double* theta, double scale, double precision,
        double* rounding,
    ) except? -1 nogil:
        """``f(eta) + f*(-scale * theta) + scale * theta'eta``, or an upper bound.

        If terms cancel in it, their rounding error is added to `rounding`.
        """
        if not self.has_conjugate:
            return (1 - scale) * at.value
        cdef double conjugate = self.conjugate(theta, scale)
        cdef double along = scale * simd.dot(self.size, theta, at.eta)
        cdef double longest = scale * sqrt(
            simd.dot(self.size, theta, theta) * simd.dot(self.size, at.eta, at.eta)
        )
        rounding[0] += precision * fabs(conjugate) + 16 * DBL_EPSILON * longest
        return at.value + conjugate + along

    cdef double bend(self, Prediction at, double blur) noexcept nogil:
        """How far the gradient can move, if the predictor moves by `blur`."""
        if self.is_smooth:
            return max(self.typical_curvature, 1) * blur
        return 2 * sqrt(self.null_value * self.typical_curvature)

    cdef double conjugate(self, const double* theta, double scale) except? -1 nogil:
        """``f*(-scale * theta)``. Only the default `slack` needs it."""
        raise NotImplementedError

    cdef double largest_scale(self, const double* theta) except? -1 nogil:
        return 1

    cdef int hessian(
        self, const double* eta, double damping, double* diagonal, double* coupling
    ) except -1 nogil:
        raise NotImplementedError


@cython.final
cdef class PythonLoss(Loss):
    """Calls the methods of a loss that is written in Python, on `size` entries."""

    cdef object loss

    def __init__(self, loss, Py_ssize_t size):
        self.loss, self.size, self.cost = loss, size, 20 * size + 50_000
        self.null_value = loss.null_value
        self.cancellation = DBL_EPSILON * loss.null_value
        self.typical_curvature = loss.typical_curvature
        self.is_smooth, self.is_quadratic = loss.is_smooth, loss.is_quadratic

    cdef object view(self, const double* values):
        return np.asarray(<double[:self.size]><double*>values)

    cdef double evaluate(self, const double* eta, double* theta) except? -1 nogil:
        with gil:
            self.view(theta)[:] = self.loss.dual_point(self.view(eta).copy())
            return self.loss.value(self.view(eta).copy())

    cdef double conjugate(self, const double* theta, double scale) except? -1 nogil:
        with gil:
            return -self.loss.dual_value(scale * self.view(theta))

    cdef double largest_scale(self, const double* theta) except? -1 nogil:
        with gil:
            return self.loss.dual_scale(self.view(theta).copy())

    cdef int hessian(
        self, const double* eta, double damping, double* diagonal, double* coupling
    ) except -1 nogil:
        with gil:
            found = self.loss.curvature(self.view(eta).copy(), damping).diagonal
            self.view(diagonal)[:] = 1 if found is None else found
        return 0
