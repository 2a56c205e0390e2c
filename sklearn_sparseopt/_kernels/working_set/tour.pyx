"""One problem, solved again after each stretch of columns that shows a violator.

Later stretches thus meet a better residual: one circle over the design comes close to
the optimum, and another mostly proves it. Costs are counted, not timed, so that the
result does not depend on the machine's load. Their unit is one entry of a dense pass.
"""
cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, pow, sqrt

from .roster cimport Roster
from .scout cimport Scout

import numpy as np

cdef double WORK_PER_CALL = 1e8  # between chances to hear Ctrl-C
cdef double ROUND_OVERHEAD = 10_000, STEP_OVERHEAD = 500
cdef double FEWEST_NEWCOMERS = 12
cdef double WATCHED_SHARE = 0.1  # of a stretch, spent on the last one's best columns
cdef double FALL_PER_CIRCLE = 0.05  # of the strength, where it is lowered by degrees
cdef int PATIENCE = 3  # rounds that change nothing, before giving up


@cython.final
cdef class Tour:
    """Improves on a scout's roster while its support is at most `largest_support`."""

    cdef Roster roster
    cdef Scout scout
    cdef double lam, level  # the strength to reach, and the one last solved at
    cdef double work
    cdef Py_ssize_t largest_support, n_newcomers
    cdef Py_ssize_t[::1] newcomers
    cdef double[::1] scores
    cdef readonly Py_ssize_t n_read  # columns, so far

    def __init__(self, Scout scout, Py_ssize_t largest_support):
        self.roster, self.scout, self.lam = scout.roster, scout, scout.lam
        self.level, self.largest_support = INFINITY, largest_support
        self.newcomers = np.empty(largest_support, dtype=np.intp)
        self.scores = np.empty(largest_support)

    def run(self, Py_ssize_t max_circles):
        """The circles begun and, if no column violates, `Scout.estimates`."""
        cdef bint is_done
        with nogil:
            is_done = self.circle(max_circles)
        return self.scout.circles(), self.scout.estimates() if is_done else None

    cdef bint circle(self, Py_ssize_t max_circles) except -1 nogil:
        cdef int idle = 0
        cdef double noise, stretch
        if self.roster.width:
            self.solve(self.lam)
        while idle < PATIENCE and self.may_go_on():
            stretch, noise = self.stretch(), self.roster.noise
            if self.find_violators(stretch):
                if self.scout.circles() > max_circles or not self.admit(stretch):
                    break
                self.solve(self.next_level())
            elif self.roster.width and self.level > self.lam:
                self.solve(self.lam)
            else:
                return True
            idle = idle + 1 if self.roster.noise == noise else 0
        return False

    cdef bint may_go_on(self) noexcept nogil:
        cdef bint holds = self.roster.noise < INFINITY  # else the factor broke down
        return holds and self.roster.n_used <= self.largest_support

    cdef double stretch(self) noexcept nogil:
        """The columns to read between solves.

        Shorter stretches need fewer circles but more solves. The sum is least near the
        geometric mean of the costs of a circle and of a solve.
        """
        cdef double used = self.roster.n_used, each = self.roster.shelf.column_cost
        cdef double members = max(self.roster.shelf.cost(), FEWEST_NEWCOMERS * each)
        cdef double solve = ROUND_OVERHEAD + 2 * members + self.roster.shelf.n_samples
        # BLAS forms a newcomer's products about nine times as fast as a pass would.
        solve += max(self.n_newcomers, FEWEST_NEWCOMERS) * (
            members / 9 + 3 * each * self.roster.shelf.stray_cost
        )
        solve += self.roster.n_steps * (
            STEP_OVERHEAD + 0.3 * used * (self.roster.width + used)
        )
        self.work += solve
        return min(1 + 0.7 * sqrt(self.scout.size * solve / each), self.scout.size)

    cdef bint find_violators(self, double stretch) except -1 nogil:
        cdef double watched = WATCHED_SHARE * stretch / self.roster.shelf.stray_cost
        self.scout.begin(<Py_ssize_t>watched)
        self.work += self.scout.n_judged * self.roster.shelf.column_cost
        while not (self.scout.n_violators or self.scout.has_checked_all()):
            self.scout.advance(stretch)
            self.work += stretch * self.roster.shelf.column_cost
            if self.work > WORK_PER_CALL:
                self.work = 0
                with gil:
                    PyErr_CheckSignals()
        self.n_read += self.scout.n_judged
        return self.scout.n_violators > 0

    cdef bint admit(self, double stretch) except -1 nogil:
        """Seat the worst violators and a few behind them, and say if there were any."""
        cdef Py_ssize_t* newcomers = &self.newcomers[0]
        cdef Py_ssize_t count = self.roster.n_used // 4
        count = <Py_ssize_t>max(FEWEST_NEWCOMERS, 0.7 * sqrt(stretch), count)
        count = min(count, self.scout.n_violators + 4, self.largest_support)
        count = self.n_newcomers = self.scout.best(count, newcomers, &self.scores[0])
        if count == 0:
            return False
        if self.roster.width - self.roster.n_used >= count:
            if self.roster.contest(newcomers, &self.scores[0], count):
                return True
        with gil:
            self.roster.widen(newcomers, count, NULL)
        return True

    cdef double next_level(self) noexcept nogil:
        """The strength to solve at next.

        With few samples, a small strength fits the residual away with whichever columns
        came first, and each then takes pivots to dislodge. If solves cost about as much
        as a circle, it pays to lower the strength by degrees.
        """
        cdef double share = <double>self.scout.n_judged / self.scout.size
        cdef double crowd = max(self.roster.n_used, self.n_newcomers)
        if crowd < 0.15 * self.roster.shelf.n_samples or share < 0.1:
            return self.lam
        if self.level == INFINITY:
            self.level = self.scout.entry_level(self.newcomers[0])
        if not self.level < 1e4 * self.lam:  # too long a way, or none to zero
            return self.lam
        return max(self.lam, self.level * pow(FALL_PER_CIRCLE, share))

    cdef int solve(self, double level) except -1 nogil:
        self.level = level
        self.roster.pose()
        return self.roster.descend(level)
