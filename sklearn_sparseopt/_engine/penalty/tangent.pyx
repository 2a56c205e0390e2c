"""The weighted lasso that is tangent to MCP or SCAD at a point.

Both put a concave function of a *size* ``t`` in place of ``strength * t``. The size is
a coefficient's absolute value, or a group's norm. With ``u = t / strength``, the slope
of that function is ``strength`` times the *share*::

    clip((concavity - u) / (concavity - knee), 0, 1)

The knee is 0 for MCP and 1 for SCAD. The tangent multiplies each weight by its share,
and adds a constant, the `offset`. It then equals the concave penalty at the point, and
is above it elsewhere. So whatever lowers its objective lowers the true one.
"""
cimport cython
from libc.math cimport fabs, sqrt

from .penalty cimport clip


@cython.final
cdef class Tangent:
    """Rewrites the weights of `tangent`, which began as a copy of the penalty `full`.

    The losses are summed, so a strength is ``lam / n_samples`` times a weight.
    """

    def __init__(self, full, tangent, double concavity, double knee, double n_samples):
        net = full.entrywise
        groups = None if net is full else full
        self.concavity, self.knee, self.n_samples = concavity, knee, n_samples
        self.full_weights, self.scales = net.weights, net.scales
        self.weights, self.has_groups = tangent.entrywise.weights, groups is not None
        if self.has_groups:
            self.full_radii, self.radii = groups.radii, tangent.radii
            self.labels = groups.labels
            self.norm_share = net.l1_ratio * groups.group_ratio
        self.l1_share = net.l1_ratio - self.norm_share

    def touch(
        self, const Py_ssize_t[::1] variables, const double[::1] values, double lam
    ):
        """As `move_to`. The variables must be listed group after group."""
        self.move_to(Entries(&variables[0], &values[0], values.shape[0]), lam)

    cdef void move_to(self, Entries coef, double lam) noexcept nogil:
        """Become tangent at `coef`, and note the largest relative `change` it took."""
        cdef Py_ssize_t j, k
        cdef double full, alpha = lam / self.n_samples
        self.offset = self.change = 0
        for k in range(coef.count if self.l1_share > 0 else 0):
            j = coef.variables[k]
            full = self.full_weights[j]  # which includes the column's scale
            if coef.values[k] != 0 or self.weights[j] != full:
                self.reweigh(
                    &self.weights[j], full, fabs(coef.values[k]) * self.scales[j],
                    alpha * self.l1_share * full / self.scales[j],
                )
        if self.has_groups:
            self.reweigh_groups(coef, alpha)

    cdef void reweigh_groups(self, Entries coef, double alpha) noexcept nogil:
        cdef Py_ssize_t g, k
        cdef double square = 0
        for k in range(coef.count):
            g = self.labels[coef.variables[k]]
            square += (coef.values[k] * self.scales[coef.variables[k]]) ** 2
            if k + 1 == coef.count or self.labels[coef.variables[k + 1]] != g:
                self.reweigh(
                    &self.radii[g], self.full_radii[g], sqrt(square),
                    alpha * self.norm_share * self.full_radii[g],
                )
                square = 0

    cdef inline void reweigh(
        self, double* weight, double full, double size, double strength
    ) noexcept nogil:
        """Set one weight, and add its term's part of the offset."""
        if strength == 0:
            return
        cdef double u = clip(size / strength, self.knee, self.concavity)
        cdef double span = self.concavity - self.knee
        cdef double new = full * ((self.concavity - u) / span)
        if new != weight[0]:
            self.change = max(self.change, fabs(new - weight[0]) / max(new, weight[0]))
            weight[0] = new
        self.offset += (
            self.n_samples * strength * strength * (u * u - self.knee**2) / (2 * span)
        )
