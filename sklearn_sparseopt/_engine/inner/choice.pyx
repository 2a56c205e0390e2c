"""Which inner solver has the working set: `Pivots` or `Sweeps`.

Pivots go first, since they are exact and do not mind the conditioning. But their work
grows with the cube of the support, so sweeps take over a large one. If those then
crawl, they give way again.
"""
cimport cython

from ..._linalg.scratch cimport array_of

import numpy as np

from .pivots import Pivots
from .sweeps import Sweeps

cdef object FLOAT = np.dtype(np.float64)
# Supports up to which pivots are the quicker. A ridge term costs them a new factor at
# each strength, which counts most where columns of few entries make a sweep cheap.
cdef Py_ssize_t MOST_WITH_RIDGE = 200, MOST_IF_SHORT = 350, MOST_PIVOTED = 600
cdef double SHORT_COLUMN = 400  # entries
# Sparse columns differ much in length, so the first to stay say less of the others.
cdef double SPARSE_TRUST = 0.25
cdef double USUAL_SWEEPS = 40  # at one strength


@cython.final
cdef class SolverChoice:
    """`solver` is "active_set" for pivots, "cd" for sweeps, or "engine" for either.

    If no other method can follow, it `is_last`, and goes on however large the support.
    """

    def __init__(self, ProximalNewton newton, str solver, bint is_last, multipliers):
        self.newton, self.working = newton, newton.working
        self.may_pivot, self.may_sweep = solver != "cd", solver != "active_set"
        self.is_last, self.multipliers = is_last, multipliers

    cdef int start(self, Py_ssize_t n_used, Py_ssize_t window) except -1:
        """`window` is the most strengths that a path solves together; 0 for one fit."""
        self.window = window
        return self.install(not self.may_pivot or self.prefers_sweeps(n_used, 0))

    cdef int install(self, bint is_sweeping) except -1:
        self.is_sweeping = is_sweeping
        self.has_swept |= is_sweeping
        if is_sweeping:
            self.newton.inner = Sweeps(self.working, self.multipliers, self.window)
        else:
            self.newton.inner = Pivots(self.working)
        self.newton.inner.is_stiff = self.newton.is_stiff
        return 0

    cdef int switch(self) except -1 nogil:
        """Let the other inner solver go on from the present point."""
        cdef Py_ssize_t m = self.working.constraints.n_rows
        with gil:
            if self.newton.count:
                self.multipliers = array_of(self.newton.multipliers[0], m, FLOAT)
            old = self.newton.inner  # which owns the point
            self.install(not self.is_sweeping)
            if self.working.width:
                self.newton.inner.take_over(old.x)
        return 0

    cdef int review(self, Py_ssize_t n_staying) except -1 nogil:
        """Turn to sweeps if that pays, given how many newcomers are likely to stay."""
        if not self.is_sweeping and self.prefers_sweeps(self.working.n_used, n_staying):
            self.switch()
        return 0

    cdef bint fits_pivots(self, Py_ssize_t width) noexcept nogil:
        return width + self.working.constraints.n_rows <= self.working.widest_gram

    cdef bint may_give_way(self) noexcept nogil:
        """Whether pivots could take over from the sweeps."""
        cdef bint has_room = self.fits_pivots(self.working.width)
        cdef bint can_crawl = self.is_sweeping and not self.newton.is_stiff
        return can_crawl and self.may_pivot and has_room

    cdef bint is_outgrown(self, Py_ssize_t n_used) noexcept nogil:
        return not (self.may_sweep or self.is_last or self.fits_pivots(n_used))

    cdef bint prefers_sweeps(
        self, Py_ssize_t n_used, Py_ssize_t n_staying
    ) noexcept nogil:
        """Newcomers that are bound to stay are a sign of good conditioning.

        Once sweeps have given way to pivots, only memory brings them back.
        """
        cdef double each = self.working.cache.matrix.column_cost
        cdef double size = n_used + n_staying
        cdef bint has_ridge = self.working.penalty.has_ridge
        if not (self.may_sweep and self.fits_pivots(n_used)):
            return self.may_sweep
        if self.has_swept:
            return False
        if has_ridge and n_staying and size > MOST_WITH_RIDGE:
            return True
        if each < self.working.cache.n_samples and not has_ridge:
            size = n_used + SPARSE_TRUST * n_staying
        if self.working.width:
            each = self.working.cost / self.working.width
        cdef bint is_short = has_ridge and each <= SHORT_COLUMN
        if size <= (MOST_IF_SHORT if is_short else MOST_PIVOTED):
            return False
        if not (self.window and self.newton.loss.is_quadratic):
            return True
        # A quadratic path pays for its Gram matrix once. For each member, a strength
        # then costs pivots about eight rows of it, and its share of any new factor.
        return size * (8 + has_ridge * size / 40) > USUAL_SWEEPS * each
