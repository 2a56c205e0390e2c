"""The exact lasso path on a working set, from knot to knot.

Between knots the solution and its reduced gradient are linear in ``lam``. At a knot,
any number of variables may be *tied*: at a limit, and on the edge of wanting to move.
The direction in which the path leaves solves::

    minimise    d'G d / 2 - sum_j side_j v_j d_j
    subject to  C d = 0 on the active rows, tied variables moving inwards or not at all,
                and the other resting variables staying put

That is a problem for the active-set kernel, which keeps its factor from knot to knot.
It never frees a dependent column, so each piece belongs to one basis, no basis comes
back, and the path ends.
"""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from ..._engine.inner.active_set cimport ActiveSet
from ..._linalg.simd.loops cimport simd

import numpy as np

cdef double TIE = 32 * DBL_EPSILON  # of the terms in a reduced gradient
cdef double DUST = 1e-12  # of a move: what is left of it when two events coincide


@cython.final
cdef class Homotopy:
    """Takes over a `solver` that is optimal at `lam`. `length` is the norm of ``y``."""

    cdef ActiveSet solver
    cdef double lam, length, reach
    cdef Py_ssize_t size, event
    cdef double event_side
    cdef double[::1] x, lower, upper, weights, side, reduced, drift, sensitivity
    cdef double[::1] up, down  # slopes at rest, over lam; infinite where barred
    cdef unsigned char[::1] is_moving
    cdef Py_ssize_t[::1] tied  # the moving variables and those that may join them
    cdef Py_ssize_t n_tied

    def __init__(self, ActiveSet solver, weights, double lam, double length):
        cdef Py_ssize_t j
        cdef double least = INFINITY
        self.solver, self.size, self.event = solver, solver.size, -1
        self.lam, self.length = lam, length
        state = np.zeros((10, self.size))
        state[3, :solver.n_coefs] = weights
        self.x, self.lower, self.upper, self.weights = state[:4]
        self.side, self.reduced, self.drift, self.sensitivity = state[4:8]
        self.up, self.down = state[8:]
        self.tied, self.n_tied = np.arange(self.size, dtype=np.intp), self.size
        self.is_moving = np.zeros(self.size, dtype=np.uint8)
        for j in range(self.size):
            self.x[j], self.side[j] = solver.x[j], solver.side[j]
            self.lower[j], self.upper[j] = solver.lower[j], solver.upper[j]
            self.reduced[j], self.sensitivity[j] = solver.reduced[j], solver.norm[j]
            solver.lam[j], solver.roundoff[j] = 0, 8 * DBL_EPSILON * self.weights[j]
            least = min(least, 1 / solver.priority[j])
        for j in range(self.size if solver.n_rows else 0):
            self.sensitivity[j] += solver.tableau.scales[j] * least
        self.mark_moving()
        self.settle()

    def trace(self, double end, double pause, Py_ssize_t max_knots):
        """Go on to `end`, to the first knot below `pause`, or for `max_knots`.

        Returns ``lam``, the variables and the multipliers, the starting point first.
        """
        cdef Py_ssize_t j, count = 0, idle = 0, m = self.solver.n_coefs
        result = (
            np.empty(max_knots + 1), np.empty((max_knots + 1, self.size)),
            np.empty((max_knots + 1, self.size - m)),
        )
        cdef double[::1] lams = result[0]
        cdef double[:, ::1] points = result[1], multipliers = result[2]
        with nogil:
            while idle < 100 + self.size:
                if count == 0 or self.lam < lams[count - 1]:
                    lams[count], idle = self.lam, 0
                    memcpy(&points[count, 0], &self.x[0], self.size * sizeof(double))
                    for j in range(m, self.size):
                        multipliers[count, j - m] = -self.reduced[j]
                    count += 1
                if self.lam == end or count > max_knots or self.lam < pause:
                    break
                idle += 1
                self.find_direction()
                self.advance(end)
        return tuple(part[:count] for part in result)

    cdef void mark_moving(self) noexcept nogil:
        cdef Py_ssize_t k
        self.is_moving[:] = False
        for k in range(self.solver.factor.size + self.solver.n_rows):
            self.is_moving[self.solver.variable(k)] = True

    cdef void settle(self) noexcept nogil:
        """Put to rest, here and in the solver, all that the last direction involved."""
        cdef Py_ssize_t j, k
        self.reach = self.length
        for k in range(self.n_tied):
            j = self.tied[k]
            self.up[j] = self.weights[j] if self.x[j] >= 0 else -self.weights[j]
            self.down[j] = self.weights[j] if self.x[j] <= 0 else -self.weights[j]
            if self.x[j] == self.upper[j]:
                self.up[j] = INFINITY
            if self.x[j] == self.lower[j]:
                self.down[j] = INFINITY
            self.reach += fabs(self.x[j]) * self.solver.norm[j]
            self.solver.x[j] = self.solver.lower[j] = self.solver.upper[j] = 0
            self.solver.moved[j] = self.solver.unapplied[j] = 0
            self.solver.hide(j)

    cdef inline double slope(self, Py_ssize_t j, double sign) noexcept nogil:
        return self.up[j] if sign > 0 else self.down[j]

    cdef inline double margin(self, Py_ssize_t j, double sign) noexcept nogil:
        """How far a resting variable is from wanting to move in a direction."""
        return self.lam * self.slope(j, sign) + sign * self.reduced[j]

    cdef inline double rounding(self, Py_ssize_t j) noexcept nogil:
        return TIE * (self.sensitivity[j] * self.reach + self.lam * self.weights[j])

    cdef inline double limit(self, Py_ssize_t j, double sign) noexcept nogil:
        """Where a moving variable must stop: at zero, or at a bound."""
        cdef bint meets_kink = self.weights[j] > 0 and self.side[j] * sign < 0
        if sign > 0:
            return min(self.upper[j], 0) if meets_kink else self.upper[j]
        return max(self.lower[j], 0) if meets_kink else self.lower[j]

    cdef inline bint wakes(self, Py_ssize_t j) noexcept nogil:
        """Whether a resting variable is tied; if so, set the side it would take."""
        cdef double up = self.margin(j, 1), down = self.margin(j, -1)
        if j != self.event and min(up, down) > self.rounding(j):
            return False
        if self.x[j] != 0:
            self.side[j] = 1 if self.x[j] > 0 else -1
        elif j == self.event:
            self.side[j] = self.event_side
        else:
            self.side[j] = 1 if up <= down else -1
        return True

    cdef void find_direction(self) noexcept nogil:
        """Leave the direction in the solver's ``x``, and the gradient's in `drift`."""
        cdef Py_ssize_t j, k
        memset(self.solver.gradient, 0, self.size * sizeof(double))
        self.n_tied = 0
        for j in range(self.size):
            if self.is_moving[j] or self.wakes(j):
                self.tied[self.n_tied] = j
                self.n_tied += 1
                self.unlock(j)
        self.solver.resume()
        self.solver.admit_violators()  # as a rule, one step then settles the matter
        self.solver.iterate(1000 + 10 * self.size)
        self.mark_moving()
        memcpy(&self.drift[0], self.solver.reduced, self.size * sizeof(double))
        for k in range(self.n_tied):
            j = self.tied[k]
            self.drift[j] += self.side[j] * self.weights[j]
        self.clear_dust()

    cdef inline void unlock(self, Py_ssize_t j) noexcept nogil:
        """Let the solver move a variable in each direction that no limit bars."""
        if self.x[j] != self.limit(j, 1):
            self.solver.upper[j] = INFINITY
        if self.x[j] != self.limit(j, -1):
            self.solver.lower[j] = -INFINITY
        self.solver.gradient[j] = -self.side[j] * self.weights[j]
        self.solver.rest(j)

    cdef void clear_dust(self) noexcept nogil:
        """Keep rounding error from moving a variable off its limit."""
        cdef Py_ssize_t j, k
        cdef double* d = self.solver.x
        cdef double dust = 0
        for k in range(self.n_tied):
            j = self.tied[k]
            dust = max(dust, fabs(d[j]) * self.sensitivity[j] * DUST / 16)
        for k in range(self.n_tied):
            j = self.tied[k]
            if fabs(d[j]) * self.sensitivity[j] <= dust:
                if self.x[j] == self.limit(j, -d[j]):
                    d[j] = 0

    cdef double next_event(self, double remaining) noexcept nogil:
        """The distance in ``lam`` to the next knot. Events at the very end are none."""
        cdef Py_ssize_t j, k
        cdef double* d = self.solver.x
        cdef double room, lam, ahead, distance = remaining
        self.event = -1
        for k in range(self.n_tied):
            j = self.tied[k]
            if d[j] != 0:
                room = fabs(self.limit(j, d[j]) - self.x[j]) / fabs(d[j])
                if room < distance and room < remaining * (1 - DUST):
                    distance, self.event, self.event_side = room, j, self.side[j]
        for j in range(self.size):
            lam, ahead = self.lam - distance, self.reduced[j] + distance * self.drift[j]
            if lam * self.up[j] + ahead < 0 and self.solver.upper[j] == 0:
                distance = self.entry(j, 1, distance, remaining)
            elif lam * self.down[j] - ahead < 0 and self.solver.lower[j] == 0:
                distance = self.entry(j, -1, distance, remaining)
        return distance

    cdef inline double entry(
        self, Py_ssize_t j, double sign, double distance, double remaining
    ) noexcept nogil:
        """The lesser of `distance` and that to a resting variable's becoming tied."""
        cdef double rate = self.slope(j, sign) - sign * self.drift[j]
        cdef double margin = max(self.margin(j, sign), 0)
        if self.is_moving[j] or self.solver.x[j] != 0 or margin >= rate * distance:
            return distance
        if rate * remaining <= margin + 16 * self.rounding(j):
            return distance
        self.event, self.event_side = j, sign
        return margin / rate

    cdef void advance(self, double end) noexcept nogil:
        cdef Py_ssize_t j, k
        cdef double* d = self.solver.x
        cdef double stop, distance = self.next_event(self.lam - end)
        simd.axpy(self.size, distance, &self.drift[0], &self.reduced[0])
        for k in range(self.n_tied):
            j = self.tied[k]
            if d[j] != 0:
                stop = self.limit(j, d[j])
                if fabs(stop - self.x[j]) <= distance * fabs(d[j]) * (1 + DUST):
                    self.x[j] = stop
                else:
                    self.x[j] += distance * d[j]
        self.lam = end if self.event < 0 else max(self.lam - distance, end)
        self.settle()
