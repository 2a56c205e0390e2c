"""How the rounds on one strength are going, and when they must end."""
cimport cython
from libc.math cimport INFINITY, ceil

cdef int PATIENCE = 3  # rounds in a row with no newcomer and no gain
cdef int SLOW_PATIENCE = 10  # the same, if only the objective creeps down
cdef double LEAST_DESCENT = 1e-14  # of the objective; less is rounding error


@cython.final
cdef class Progress:
    """Counts `passes` over the design, of which `most_passes` are allowed."""

    def __init__(self, double most_passes):
        self.most_passes = most_passes
        self.forget_rounds()

    cpdef void forget_rounds(self) noexcept nogil:
        """Give another method a fresh start. The passes so far still count."""
        self.objective = self.gap = INFINITY
        self.n_idle = self.n_slow = 0

    cpdef bint record(
        self, double objective, double gap, bint has_newcomers
    ) noexcept nogil:
        """Note a round that missed, and say whether it lowered the objective."""
        cdef bint has_descended = objective < self.objective * (1 - LEAST_DESCENT)
        cdef bint is_slow = not (has_newcomers or gap < self.gap / 2)
        self.n_slow = self.n_slow + 1 if is_slow else 0
        self.n_idle = self.n_idle + 1 if is_slow and not has_descended else 0
        self.objective, self.gap = min(self.objective, objective), min(self.gap, gap)
        return has_descended

    cpdef bint is_stalled(self) noexcept nogil:
        return self.n_idle >= PATIENCE or self.n_slow >= SLOW_PATIENCE

    cpdef bint is_out_of_passes(self) noexcept nogil:
        return self.passes >= self.most_passes

    cpdef Py_ssize_t finish(self) noexcept nogil:
        """Move on to the next strength, and return this one's ``n_iter``."""
        cdef double n_iter = min(max(ceil(self.passes), 1), self.most_passes)
        self.passes = 0
        self.forget_rounds()
        return <Py_ssize_t>n_iter
