"""The outer loop: solve on a working set, price the other blocks, certify, admit.

A path goes by *windows* of neighbouring strengths, which one pass over the design
checks together. A single fit is a path of one. The loop runs without the GIL, from the
first strength to the last.
"""
cimport cython
from libc.math cimport INFINITY

from .._linalg.parallel cimport hear_signals
from .._linalg.scratch cimport IndexList, array_of
from .admission cimport Admission
from .inner.choice cimport SolverChoice
from .pricing.pricer cimport Pricer
from .progress cimport Progress, Status
from .proximal_newton cimport ProximalNewton
from .record cimport Record
from .verdicts cimport Verdict, meets
from .window cimport LONGEST_WINDOW, Window
from .working_set cimport WorkingSet

import numpy as np

cdef object FLOAT = np.dtype(np.float64), INDEX = np.dtype(np.intp)
cdef double ROUGH_TOL = 1e-3  # is enough while many blocks are still to enter
cdef double ROUND_EFFORT = 120_000  # so that the effort bounds the rounds on tiny data
cdef double WORK_PER_CALL = 1e9  # about half a second, between reports of progress
cdef double WORK_PER_SIGNAL = 5e7  # between chances to hear Ctrl-C


@cython.final
cdef class Loop:
    """Starts at `values` on `members`, which must be feasible.

    The inner solver may do `budget` work for each strength.
    """

    cdef Admission admission
    cdef SolverChoice solvers
    cdef ProximalNewton newton
    cdef WorkingSet working
    cdef Pricer pricer
    cdef Progress progress
    cdef Record record
    cdef readonly Status status
    cdef public double effort  # the work that is left for the present strength
    cdef double renewal  # the effort of each new strength; 0 if they share one
    cdef double tol, budget, work, signalled
    cdef bint is_path, is_rough
    cdef bint is_perfect  # whether the last solution is at the kink of a zero loss

    def __init__(
        self, Admission admission, Progress progress, Record record,
        const Py_ssize_t[::1] members, const double[::1] values, double tol,
        double budget, double renewal, bint is_path,
    ):
        cdef Py_ssize_t k, n_used = 0
        self.admission, self.progress, self.record = admission, progress, record
        self.solvers, self.newton = admission.solvers, admission.newton
        self.working, self.pricer = admission.working, admission.pricer
        self.tol, self.budget, self.renewal = tol, budget, renewal
        self.is_path = is_path
        for k in range(values.shape[0]):
            n_used += values[k] != 0
        self.solvers.start(n_used, admission.longest if is_path else 0)
        if self.solvers.is_outgrown(n_used):
            self.status = Status.OUTGROWN
        elif members.shape[0]:
            with nogil:
                self.newton.inner.extend(
                    IndexList(&members[0], members.shape[0]), &values[0]
                )

    def advance(self, const double[::1] pending):
        """Solve at the leading strengths, and return the fields of their `Segment`.

        That is all of them, unless it takes long or `status` says why not. It also
        stops at a perfect fit, which the caller can carry on to lower strengths.
        """
        cdef double last = self.work + WORK_PER_CALL
        cdef Py_ssize_t done = 0, count = pending.shape[0]
        with nogil:
            while done < count and self.status == Status.RUNNING and self.work < last:
                self.run_window(&pending[done], count - done)
                done = self.record.count
                if self.is_perfect:
                    break
        return self.record.collect() if done else None

    def reached(self):
        """The members, values, theta and multipliers where a strength was missed."""
        cdef Py_ssize_t width = self.working.width, m = self.working.constraints.n_rows
        if self.newton.count == 0:
            return None
        return (
            array_of(self.working.variables, width, INDEX),
            array_of(self.newton.points[0], width, FLOAT),
            array_of(self.newton.thetas[0], self.newton.loss.size, FLOAT),
            array_of(self.newton.multipliers[0], m, FLOAT),
        )

    cdef int run_window(self, const double* lams, Py_ssize_t count) except -1 nogil:
        """Take rounds on the leading strengths, until they are done or one fails."""
        cdef Py_ssize_t n_met
        cdef double gap
        cdef bint is_last, is_stalled, has_newcomers, may_drop, is_thorough = False
        count = self.open_window(lams, count)
        while True:
            is_last = self.progress.is_out_of_passes() or self.effort <= 0
            count = self.solve(lams, count, is_thorough or is_last)
            if self.status != Status.RUNNING:
                return 0
            self.price(lams, count, is_thorough or is_last)
            has_newcomers = self.admission.newcomers.variables.count > 0
            n_met = self.certify(self.pricer.n_clear if has_newcomers else count, &gap)
            if n_met == count:
                return 0
            # Dropping members is safe only while the objective falls.
            may_drop = n_met > 0 or self.progress.record(
                self.newton.objective, gap, has_newcomers
            )
            if not n_met and (self.progress.is_stalled() or is_last):
                is_stalled = self.progress.is_stalled() or self.effort <= 0
                self.status = Status.STALLED if is_stalled else Status.OUT_OF_PASSES
                return 0
            self.resume(lams, count, n_met, may_drop)
            lams, count = lams + n_met, count - n_met if has_newcomers else 1
            is_thorough = not has_newcomers

    cdef Py_ssize_t open_window(
        self, const double* lams, Py_ssize_t count
    ) except -1 nogil:
        cdef double budget = min(self.budget, self.effort / 2)
        budget *= min(count, self.admission.length)
        self.working.most_work = self.working.work + budget
        return self.admission.open_window(lams, count) if self.is_path else 1

    cdef Py_ssize_t solve(
        self, const double* lams, Py_ssize_t count, bint is_thorough
    ) except -1 nogil:
        """Solve on the working set, and say at how many strengths.

        Unless it `is_thorough`, the solve may be rough: it then only aims to find
        better members, by a loose tolerance or at a higher strength.
        """
        cdef bint is_sweeping = self.solvers.is_sweeping
        cdef bint is_exact = self.newton.loss.is_quadratic and not is_sweeping
        cdef bint is_loose = self.admission.is_changing
        cdef double level = self.admission.next_level
        is_loose &= not (is_thorough or is_exact)
        level *= not (is_thorough or is_sweeping)
        cdef double tol = max(self.tol, ROUGH_TOL) if is_loose else self.tol / 2
        self.is_rough = is_loose or level > 0
        self.admission.level = level or lams[count - 1]
        self.admission.next_level, self.admission.is_changing = 0, False
        if self.working.width == 0:
            self.admission.level = INFINITY
        count = self.minimize(&level if level else lams, count, tol)
        self.effort -= ROUND_EFFORT + self.newton.cost / count
        if self.status == Status.RUNNING and (
            self.working.work > self.working.most_work
            or self.solvers.is_outgrown(self.working.n_used)
        ):
            self.status = Status.OUTGROWN if self.effort > 0 else Status.STALLED
        return count

    cdef Py_ssize_t minimize(
        self, const double* lams, Py_ssize_t count, double tol
    ) except -1 nogil:
        """The same, with the other inner solver if this one gives way."""
        self.newton.inner.is_rough = self.is_rough
        self.newton.inner.may_give_way = self.solvers.may_give_way()
        self.newton.solve(lams, count, tol)
        if self.newton.has_failed and self.newton.n_solved > 1:
            # The strengths above the one that failed need no other method.
            count = self.newton.n_solved - 1
            self.newton.rewind(count - 1)
        elif self.newton.has_failed:
            self.status = Status.STALLED
        elif self.newton.inner.has_given_up and self.newton.inner.may_give_way:
            self.newton.rewind(0)
            self.solvers.switch()
            return self.minimize(lams, count, tol)
        elif self.newton.inner.has_given_up and not self.newton.n_solved:
            self.status = Status.STALLED
        return count

    cdef int price(
        self, const double* lams, Py_ssize_t count, bint is_thorough
    ) except -1 nogil:
        cdef Window window = Window(
            count, lams, self.newton.thetas[0], self.newton.multipliers[0]
        )
        cdef double share = self.admission.search(window, is_thorough)
        self.progress.passes += share
        self.work += ROUND_EFFORT + self.newton.cost
        self.work += share * self.admission.pass_cost()
        if self.work > self.signalled + WORK_PER_SIGNAL:
            self.signalled = self.work
            hear_signals()
        return 0

    cdef Py_ssize_t certify(self, Py_ssize_t count, double* gap) except -1 nogil:
        """Record those of `count` leading solutions that meet `tol`, up to a miss.

        Returns their number. The gap at the first strength goes to `gap`.
        """
        cdef double[LONGEST_WINDOW] limits
        cdef Verdict[LONGEST_WINDOW] verdicts
        cdef Py_ssize_t t, n_met = 0
        gap[0] = INFINITY
        if count == 0 or self.is_rough or not self.pricer.is_complete():
            return 0
        for t in range(count):
            limits[t] = self.pricer.limit(t)
        self.newton.certify(limits, count, verdicts)
        gap[0] = verdicts[0].gap
        while n_met < count and meets(verdicts[n_met], self.tol):
            n_met += 1
        for t in range(n_met):
            self.record.add(
                self.working.entries(self.newton.points[t]), verdicts[t],
                self.progress.finish(),
            )
            if t == n_met - 1 or self.record.count == 1 or self.record.keeps_duals:
                self.record.add_dual(self.newton.thetas[t], self.newton.multipliers[t])
            self.effort = self.renewal or self.effort
            self.is_perfect = not self.newton.certificate.loss.is_smooth and (
                self.newton.penalty_at(self.newton.points[t])
                >= (1 - self.tol) * verdicts[t].objective
            )
        return n_met

    cdef int resume(
        self, const double* lams, Py_ssize_t count, Py_ssize_t n_met, bint may_drop
    ) except -1 nogil:
        """Prepare to solve again, from the first strength that was not met."""
        self.newton.rewind(n_met)
        self.admission.wasted += self.newton.cost * (count - n_met) / count
        if self.admission.newcomers.variables.count:
            if count == 1:
                self.admission.plan_descent(lams[0])
            self.admission.admit(may_drop)
        elif not self.is_rough:
            self.newton.start_afresh()
        return 0
