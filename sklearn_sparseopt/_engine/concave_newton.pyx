"""Proximal Newton steps under MCP or SCAD, by reweighting the lasso.

Each quadratic model is minimised under the penalty's `Tangent`, which is then moved to
that minimum, until its weights settle (Zou and Li, "One-step sparse estimates in
nonconcave penalized likelihood models"). Those rounds reuse the inner solver's factor,
and never meet the samples.

A variable at zero has its full weight. So the pricer, which reads only such variables,
works as it does for the lasso.
"""
cimport cython
from libc.string cimport memcpy

from .._linalg.scratch cimport Scratch
from .._linalg.simd.loops cimport simd
from .certificate cimport Certificate
from .loss.loss cimport Prediction
from .penalty.tangent cimport Tangent
from .proximal_newton cimport ProximalNewton
from .verdicts cimport Verdict
from .working_set cimport WorkingSet

cdef int MOST_ROUNDS = 2000  # of reweighting, on one model
# Weights that are out by a share leave a gap of at most twice that share.
cdef double SETTLED = 0.25  # of tol


@cython.final
cdef class ConcaveNewton(ProximalNewton):
    """`tangent` rewrites the weights of the working set's penalty."""

    cdef Tangent tangent
    cdef Scratch for_moves
    cdef bint is_cautious  # whether the last step was cut short

    def __init__(
        self, WorkingSet working, Certificate certificate, eta, Tangent tangent
    ):
        super().__init__(working, certificate, eta)
        self.tangent, self.for_moves = tangent, Scratch()

    cdef inline void touch(self, const double* point) noexcept nogil:
        self.tangent.move_to(self.working.entries(point), self.working.penalty.lam)

    cdef int minimize_model(self) except -1 nogil:
        cdef Py_ssize_t width = self.working.width
        cdef double* total = self.for_moves.zeros(width)
        cdef int _
        self.touch(self.inner.x)
        for _ in range(1 if self.is_cautious else MOST_ROUNDS):
            self.inner.set_strength(self.working.penalty.lam)
            self.inner.minimize(self.tol)
            simd.axpy(width, 1, self.inner.moved, total)
            self.touch(self.inner.x)
            if self.tangent.change <= SETTLED * self.tol or self.must_stop():
                break
        memcpy(self.inner.moved, total, width * sizeof(double))
        return 0

    cdef inline bint must_stop(self) noexcept nogil:
        return self.inner.has_given_up or self.working.work > self.working.most_work

    cdef double step(
        self, Py_ssize_t t, const double* theta, double* energy
    ) except? -1 nogil:
        """The way to a settled point may lead uphill at first, so that no part of it is
        a gain. The next step then takes one round, whose way leads downhill.
        """
        cdef double length = ProximalNewton.step(self, t, theta, energy)
        self.is_cautious = length < 1
        return length

    cdef double penalty_at(self, const double* point) except? -1 nogil:
        self.touch(point)
        return ProximalNewton.penalty_at(self, point) + self.tangent.offset

    cdef int judge(
        self, Py_ssize_t t, const double* values, Prediction at, const double* products,
        double limit, Verdict* out,
    ) except -1 nogil:
        """The gap of the tangent at the point itself, beside the true objective."""
        self.working.penalty.lam = self.lams[t]
        self.touch(values)
        ProximalNewton.judge(self, t, values, at, products, limit, out)
        out.objective += self.tangent.offset
        return 0
