"""How far a piecewise linear path is from the lasso's optimality conditions."""
from libc.math cimport INFINITY, fabs, sqrt

import numpy as np


cdef inline double violation(
    double x, double corr, double lam, double lower, double upper
) noexcept nogil:
    """The distance of a correlation from the subdifferential at ``x``."""
    cdef double right = INFINITY if x >= upper else (lam if x >= 0 else -lam)
    cdef double left = -INFINITY if x <= lower else (-lam if x <= 0 else lam)
    return max(corr - right, left - corr)


def residuals(
    const double[::1] lams, const double[:, :] points, const double[:, :] corrs,
    const double[:, :] box, const double[::1] norms, const double[::1] roundoff,
):
    """The worst violation at each knot and at the midpoint before it.

    Returns that, and the worst by which one exceeds ``roundoff[knot] * norms[j]``. The
    rows of `box` are the penalty weights and the bounds.
    """
    cdef Py_ssize_t k, j, last
    cdef double lam, found, worst, beyond
    result = np.empty((2, lams.shape[0]))
    cdef double[:, ::1] out = result
    with nogil:
        for k in range(lams.shape[0]):
            last, worst, beyond = max(k - 1, 0), 0, 0
            lam = (lams[last] + lams[k]) / 2
            for j in range(points.shape[1]):
                if points[k, j] == 0 == points[last, j]:
                    if fabs(corrs[k, j]) <= lams[k] * box[0, j]:
                        continue
                found = violation(
                    points[k, j], corrs[k, j], lams[k] * box[0, j], box[1, j], box[2, j]
                )
                if points[last, j] != points[k, j]:
                    found = max(found, violation(
                        (points[last, j] + points[k, j]) / 2,
                        (corrs[last, j] + corrs[k, j]) / 2,
                        lam * box[0, j], box[1, j], box[2, j],
                    ))
                worst = max(worst, found)
                beyond = max(beyond, found - roundoff[k] * norms[j])
            out[0, k], out[1, k] = worst, beyond
    return result


cdef bint all_rest(
    double lam, const double[::1] corr, const double[:, :] box, const double[::1] norms,
    double roundoff, double slack,
) noexcept nogil:
    cdef Py_ssize_t j
    cdef double found
    for j in range(corr.shape[0]):
        if fabs(corr[j]) > lam * box[0, j]:
            found = violation(0, corr[j], lam * box[0, j], box[1, j], box[2, j])
            if found > roundoff * norms[j] + slack:
                return False
    return True


def count_at_rest(
    const double[::1] lams, const double[:, ::1] corrs, const double[:, :] box,
    const double[::1] norms, const double[::1] roundoff, const double[::1] slack,
):
    """How many knots in a row leave zero optimal for every column.

    A violation counts above ``roundoff[knot] * norms[j] + slack[knot]``.
    """
    cdef Py_ssize_t k = 0
    with nogil:
        while k < corrs.shape[0]:
            if not all_rest(lams[k], corrs[k], box, norms, roundoff[k], slack[k]):
                break
            k += 1
    return k


def may_violate(
    const double[::1] lams, const double[:, ::1] corrs, const double[:] weights,
    const double[::1] norms, const double[::1] reach,
):
    """Whether ``reach[knot] * norms[j]`` more could take a column past its penalty."""
    cdef Py_ssize_t j, k
    result = np.zeros(corrs.shape[1], dtype=bool)
    cdef unsigned char[::1] out = result.view(np.uint8)
    with nogil:
        for k in range(corrs.shape[0]):
            for j in range(corrs.shape[1]):
                if not fabs(corrs[k, j]) + reach[k] * norms[j] <= lams[k] * weights[j]:
                    out[j] = True
    return result


def largest_remainders(
    const double[::1] lams, const double[:, :] vectors, const Py_ssize_t[::1] anchors
):
    """For each anchor, the largest ``|d| / lam`` at the knots on either side of it.

    ``d`` is a knot's vector, less the interpolation in ``lam`` of its two anchors'.
    """
    cdef Py_ssize_t a, i, k, before, after
    cdef double share, start, d, square
    result = np.zeros(anchors.shape[0])
    cdef double[::1] out = result
    with nogil:
        for a in range(anchors.shape[0] - 1):
            before, after = anchors[a], anchors[a + 1]
            for k in range(before + 1, after):
                share = (lams[before] - lams[k]) / (lams[before] - lams[after])
                square = 0
                for i in range(vectors.shape[1]):
                    start = vectors[before, i]
                    d = vectors[k, i] - start - share * (vectors[after, i] - start)
                    square += (d / lams[k]) ** 2
                out[a + 1] = max(out[a + 1], sqrt(square))
            out[a] = max(out[a], out[a + 1])
    return result
