"""Proximal Newton steps under MCP or SCAD, by reweighting the lasso.

Each quadratic model is minimised under the penalty's `Tangent`, which is then moved to
that minimum, until its weights settle (Zou and Li, "One-step sparse estimates in
nonconcave penalized likelihood models"). Those rounds reuse the inner solver's factor,
and never meet the samples. They converge only linearly, so the tangent is laid at
Anderson's extrapolation of the last few, for as long as that lowers the objective.

A variable at zero has its full weight. So the pricer, which reads only such variables,
works as it does for the lasso.
"""
cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from .._linalg.anderson cimport Anderson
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
cdef double ROUNDING = 1e-13  # of the loss

cdef struct Rounds:
    # The state of the reweighting on one model. Arrays have an entry for each member.
    double* total  # the step so far
    double* touched  # where the tangent lies
    double* best  # the minimum that had the least objective
    double* products  # minus the model's gradient, at the last minimum
    double model, least  # the model there and the least objective, less a constant


@cython.final
cdef class ConcaveNewton(ProximalNewton):
    """`tangent` rewrites the weights of the working set's penalty."""

    cdef Tangent tangent
    cdef Scratch for_rounds
    cdef Anderson anderson
    cdef bint is_cautious  # whether the last step was cut short

    def __init__(
        self, WorkingSet working, Certificate certificate, eta, Tangent tangent
    ):
        super().__init__(working, certificate, eta)
        self.tangent, self.for_rounds = tangent, Scratch()

    cdef inline void touch(self, const double* point) noexcept nogil:
        self.tangent.move_to(self.working.entries(point), self.working.penalty.lam)

    cdef int minimize_model(self) except -1 nogil:
        cdef Py_ssize_t width = self.working.width
        cdef double* memory = self.for_rounds.zeros(5 * width + self.inner.size)
        cdef Rounds rounds = Rounds(
            memory, memory + width, memory + 2 * width, memory + 3 * width, 0, INFINITY
        )
        cdef double objective
        cdef int _
        memcpy(rounds.touched, self.inner.x, width * sizeof(double))
        for _ in range(1 if self.is_cautious else MOST_ROUNDS):
            self.touch(rounds.touched)
            self.inner.set_strength(self.working.penalty.lam)
            self.inner.minimize(self.tol)
            simd.axpy(width, 1, self.inner.moved, rounds.total)
            self.touch(self.inner.x)
            if self.tangent.change <= SETTLED * self.tol or self.must_stop():
                break
            objective = self.objective_after(&rounds, memory + 4 * width)
            self.choose_tangent(&rounds, objective)
        memcpy(self.inner.moved, rounds.total, width * sizeof(double))
        return 0

    cdef double objective_after(self, Rounds* rounds, double* room) except? -1 nogil:
        """That of a round. The trapezoid rule gives the model's change exactly.

        `room` must hold the members' products, and then the rows' multipliers.
        """
        cdef Py_ssize_t width = self.working.width
        self.inner.read_dual(room + width, room)
        simd.axpy(width, 1, room, rounds.products)
        rounds.model -= simd.dot(width, rounds.products, self.inner.moved) / 2
        memcpy(rounds.products, room, width * sizeof(double))
        return rounds.model + self.penalty_at(self.inner.x)

    cdef int choose_tangent(self, Rounds* rounds, double objective) except -1 nogil:
        """After a setback it lies at the best minimum, from where a round gains."""
        cdef Py_ssize_t k, width = self.working.width
        if rounds.least == INFINITY:
            self.start_extrapolating()
        if self.anderson.count > 1 and (
            objective > rounds.least + ROUNDING * (self.here.loss + fabs(objective))
        ):
            memcpy(rounds.touched, rounds.best, width * sizeof(double))
            self.anderson.count = 0
            return 0
        cdef double* move = self.anderson.next_move()
        for k in range(width):
            rounds.best[k] = self.inner.x[k]
            move[k] = (rounds.best[k] - rounds.touched[k]) * self.working.norms[k]
        rounds.least = objective
        if not self.anderson.extrapolate(rounds.best, rounds.touched):
            memcpy(rounds.touched, rounds.best, width * sizeof(double))
        for k in range(width):  # a tangent sees sizes alone, so signs must not turn
            rounds.touched[k] *= rounds.touched[k] * rounds.best[k] > 0
        return 0

    cdef int start_extrapolating(self) except -1 nogil:
        cdef Py_ssize_t width = self.working.width
        if self.anderson is None or self.anderson.points.shape[1] != width:
            with gil:
                self.anderson = Anderson(width, width)
        self.anderson.count = 0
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
