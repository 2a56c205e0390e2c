"""A loss that is summed over chunks of samples, as the certificate needs it.

Of the two vectors ``theta`` and ``descent`` (minus the gradient), the certificate reads
only their lengths and their distance. So each chunk reports their sums of products, and
`Summed` stands for the whole loss on two vectors in the plane that have the same sums.

The loss's slack is convex in the scale ``s`` of the dual point, and at ``s = 0`` it is
at most the loss's value ``f``. A chunk finds its slack at the largest scale that its
samples allow, and so has a line that bounds the slack at every smaller scale::

    slack(s) <= (1 - s) * f + s * height

Such lines add up over the chunks, and hold up to the least of those largest scales.
"""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, sqrt

from ..._linalg.simd.loops cimport simd
from .loss cimport Loss, Prediction

import numpy as np

cdef enum:  # the places in a vector of sums
    VALUE, HEIGHT, ROUNDING, DESCENT_SQUARE, THETA_SQUARE, ALONG, DRIFT_SQUARE, N_SUMS

cdef enum:  # the places in a vector of a loss's traits
    SIZE, NULL_VALUE, CURVATURE, CANCELLATION


def evaluate(Loss loss, const double[::1] eta, double[::1] descent):
    """The value at `eta`. Minus the gradient goes to `descent`."""
    cdef double value
    with nogil:
        value = loss.evaluate(&eta[0], &descent[0])
    return value


def traits_of(Loss loss):
    """What `Summed` needs to know of a chunk's loss. These add up over the chunks."""
    curvature = loss.size * loss.typical_curvature
    return np.array([loss.size, loss.null_value, curvature, loss.cancellation])


def compare(
    Loss loss, const double[::1] eta, double value, const double[::1] descent,
    const double[::1] theta=None,
):
    """A chunk's sums for the dual point `theta`, and the largest scale that it allows.

    Without `theta`, the dual point is `descent`, whose slack is zero.
    """
    result = np.zeros(N_SUMS)
    cdef double[::1] sums = result
    cdef Prediction at = Prediction(&eta[0], &descent[0], value)
    cdef double slack, limit = 1, precision = DBL_EPSILON * (16 + sqrt(loss.size))
    with nogil:
        sums[VALUE] = value
        sums[DESCENT_SQUARE] = sums[ALONG] = simd.dot(loss.size, at.descent, at.descent)
        sums[THETA_SQUARE] = sums[ALONG]
        if theta is not None:
            sums[THETA_SQUARE] = simd.dot(loss.size, &theta[0], &theta[0])
            limit = loss.largest_scale(&theta[0])
            slack = loss.slack(at, &theta[0], limit, precision, &sums[ROUNDING])
            sums[HEIGHT] = slack - (1 - limit) * value
            sums[HEIGHT] = sums[HEIGHT] / limit if limit > 0 else INFINITY
            sums[ALONG] = simd.dot(loss.size, at.descent, &theta[0])
            sums[DRIFT_SQUARE] = simd.distance(loss.size, at.descent, 1, &theta[0])
    return result, limit


def value_in(sums):
    return sums[VALUE]


def null_value_in(traits):
    return traits[NULL_VALUE]


def as_square_root(traits, sums, bint has_dual):
    """From the squared loss ``|r|**2 / 2`` to ``sqrt(n) * |r|``.

    It returns that loss's traits, sums and largest scale, and the factor that its dual
    point has: one if the sums are for a dual point of its own, and otherwise the ratio
    of the two losses' gradients.
    """
    cdef double size = traits[SIZE], length = sqrt(2 * sums[VALUE])
    cdef double null_value = sqrt(2 * size * traits[NULL_VALUE])
    cdef double ratio = sqrt(size) / length if length else 0.0, limit = 1
    result = np.zeros(N_SUMS)
    cdef double[::1] root = result
    root[VALUE] = sqrt(size) * length
    root[DESCENT_SQUARE] = root[THETA_SQUARE] = root[ALONG] = (ratio * length) ** 2
    if has_dual:  # whose slack at a scale s is value - s * theta'r
        root[HEIGHT] = root[VALUE] - sums[ALONG]
        root[THETA_SQUARE], root[ALONG] = sums[THETA_SQUARE], ratio * sums[ALONG]
        root[DRIFT_SQUARE] = root[DESCENT_SQUARE] - 2 * root[ALONG] + root[THETA_SQUARE]
        root[DRIFT_SQUARE] = max(root[DRIFT_SQUARE], 0)
        limit = sqrt(size / max(root[THETA_SQUARE], size))
    curvature = size * size / null_value if null_value else size
    traits = np.array([size, null_value, curvature, 0.0])
    return traits, result, limit, 1.0 if has_dual else ratio


def of_least_squares(Py_ssize_t size, double square):
    """The traits and sums of the squared loss at zero, where ``y'y`` is `square`."""
    sums = np.zeros(N_SUMS)
    sums[VALUE] = square / 2
    sums[DESCENT_SQUARE] = sums[THETA_SQUARE] = sums[ALONG] = square
    return np.array([size, square / 2, size, 0.0]), sums


@cython.final
cdef class Summed(Loss):
    """The loss at one predictor, from the totals of `traits_of` and `compare`.

    `like` is a loss of the same kind, and `theta` is the dual point in the plane.
    """

    cdef double height, rounding, limit
    cdef readonly double value, descent_length
    cdef readonly object theta

    def __init__(self, Loss like, traits, sums, double limit):
        self.is_smooth, self.is_quadratic = like.is_smooth, like.is_quadratic
        self.is_likelihood, self.is_continued = like.is_likelihood, like.is_continued
        self.size, self.null_value = 2, traits[NULL_VALUE]
        self.typical_curvature = traits[CURVATURE] / traits[SIZE]
        self.cancellation = traits[CANCELLATION]
        self.value, self.height = sums[VALUE], sums[HEIGHT]
        self.rounding, self.limit = sums[ROUNDING], limit
        self.descent_length = sqrt(sums[DESCENT_SQUARE])
        cdef double drift = sqrt(sums[DRIFT_SQUARE]), along = 0
        if self.descent_length:  # the part of theta - descent that lies along descent
            along = (sums[ALONG] - sums[DESCENT_SQUARE]) / self.descent_length
        along = max(-drift, min(along, drift))
        across = sqrt((drift - along) * (drift + along))
        self.theta = np.array([self.descent_length + along, across])

    cdef double evaluate(self, const double* eta, double* theta) except? -1 nogil:
        theta[0], theta[1] = self.descent_length, 0
        return self.value

    cdef double largest_scale(self, const double* theta) except? -1 nogil:
        return self.limit

    cdef double slack(
        self, Prediction at, const double* theta, double scale, double precision,
        double* rounding,
    ) except? -1 nogil:
        if self.is_quadratic:  # its slack is this distance, whatever the dual point
            return simd.distance(2, at.descent, scale, theta) / 2
        if scale == 0 or theta[0] == theta[1] == 0:
            return self.value
        rounding[0] += self.rounding
        return (1 - scale) * self.value + scale * self.height
