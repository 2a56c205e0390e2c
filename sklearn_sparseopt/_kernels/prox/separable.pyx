"""The dual side of ``h_j(w) = v_j (lam |w| + ridge w**2 / 2)`` on ``[lower, upper]``.

The rows of `box` are ``v``, ``lower`` and ``upper``; it may be a broadcast view. A
correlation counts only by as much as it exceeds its rounding error, `noise`.
"""
from libc.math cimport INFINITY, fabs


def dual_scales(
    const double[::1] corr, const double[::1] noise, const double[:, :] box,
    double lam, double ridge,
):
    """Two factors for the dual point.

    The first is the largest that keeps every conjugate finite. The second also brings
    every penalised correlation within its l1 weight, which gives the better bound when
    the ridge is tiny or the bounds are far away.
    """
    cdef Py_ssize_t j
    cdef double size, weight, needed = 1, full = 1
    cdef bint unbounded
    with nogil:
        for j in range(corr.shape[0]):
            size, weight = fabs(corr[j]) - noise[j], box[0, j]
            if size <= lam * weight:
                continue
            if (box[2, j] <= 0) if corr[j] > 0 else (box[1, j] >= 0):
                continue
            unbounded = box[2, j] == INFINITY if corr[j] > 0 else box[1, j] == -INFINITY
            if unbounded and ridge * weight == 0:
                needed = min(needed, lam * weight / size)
            elif lam * weight > 0:
                full = min(full, lam * weight / size)
    return needed, min(needed, full)


def conjugate(
    const double[::1] corr, const double[::1] noise, const double[:, :] box,
    double lam, double ridge, double scale,
):
    """The sum of the conjugates at ``scale * corr``, for a scale from `dual_scales`."""
    cdef Py_ssize_t j
    cdef double c, excess, w, weight, total = 0
    with nogil:
        for j in range(corr.shape[0]):
            c, weight, w = scale * corr[j], box[0, j], 0
            excess = fabs(c) - scale * noise[j] - lam * weight
            if excess > 0:
                w = excess / (ridge * weight) if ridge * weight > 0 else INFINITY
                w = w if c > 0 else -w
            w = min(max(w, box[1, j]), box[2, j])
            if fabs(w) == INFINITY:  # the scale left only its own rounding error
                w = min(max(0, box[1, j]), box[2, j])
            total += c * w - weight * (lam * fabs(w) + ridge * w * w / 2)
    return total


cdef void raise_alike(
    Py_ssize_t size, const double* corr, const double* noise, double lam,
    const double* priority, double* scores,
) noexcept nogil:
    """`raise_scores` for the plain lasso, in a loop that vectorises."""
    cdef Py_ssize_t j
    for j in range(size):
        scores[j] = max((fabs(corr[j]) - noise[j] - lam) * priority[j], scores[j])


def raise_scores(
    const double[::1] corr, const double[::1] noise, const double[:, :] box,
    double lam, const double[::1] priority, double[::1] scores,
):
    """Raise each score to how far its column is from being optimal at zero."""
    cdef Py_ssize_t j
    cdef double up, down
    cdef bint are_alike = box.strides[1] == 0 and box[1, 0] < 0 < box[2, 0]
    with nogil:
        if are_alike:
            raise_alike(
                corr.shape[0], &corr[0], &noise[0], lam * box[0, 0], &priority[0],
                &scores[0],
            )
        for j in range(0 if are_alike else corr.shape[0]):
            up = corr[j] if box[2, j] > 0 else -INFINITY
            down = -corr[j] if box[1, j] < 0 else -INFINITY
            up = (max(up, down) - noise[j] - lam * box[0, j]) * priority[j]
            scores[j] = max(scores[j], up)
