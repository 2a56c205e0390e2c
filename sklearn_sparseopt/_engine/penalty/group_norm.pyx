"""An elastic net within bounds, plus a Euclidean norm on each group of variables.

Its prox, its conjugate and a step of block descent all minimise, on one group::

    sum_j (a_j w_j**2 / 2 - b_j w_j) + radius * norm(scale * w)    within the bounds

where ``b`` has been soft-thresholded. If that norm is ``r`` at the minimum, then
``w_j = clip(b_j / (a_j + scale_j**2 * radius / r))``: one equation in ``r``.
"""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from ..slack cimport Slack
from .penalty cimport Candidates, Term, aligned, clip, gain, soft

import numpy as np


cdef double shrink(Entry* entries, Py_ssize_t count, double radius) noexcept nogil:
    """Write the minimum, and return ``radius / r``."""
    cdef Py_ssize_t k
    cdef double reach = 0, steepest = 0, least = 0, unit = 1 / radius
    cdef Entry* e
    for k in range(count):
        e = entries + k
        e.value = clip(0, e.lower, e.upper)
        if radius == 0 and e.slope != 0:
            e.value = clip(e.slope / e.curvature, e.lower, e.upper)
        elif (e.upper if e.slope > 0 else -e.lower) > 0:
            reach += (unit * e.slope / e.scale) ** 2
        least = max(least, fabs(e.value) * e.scale)
        steepest = max(steepest, e.curvature / (e.scale * e.scale))
    if radius == 0:
        return 0
    if reach <= 1 and least == 0:
        return INFINITY
    if steepest > 0:
        least = max(least, radius * (sqrt(reach) - 1) / steepest)
    return radius / find_norm(entries, count, radius, least or 1, 4 * DBL_EPSILON)


cdef double find_norm(
    Entry* entries, Py_ssize_t count, double radius, double r, double accuracy
) noexcept nogil:
    """Write a minimum that is not zero, from a guess `r` at its norm, and return that.

    This is Newton's method on ``r / norm(scale * w(r))``, which is nearly linear.
    """
    cdef Py_ssize_t k, _
    cdef double low = 0, high = INFINITY, square, slope, stiffness, share, step
    cdef Entry* e
    for _ in range(400):
        square = slope = 0
        for k in range(count):
            e = entries + k
            stiffness = e.curvature + e.scale * e.scale * (radius / r)
            e.value = clip(e.slope / stiffness, e.lower, e.upper)
            share = (e.scale * e.value / r) ** 2
            square += share
            slope += share * (
                e.curvature / stiffness if e.lower < e.value < e.upper else 1
            )
        if fabs(square - 1) <= accuracy or high - low <= 4 * DBL_EPSILON * r:
            break
        low, high = (r, high) if square > 1 else (low, r)
        step = r * (sqrt(square) - 1) * square / slope
        if low < r + step < high:
            r += step
        elif low == 0 or high == INFINITY:
            r *= 16 if square > 1 else 1.0 / 16
        else:
            r = sqrt(low) * sqrt(high)
    return r


