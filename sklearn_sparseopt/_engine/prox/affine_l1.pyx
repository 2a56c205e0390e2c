"""The proximal map of a weighted elastic net on the hyperplane ``a'z = c``.

It is ``z = shrink * soft(x - nu * a, threshold)``, where ``nu`` solves ``a'z = c`` (Li,
Lin and Toh). As a function of ``nu``, ``a'z`` is decreasing and piecewise linear, so a
Newton step from the right piece is exact. Steps that leave the bracket, or do not close
it fast enough, are replaced by bisection.
"""
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs


cdef struct Plane:
    Py_ssize_t size
    const double* x
    const double* a
    const double* threshold
    const double* shrink
    double c


cdef inline double entry(const Plane* plane, Py_ssize_t j, double nu) noexcept nogil:
    cdef double v = plane.x[j] - nu * plane.a[j], t = plane.threshold[j]
    return plane.shrink[j] * (max(v - t, 0) + min(v + t, 0))


cdef (double, double) bracket(const Plane* plane, double* flat) noexcept nogil:
    """Limits for ``nu``. `flat` gets the interval on which ``z`` vanishes, if any."""
    cdef Py_ssize_t j
    cdef double centre, reach, slope = 0, low = INFINITY, high = -INFINITY
    flat[0], flat[1] = -INFINITY, INFINITY
    for j in range(plane.size):
        if plane.a[j] != 0:
            centre = plane.x[j] / plane.a[j]
            reach = plane.threshold[j] / fabs(plane.a[j])
            low, high = min(low, centre - reach), max(high, centre + reach)
            flat[0] = max(flat[0], centre - reach)
            flat[1] = min(flat[1], centre + reach)
            slope += plane.shrink[j] * plane.a[j] * plane.a[j]
    return low - 2 * max(plane.c, 0) / slope, high - 2 * min(plane.c, 0) / slope


cdef (double, double, double) evaluate(const Plane* plane, double nu) noexcept nogil:
    """``a'z - c``, minus its slope, and the size of its terms."""
    cdef Py_ssize_t j
    cdef double term, excess = -plane.c, slope = 0, size = fabs(plane.c)
    for j in range(plane.size):
        term = plane.a[j] * entry(plane, j, nu)
        excess += term
        size += fabs(term)
        slope += (term != 0) * plane.shrink[j] * plane.a[j] * plane.a[j]
    return excess, slope, size


cdef double find_root(
    const Plane* plane, double nu, double low, double high
) noexcept nogil:
    cdef double excess, slope, size, trial
    cdef int attempt
    nu = min(max(nu, low), high)
    for attempt in range(4400):  # enough to bisect across all doubles
        excess, slope, size = evaluate(plane, nu)
        if fabs(excess) <= 4 * DBL_EPSILON * size:
            break
        if excess > 0:
            low = nu
        else:
            high = nu
        trial = nu + excess / slope
        if trial == nu:
            break
        if not low < trial < high or (attempt > 12 and attempt % 2 == 1):
            trial = low / 2 + high / 2
            if not low < trial < high:
                break
        nu = trial
    return nu


cdef void land(const Plane* plane, double nu, double* z) noexcept nogil:
    """Write ``z``, and move it onto the plane by what ``nu`` has no digits for."""
    cdef Py_ssize_t j
    cdef double excess, slope, _size
    excess, slope, _size = evaluate(plane, nu)
    for j in range(plane.size):
        z[j] = entry(plane, j, nu)
        if z[j] != 0 and slope > 0:
            z[j] -= excess / slope * plane.shrink[j] * plane.a[j]


def prox(
    const double[::1] x, const double[::1] threshold, const double[::1] shrink,
    const double[::1] a, double c, double guess, double[::1] out,
):
    """Write the proximal point to `out`, and return ``nu``. `a` must not be zero."""
    cdef Plane plane = Plane(x.shape[0], &x[0], &a[0], &threshold[0], &shrink[0], c)
    cdef double[2] flat
    cdef double low, high, nu
    cdef Py_ssize_t j
    with nogil:
        low, high = bracket(&plane, flat)
        if c == 0 and flat[0] <= flat[1]:
            nu = flat[0] / 2 + flat[1] / 2
            for j in range(plane.size):
                out[j] = entry(&plane, j, nu) if a[j] == 0 else 0
        else:
            nu = find_root(&plane, guess, low, high)
            land(&plane, nu, &out[0])
    return nu
