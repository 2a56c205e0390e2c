"""The proximal map of a chain penalty, by dynamic programming in O(p).

The chain term charges ``down`` for each unit that ``z`` falls from one entry to the
next, and ``up`` for each unit that it rises. Either may be infinite.

Let ``F_k(b)`` be the least cost of the first ``k`` entries if the last is ``b``. Its
derivative is increasing and piecewise linear. Passing to the next entry clips that
derivative to ``[-down, up]`` and adds a line, so its knots fit in a deque that gains
two a step (Johnson, "A dynamic programming algorithm for the fused lasso and
L0-segmentation"). Going back, each entry is the next one clipped to where the
derivative was, which makes ties exact.
"""
from libc.math cimport INFINITY, fabs

import numpy as np


cdef struct Line:
    double slope
    double offset


cdef struct Knot:
    double position
    double slope  # the change from the line on its left to the one on its right
    double offset


cdef struct Deque:
    Knot* first
    Knot* end
    Line left
    Line right


cdef inline double reach_from_left(
    Deque* d, double level, double least_slope
) noexcept nogil:
    """Where the derivative equals `level`. Knots to the left of that are dropped."""
    while d.first < d.end and d.left.slope * d.first.position + d.left.offset < level:
        d.left.slope += d.first.slope
        d.left.offset += d.first.offset
        d.first += 1
    d.left.slope = max(d.left.slope, least_slope)
    return (level - d.left.offset) / d.left.slope


cdef inline double reach_from_right(
    Deque* d, double level, double least_slope
) noexcept nogil:
    cdef Knot* last = d.end - 1
    while last >= d.first and d.right.slope * last.position + d.right.offset > level:
        d.right.slope -= last.slope
        d.right.offset -= last.offset
        last -= 1
    d.end = last + 1
    d.right.slope = max(d.right.slope, least_slope)
    return (level - d.right.offset) / d.right.slope


cdef void solve(
    Py_ssize_t n, double* z, const double* weights, double down, double up, double* work
) noexcept nogil:
    """Overwrite `z` with its proximal point. `work` holds ``7 * n`` numbers."""
    cdef Py_ssize_t k
    cdef double weight = 1, low = -INFINITY, high = INFINITY
    cdef Knot* middle = <Knot*>(work + n) + n
    cdef Deque d = Deque(middle, middle, Line(0, 0), Line(0, 0))
    for k in range(n):
        if weights != NULL:
            weight = weights[k]
        d.left = Line(d.left.slope + weight, d.left.offset - weight * z[k])
        d.right = Line(d.right.slope + weight, d.right.offset - weight * z[k])
        if k == n - 1:
            break
        if down < INFINITY:
            low = reach_from_left(&d, -down, weight)
        if up < INFINITY:
            high = max(reach_from_right(&d, up, weight), low)
        if down < INFINITY:
            d.first -= 1
            d.first[0] = Knot(low, d.left.slope, d.left.offset + down)
            d.left = Line(0, -down)
        if up < INFINITY:
            d.end[0] = Knot(high, -d.right.slope, up - d.right.offset)
            d.end += 1
            d.right = Line(0, up)
        z[k], work[k] = low, high
    z[n - 1] = reach_from_left(&d, 0, weight)
    for k in range(n - 2, -1, -1):
        z[k] = min(max(z[k + 1], z[k]), work[k])


cdef void solve_centred(
    Py_ssize_t n, double* z, const double* weights, double down, double up, double* work
) noexcept nogil:
    """`solve`, with neither a large mean nor a huge charge to swamp the digits."""
    cdef Py_ssize_t k
    cdef double centre = z[n // 2], spread = 0, weight = 1
    if down == 0 and up == 0:
        return
    for k in range(n):
        if weights != NULL:
            weight = weights[k]
        z[k] -= centre
        spread += weight * fabs(z[k])
    # No partial sum of residuals exceeds this, so a higher charge is never paid.
    spread *= 2
    down, up = (INFINITY if down > spread else down), (INFINITY if up > spread else up)
    solve(n, z, weights, down, up, work)
    for k in range(n):
        z[k] += centre


def smooth(double[::1] z, const double[::1] weights, double down, double up):
    """Overwrite `z` with its weighted proximal point under the chain term alone."""
    cdef double[::1] work = np.empty(7 * z.shape[0])
    with nogil:
        solve_centred(z.shape[0], &z[0], &weights[0], down, up, &work[0])


cdef void add_positive_part(
    Py_ssize_t n, const double* x, double sign, double lam, double down, double up,
    const unsigned char* edges, double* work, double* out,
) noexcept nogil:
    """Add the part of the prox that has the given sign, on one linked run.

    Next to a pinned zero, the chain term is linear in that part.
    """
    cdef Py_ssize_t k
    cdef double* z = work + 7 * n
    cdef double gain = 0
    for k in range(n):
        z[k] = sign * x[k] - lam
        gain += max(z[k], 0)
    # A charge above the whole gain keeps its entry at zero, however large it is.
    if edges[0] == PINNED:
        z[0] -= min(up, 2 * gain)
    if edges[n] == PINNED:
        z[n - 1] -= min(down, 2 * gain)
    if gain > 0:
        solve_centred(n, z, NULL, down, up, work)
        for k in range(n):
            out[k] += sign * max(z[k], 0)


def prox(
    const double[::1] x, double lam, double down, double up,
    const unsigned char[::1] edges, bint positive,
):
    """The prox of ``lam |z|_1`` plus the chain term. `edges` has one more entry."""
    cdef Py_ssize_t k, n, first = 0, size = x.shape[0]
    cdef double[::1] work = np.empty(8 * size)
    result = np.zeros(size)
    cdef double[::1] z = result
    with nogil:
        while first < size:
            n = 1
            while edges[first + n] == LINKED:
                n += 1
            if edges[first] == OPEN and edges[first + n] == OPEN:
                z[:] = x
                solve_centred(n, &z[0], NULL, down, up, &work[0])
                for k in range(n):
                    z[k] = max(z[k] - lam, 0) + (0 if positive else min(z[k] + lam, 0))
            else:
                add_positive_part(
                    n, &x[first], 1, lam, down, up, &edges[first], &work[0], &z[first]
                )
                if not positive:
                    add_positive_part(
                        n, &x[first], -1, lam, up, down, &edges[first], &work[0],
                        &z[first],
                    )
            first += n
    return result
