"""What the branch-and-bound searches share: the chosen columns, the cutoff, the clock.

They go depth first, so their memory is fixed. A `referee` fits the subsets that no
bound rules out, on the columns themselves, and keeps the best.
"""
from libc.math cimport INFINITY

import numpy as np

cdef double WORK_PER_REPORT = 3e6  # multiply-adds: a few milliseconds


cdef class Tree:
    """`lower_bound` is the least over all that was closed, or left open at a stop."""

    def __init__(self, referee, Py_ssize_t k, Py_ssize_t size):
        self.referee, self.k, self.cutoff = referee, k, referee.cutoff
        self.chosen, self.lower_bound = np.empty(size + 1, dtype=np.intp), INFINITY

    cdef bint closes(self, double bound) noexcept nogil:
        """Whether subsets with this bound need no further search."""
        if not (bound >= self.cutoff or self.is_stopped):
            return False
        self.lower_bound = min(self.lower_bound, bound)
        return True

    cdef int visit(self, double cost) except -1 nogil:
        self.n_nodes += 1
        self.work += cost + 100
        if self.work > WORK_PER_REPORT:
            with gil:
                self.work, self.is_stopped = 0, not self.referee.goes_on(self.n_nodes)
        return 0

    cdef int offer(
        self, const Py_ssize_t* others, Py_ssize_t count, double bound
    ) except -1 nogil:
        """The subset of the chosen columns and some `others`."""
        if self.closes(bound):
            return 0
        with gil:
            members = [self.chosen[i] for i in range(self.n_chosen)]
            found = self.referee.fit(members + [others[i] for i in range(count)])
            self.lower_bound = min(self.lower_bound, max(found, bound))
            self.cutoff = self.referee.cutoff
        return self.visit(WORK_PER_REPORT)
