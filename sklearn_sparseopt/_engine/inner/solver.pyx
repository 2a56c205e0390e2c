"""What the proximal Newton loop asks of an inner solver.

From a feasible point ``x0``, and with ``d = x - x0``, an inner solver minimises::

    loss - theta'A d + d'A'H A d / 2 + penalty(x)    under the constraints

over the members of a working set. `Pivots` does so exactly, and `Sweeps` to a
tolerance. Either can take over from the other, on the same working set.
"""
import numpy as np


cdef class InnerSolver:
    """`slacks` and `multipliers` are those of the constraints' rows at the start."""

    def __init__(self, WorkingSet working, slacks, multipliers):
        self.working, self.slacks, self.first_multipliers = working, slacks, multipliers

    @property
    def values(self):
        """A copy of the members' values."""
        if self.working.width == 0:
            return np.empty(0)
        return np.array(<double[:self.working.width]>self.x)

    def take_over(self, values):
        """Start at these values, on a working set that already has members."""
        self.rebuild(np.concatenate([values, self.slacks]), None)

    def extend(self, newcomers, values=None):
        """Add whole blocks of `newcomers`, which start at `values` or else at zero."""
        if len(newcomers):
            self.renew(None, newcomers, values)

    def replace(self, newcomers, scores):
        """Admit `newcomers`, the best first, in place of idle members.

        Their bounds must contain zero. Returns how many were admitted.
        """
        raise NotImplementedError

    cdef int renew(self, kept, newcomers, values) except -1:
        """Keep the members in some increasing slots (None for all), and add others."""
        cdef Py_ssize_t k, old = self.working.width, m = self.slacks.shape[0]
        cdef Py_ssize_t n_kept = old if kept is None else len(kept)
        cdef Py_ssize_t width = n_kept + len(newcomers)
        cdef const Py_ssize_t[::1] origins = kept
        result = np.zeros(width + m)
        cdef double[::1] point = result
        for k in range(n_kept):
            point[k] = self.x[k if kept is None else origins[k]]
        if values is not None:
            result[n_kept:width] = values
        for k in range(m):
            point[width + k] = self.x[old + k] if old else self.slacks[k]
        self.working.renew(kept, newcomers)
        self.rebuild(result, kept)
        self.working.note_uses(self.x, False)
        return 0

    cdef int rebuild(self, point, kept) except -1:
        """Follow a change of members, and set `x` to `point`."""
        raise NotImplementedError

    cdef void set_strength(self, double lam) noexcept nogil:
        """Change the penalty's strength, and keep the model."""

    cdef int pose(self, double loss, const double* theta) except -1 nogil:
        """Centre the model at `x`, where the loss has this value and dual point."""
        raise NotImplementedError

    cdef int minimize(self, double tol) except -1 nogil:
        """Move to a feasible point near the minimum, and centre the model there.

        `tol` is the share of the objective that the caller wants the gap to be within.
        """
        raise NotImplementedError

    cdef void read_dual(self, double* multipliers, double* products) noexcept nogil:
        """The model's multipliers and, unless NULL, the products ``A'theta``."""

    cdef void move_to(self, const double* point) noexcept nogil:
        """Go to a feasible point that is laid out as `x`. `pose` must follow."""

    cdef void start_afresh(self) noexcept nogil:
        """Take more care next time, since the last solution missed its tolerance."""
