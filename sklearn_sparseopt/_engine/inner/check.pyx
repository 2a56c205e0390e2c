"""The check that ends a run of sweeps: finish the point, and estimate its gap.

It makes the point feasible (`projection`), and takes Newton's step on the directions
that the gap needs (`newton_finish`). That costs several sweeps, so a check is due only
when the sweeps' *progress*, the squared length of their last move as a share of the
objective, suggests that it will succeed.
"""
cimport cython
from libc.math cimport INFINITY, log
from libc.string cimport memcpy, memset

from ..._linalg.simd.loops cimport simd
from ..penalty.penalty cimport Candidates, Term, clip
from .newton_finish cimport FREE, FULL, RADIAL, Iterate

# Without radial steps the progress must fall about 1e7 times further. This is the
# logarithm of that factor, with some margin.
cdef double FIRST_ORDER_COST = 20
cdef int MOST_TURNS = 4  # solves for one full step, each with more blocks turned round
cdef double LEAST_ROOM = 3e6  # entries, or 24 MB


@cython.final
cdef class Check:
    def __init__(self, WorkingSet working):
        self.working, self.ratios, self.rate = working, [1, 1], 1
        self.finish, self.projection = NewtonFinish(working), Projection(working)

    cdef double plan(self, Point at) except -1 nogil:
        """The most sweeps between radial steps; infinite if those are too dear."""
        cdef double room, n_sweeps = INFINITY
        if at.blocks.count < at.width:
            n_sweeps = 2 + self.finish.plan(RADIAL, at.x) / at.cost
            # Its three matrices must not take much more memory than the members do.
            room = max(self.working.cache.cost, LEAST_ROOM)
            if 3 * <double>self.finish.along.count**2 > room:
                n_sweeps = INFINITY
        cdef bint pays = n_sweeps < FIRST_ORDER_COST / max(self.rate, 0.3)
        self.is_second_order = pays or self.working.penalty.has_ridge
        return 3 * n_sweeps if pays else INFINITY

    cdef void learn_rate(self, double before, double after) noexcept nogil:
        """From the progress of two sweeps in a row."""
        if before > 0 and after > 0:
            self.rate += (clip(log(before / after), -2, 8) - self.rate) / 10

    cdef bint is_due(self, double progress, double tol) noexcept nogil:
        """A check is dear, so the last one's ratio of gap to progress says when."""
        if self.is_second_order:
            return progress * self.ratios[1] <= tol
        return progress * self.ratios[0] <= tol * tol

    cdef void learn_ratio(self, double gap, double progress) noexcept nogil:
        cdef double old = self.ratios[self.is_second_order]
        cdef double ratio = (gap if self.is_second_order else gap * gap) / progress
        if progress > 0:
            self.ratios[self.is_second_order] = clip(ratio, old / 4, min(8 * old, 1e10))

    cdef double run(self, Point at, Scope scope) except? -1 nogil:
        """Finish the point, and return its relative gap; infinite if infeasible."""
        self.working.work += at.cost
        memset(at.remainder, 0, at.width * sizeof(double))
        if at.n_rows and not self.project(at):
            return INFINITY
        at.correlate()
        if scope == FULL:
            self.take_newton_step(at, FULL)
            scope = RADIAL if at.blocks.count < at.width else FREE
        self.finish.ignored_rows = False
        cdef bint are_free_exact = self.take_newton_step(at, scope)
        if self.finish.ignored_rows:
            return self.run(at, FREE)
        return self.estimate_gap(at, are_free_exact)

    cdef bint project(self, Point at) except -1 nogil:
        cdef double lam = self.working.penalty.lam
        self.working.constraints.make_admissible(at.multipliers, lam)
        at.blocks.write_responses(at.x, 0, at.corr)
        memcpy(at.work, at.x, at.width * sizeof(double))
        cdef const Term* terms = at.blocks.terms
        if not self.projection.project(at.work, terms, at.corr, at.multipliers):
            return False
        at.head_for(at.work)
        at.accept()
        self.working.saturate(at.x, at.multipliers)
        return True

    cdef double find_newton_step(self, Point at, Scope scope) except -1 nogil:
        """Write its end to `at.work`, and return its work. See `NewtonFinish.plan`."""
        cdef double cost, roundoff = self.working.precision * at.length / 2
        cdef int _
        for _ in range(MOST_TURNS):
            cost = self.finish.plan(scope, at.x)
            if cost == 0 or cost == INFINITY:
                break
            self.finish.solve(
                Iterate(at.x, at.corr, at.x + at.width, at.multipliers, roundoff),
                at.work, at.work + at.width, at.remainder,
            )
            self.working.work += cost + at.cost
            if not (scope == FULL and self.heeds_turns):
                break
            if not self.finish.mark_turned(at.x, at.work):
                break
        self.finish.clear_marks()
        return cost

    cdef bint take_newton_step(self, Point at, Scope scope) except -1 nogil:
        """Returns whether the free variables are now exact."""
        cdef Py_ssize_t k
        cdef double cost = self.find_newton_step(at, scope), length = 1
        if cost == 0 or cost == INFINITY:
            return cost == 0
        cdef double* changes = at.work + at.width
        at.head_for(at.work)
        cdef double level = at.objective(at.x)
        level += 1e-13 * max(level, at.loss)
        while not at.objective(at.trial) <= level:
            length /= 2
            memset(at.remainder, 0, at.width * sizeof(double))
            if scope != FULL or length < 1e-3:
                return False
            for k in range(at.point_size):
                at.trial[k] = at.x[k] + (at.trial[k] - at.x[k]) / 2
        at.accept()
        simd.axpy(at.n_rows, length, changes, at.multipliers)
        at.correlate()
        return length == 1

    cdef double estimate_gap(self, Point at, bint are_free_exact) except? -1 nogil:
        """The model's relative gap. The certificate has the last word.

        Scaling the dual point by ``s`` costs a quadratic loss ``(1 - s)**2`` of its
        value. A loss that is certified by its gradient is charged ``1 - s``.
        """
        cdef Py_ssize_t k
        cdef double* roundoff = at.trial
        cdef double loss = max(at.model(at.x), 0), shortfall
        cdef double charges = self.working.charges_at(at.x)
        cdef double objective = loss + at.blocks.value(at.x) + charges
        cdef double least = objective, slacks
        cdef double rows = self.slack_of_rows(at) if at.n_rows else 0
        cdef double unit = self.working.precision * at.length / 8
        cdef bint are_all_free = self.working.penalty.lam == 0
        cdef Candidates found
        for k in range(at.width):
            roundoff[k] = unit * self.working.norms[k]
            if are_free_exact and (are_all_free or at.blocks.terms[k].is_free):
                roundoff[k] = INFINITY
        memcpy(at.work, at.corr, at.width * sizeof(double))
        self.working.penalty.find_slacks(
            self.working.entries(at.x), at.work, roundoff, 1, &found
        )
        for k in range(found.count):
            shortfall = 1 - found.scales[k]
            slacks = found.slacks[k].value + rows + shortfall * charges
            if self.working.hessian.loss.has_conjugate:
                shortfall *= shortfall
            least = min(least, shortfall * loss + slacks)
        return least / objective if objective > 0 else 0

    cdef double slack_of_rows(self, Point at) noexcept nogil:
        """The constraints' share of the gap, once the multipliers are admissible."""
        cdef double* values = self.projection.residual
        cdef double lam = self.working.penalty.lam
        self.working.constraints.make_admissible(at.multipliers, lam)
        memcpy(at.corr, at.products, at.width * sizeof(double))
        at.rows.subtract(at.multipliers, 0, at.width, at.corr)
        self.working.constraints.hold_at(self.working.entries(at.x), values)
        return self.working.constraints.slack(at.multipliers, values, lam).value
