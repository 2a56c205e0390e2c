"""What the proximal Newton loop asks of an inner solver.

From a feasible point ``x0``, and with ``d = x - x0``, an inner solver minimises::

    loss - theta'A d + d'A'H A d / 2 + penalty(x)    under the constraints

over the members of a working set. `Pivots` does so exactly, and `Sweeps` to a
tolerance. Either can take over from the other, on the same working set.
"""
from libc.string cimport memcpy


cdef class InnerSolver:
    def __init__(self, WorkingSet working):
        self.working, self.lists, self.for_point = working, Scratch(), Scratch()

    cdef int take_over(self, const double* values) except -1 nogil:
        """Start at these values, on a working set that already has members."""
        cdef Py_ssize_t width = self.working.width
        cdef double* point = self.room_for_point(width)
        memcpy(point, values, width * sizeof(double))
        self.working.constraints.write_slacks(
            self.working.entries(point), point + width
        )
        return self.rebuild(point, self.all_slots())

    cdef int extend(self, IndexList newcomers, const double* values) except -1 nogil:
        """Add whole blocks, which start at `values`, or at zero if that is NULL."""
        return self.renew(self.all_slots(), newcomers, values) if newcomers.count else 0

    cdef Py_ssize_t replace(
        self, IndexList newcomers, const double* scores
    ) except -1 nogil:
        """Admit `newcomers`, the best first, in place of idle members.

        Their bounds must contain zero. Returns how many were admitted.
        """
        raise NotImplementedError

    cdef IndexList all_slots(self) noexcept nogil:
        return IndexList(NULL, self.working.width)

    cdef double* room_for_point(self, Py_ssize_t width) except NULL nogil:
        return self.for_point.zeros(width + 2 * self.working.constraints.n_rows)

    cdef int renew(
        self, IndexList kept, IndexList newcomers, const double* values
    ) except -1 nogil:
        """Keep the members in some increasing slots, and add others.

        A list of all slots need not have `items`.
        """
        cdef Py_ssize_t k, old = self.working.width
        cdef Py_ssize_t width = kept.count + newcomers.count
        cdef double* point = self.room_for_point(width)
        for k in range(kept.count):
            point[k] = self.x[kept.items[k] if kept.items else k]
        if values:
            memcpy(point + kept.count, values, newcomers.count * sizeof(double))
        for k in range(self.size - old):
            point[width + k] = self.x[old + k]
        self.working.renew(kept, newcomers)
        if not old:
            self.working.constraints.write_slacks(
                self.working.entries(point), point + width
            )
        self.rebuild(point, kept)
        self.working.note_uses(self.x, False)
        return 0

    cdef int rebuild(self, const double* point, IndexList kept) except -1 nogil:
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
