"""The proximal map of the logistic loss ``log(1 + exp(-m))``, margin by margin."""
from libc.math cimport exp, fabs


cdef inline double prox_one(double start, double step) noexcept nogil:
    """The root of ``m - start - step / (1 + exp(m))``.

    The function is convex left of zero and concave right of it, so Newton's method
    converges monotonically from any point between zero and the root.
    """
    cdef double q, change
    cdef double m = max(start, 0) if start + step / 2 > 0 else min(start + step, 0)
    cdef int _
    for _ in range(100):
        q = 1 / (1 + exp(m))
        change = (start + step * q - m) / (1 + step * q * (1 - q))
        m += change
        if fabs(change) <= 1e-9 * (1 + fabs(m)):  # the error left is its square
            break
    return m


def prox(double[::1] margins, double step):
    """Overwrite `margins` with their proximal points."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(margins.shape[0]):
            margins[i] = prox_one(margins[i], step)