@cython.final
cdef class GroupNorm(Blockwise):
    """The compiled form of a `Groups` penalty."""

    def __init__(self, penalty):
        self.box, self.radii = penalty.entrywise.table, penalty.radii
        self.labels, self.starts = penalty.labels, penalty.starts
        self.order = self.listing = penalty.order
        self.l1_ratio, self.group_ratio = penalty.l1_ratio, penalty.group_ratio
        self.lam, self.n_groups = penalty.lam, len(penalty.radii)
        self.has_ridge = self.l1_ratio < 1
        self.memory = np.empty(penalty.largest * sizeof(Entry) // sizeof(double))
        cdef double[::1] memory = self.memory
        self.entries = <Entry*>&memory[0]

    def value_at(self, coef):
        cdef const double[::1] listed = coef[self.listing]
        return self.value(Entries(&self.order[0], &listed[0], listed.shape[0]))

    def prox(self, const double[::1] v, const double[::1] steps):
        """The proximal point, and each group's radius over its norm there."""
        cdef Py_ssize_t g, j, k
        cdef Entries group
        result = np.empty(v.shape[0]), np.empty(self.n_groups)
        cdef double[::1] coef = result[0], tensions = result[1]
        with nogil:
            for g in range(self.n_groups):
                group = self.group(g, NULL)
                for k in range(group.count):
                    j = group.variables[k]
                    self.entries[k] = self.entry(j, 1 / steps[j], v[j] / steps[j])
                tensions[g] = shrink(
                    self.entries, group.count, self.radius(group.variables[0])
                )
                for k in range(group.count):
                    coef[group.variables[k]] = self.entries[k].value
        return result

    def entry_strengths(self, corr):
        """The strength below which these correlations would move each group."""
        cdef Py_ssize_t g
        cdef const double[::1] listed = corr[self.listing]
        result = np.empty(self.n_groups)
        cdef double[::1] out = result
        with nogil:
            for g in range(self.n_groups):
                out[g] = self.entry_strength(self.group(g, &listed[self.starts[g]]))
        return result

    cdef Term term(self, Py_ssize_t j) noexcept nogil:
        cdef double weight = self.lam * self.box[0, j]
        cdef double l1 = weight * self.l1_ratio * (1 - self.group_ratio)
        if self.box.shape[0] > 4:  # the ridge term has weights of its own
            weight = self.lam * self.box[4, j]
        cdef double ridge = weight * (1 - self.l1_ratio) * self.box[3, j]
        return Term(
            l1, ridge, self.box[1, j], self.box[2, j],
            self.radii[self.labels[j]] + l1 + ridge == 0,
        )

    cdef Py_ssize_t block_size(self, Py_ssize_t j) noexcept nogil:
        return self.starts[self.labels[j] + 1] - self.starts[self.labels[j]]

    cdef double radius(self, Py_ssize_t j) noexcept nogil:
        return self.lam * self.l1_ratio * self.group_ratio * self.radii[self.labels[j]]

    cdef double scale(self, Py_ssize_t j) noexcept nogil:
        return self.box[3, j]

    cdef Entries group(self, Py_ssize_t g, const double* values) noexcept nogil:
        """The variables of the group with the label `g`, with these values."""
        cdef Py_ssize_t first = self.starts[g]
        return Entries(&self.order[first], values, self.starts[g + 1] - first)

    cdef inline Entries group_at(self, Entries coef, Py_ssize_t first) noexcept nogil:
        """The group that begins at a position in `coef`."""
        cdef Py_ssize_t count = self.block_size(coef.variables[first])
        return Entries(coef.variables + first, coef.values + first, count)

    cdef inline Entry entry(
        self, Py_ssize_t j, double curvature, double slope
    ) noexcept nogil:
        """A variable's own terms, added to a quadratic."""
        cdef Term term = self.term(j)
        return Entry(
            curvature + term.ridge, soft(slope, term.l1), self.box[3, j], term.lower,
            term.upper, 0,
        )

    cdef double value(self, Entries coef) except? -1 nogil:
        cdef Py_ssize_t k, first = 0
        cdef double w, total = 0
        cdef Term term
        cdef Entries group
        for k in range(coef.count):
            w = fabs(coef.values[k])
            if w != 0:
                term = self.term(coef.variables[k])
                total += w * (term.l1 + term.ridge * w / 2)
        while first < coef.count:
            group = self.group_at(coef, first)
            total += self.radius(group.variables[0]) * self.length(group)
            first += group.count
        return total

    cdef int find_slacks(
        self, Entries coef, double* corr, const double* roundoff, double limit,
        Candidates* out,
    ) except -1 nogil:
        """The same two factors as a separable penalty's."""
        cdef Py_ssize_t k, first = 0
        cdef double scale, needed = limit, full = limit, unit = self.lam * self.l1_ratio
        cdef Entries group
        while first < coef.count:
            group = self.group_at(coef, first)
            self.align(group, corr + first, roundoff + first)
            group.values = corr + first
            scale = self.largest_scale(group, unit, False)
            if scale > 0:
                full = min(full, scale)
            if scale < needed:
                needed = min(needed, self.largest_scale(group, unit, True))
            first += group.count
        out.scales[0], out.scales[1], out.count = needed, full, 1 + (full < needed)
        for k in range(out.count):
            out.slacks[k], first = Slack(0, 0), 0
            while first < coef.count:
                group = self.group_at(coef, first)
                out.slacks[k].value += self.slack(group, corr + first, out.scales[k])
                first += group.count
        return 0

    cdef inline double length(self, Entries group) noexcept nogil:
        """The norm that a group's radius multiplies."""
        cdef Py_ssize_t k
        cdef double square = 0
        for k in range(group.count):
            square += (group.values[k] * self.box[3, group.variables[k]]) ** 2
        return sqrt(square)

    cdef void align(
        self, Entries group, double* corr, const double* roundoff
    ) noexcept nogil:
        """Move a group's correlations, within their roundoff, towards a subgradient."""
        cdef Py_ssize_t j, k
        cdef double w, pull, length = self.length(group)
        cdef double tension = self.radius(group.variables[0]) / length if length else 0
        for k in range(group.count):
            j, w = group.variables[k], group.values[k]
            pull = tension * w * self.box[3, j] ** 2
            corr[k] = aligned(corr[k], roundoff[k], self.term(j), w, pull)

    cdef double entry_strength(self, Entries corr) noexcept nogil:
        """The strength below which a group with these correlations leaves zero."""
        return 1 / self.largest_scale(corr, self.l1_ratio, False)

    cdef double largest_scale(
        self, Entries corr, double unit, bint needs_only_finite
    ) noexcept nogil:
        """The factor up to which a group may stay at zero, at an l1 strength `unit`."""
        cdef Py_ssize_t j, k, count = 0
        cdef double room, top = 0, l1 = unit * (1 - self.group_ratio)
        cdef double radius = self.radii[self.labels[corr.variables[0]]]
        for k in range(corr.count):
            j = corr.variables[k]
            room = self.box[2, j] if corr.values[k] > 0 else -self.box[1, j]
            if needs_only_finite and (room < INFINITY or self.term(j).ridge > 0):
                continue
            if fabs(corr.values[k]) > 0 and room > 0:
                self.entries[count].slope = fabs(corr.values[k]) / self.box[3, j]
                self.entries[count].value = l1 and l1 * self.box[0, j] / self.box[3, j]
                top, count = max(top, self.entries[count].slope), count + 1
        if count == 0:
            return INFINITY
        radius *= unit * self.group_ratio
        return fit_in_ball(self.entries, count, radius, top, l1 > 0)

    cdef double slack(
        self, Entries group, const double* corr, double scale
    ) noexcept nogil:
        """How far ``scale * corr'x - h(x)`` can rise from a group's values."""
        cdef Py_ssize_t j, k, count = group.count
        cdef double best, square = 0, total = 0
        cdef double radius = self.radius(group.variables[0])
        for k in range(count):
            self.entries[k] = self.entry(group.variables[k], 0, scale * corr[k])
        # The scale may have left its own rounding error.
        shrink(self.entries, count, radius * (1 + 64 * DBL_EPSILON * (8 + sqrt(count))))
        for k in range(count):
            j, best = group.variables[k], self.entries[k].value
            total += gain(self.term(j), scale * corr[k], group.values[k], best)
            square += (best * self.box[3, j]) ** 2
        return total - radius * (sqrt(square) - self.length(group))


cdef double fit_in_ball(
    const Entry* entries, Py_ssize_t count, double radius, double top, bint has_l1
) noexcept nogil:
    """The largest ``t`` with ``norm(max(t * slope - value, 0)) <= radius``."""
    cdef Py_ssize_t k, _
    cdef double excess, step, square = 0, slope, t = INFINITY, unit = 1 / top
    if not has_l1:
        for k in range(count):
            square += (unit * entries[k].slope) ** 2
        return radius * unit / sqrt(square)
    for k in range(count):
        t = min(t, (radius + entries[k].value) / entries[k].slope)
    # That norm is convex in t, so Newton's method comes down without overshooting.
    for _ in range(100 if radius > 0 else 0):
        square = slope = 0
        for k in range(count):
            excess = max(t * entries[k].slope - entries[k].value, 0) / radius
            square, slope = square + excess * excess, slope + excess * entries[k].slope
        step = radius * (square - sqrt(square)) / slope if square > 1 else 0
        t -= step
        if step <= DBL_EPSILON * t:
            break
    return t * (1 - 4 * DBL_EPSILON)
