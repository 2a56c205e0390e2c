"""The barrier on piecewise linear terms, each of which is a sum of hinges.

A *hinge* on the value ``v`` of a term is ``cap * max(e, 0)``, for the excess
``e = sign * (v - place)``. A limit is a hinge whose cap is infinite. Its *pull* ``y``
is its slope, and ``z = cap - y`` is what it has to spare. With the slacks ``s`` and
``t``, all four positive, the central path is::

    e = t - s,    y s = mu,    z t = mu        (a limit has t = 0, and no z)

Newton's equations for these leave ``sign * dv + r = d * dy``, where ``d = s/y + t/z``.
Summed over a term's hinges, that is one equation for the change ``dm`` of its
multiplier: ``dv - compliance * dm = shift``.
"""
cimport cython
from libc.math cimport INFINITY, fabs

import numpy as np

FREE = 1e40  # the compliance of a term that nothing holds
cdef double free = FREE

cdef struct Hinge:
    Py_ssize_t term
    double sign, place, y, z, s, t  # z is infinite for a limit
    double over_y, over_z, over_d  # reciprocals
    double error  # e + s - t
    double aim_s, aim_t  # the changes in s and t that would go with none in y
    double nudge_s, nudge_t  # what `recentre` last added to those
    double dy, ds, dt


cdef inline double nudge(double product, double mu) noexcept nogil:
    """Towards a factor of ten from `mu`. A large product is only trimmed."""
    return max(min(max(product, mu / 10), 10 * mu) - product, -10 * mu)


@cython.final
cdef class Hinges:
    """The rows of `table` are the signs, places and caps. `values` are the terms'.

    They start at these `pulls`, with slacks that give products of at least `mu`.
    """

    cdef readonly Py_ssize_t count  # of products: one for a limit, and else two
    cdef Py_ssize_t size
    cdef unsigned char[::1] memory
    cdef Hinge* items
    cdef double[::1] compliances, drifts  # by term; a drift is dm at dv = 0
    cdef double[3] products  # their sum, as a polynomial in the step's length

    def __init__(
        self, const Py_ssize_t[::1] terms, const double[:, :] table,
        const double[::1] values, const double[::1] pulls, double mu,
    ):
        cdef Py_ssize_t k
        cdef double excess
        cdef Hinge* h
        self.size = terms.shape[0]
        self.memory = np.zeros((self.size + 1) * sizeof(Hinge), np.uint8)
        self.items = <Hinge*>&self.memory[0]
        with nogil:
            for k in range(self.size):
                h = self.items + k
                h.term, h.sign, h.place = terms[k], table[0, k], table[1, k]
                h.y, h.z = pulls[k], table[2, k] - pulls[k]
                excess = h.sign * (values[h.term] - h.place)
                h.s = max(-excess, 0) + mu / h.y
                h.t = max(excess, 0) + mu / h.z if h.z < INFINITY else 0
                self.count += 1 + (h.z < INFINITY)

    def linearize(self, const double[::1] values):
        """The terms' compliances, and the largest error in ``e = t - s``."""
        cdef Py_ssize_t k
        cdef double worst = 0
        cdef Hinge* h
        self.compliances = result = np.zeros(values.shape[0])
        cdef double[::1] out = self.compliances
        with nogil:
            self.products[0] = self.products[1] = self.products[2] = 0
            for k in range(self.size):
                h = self.items + k
                h.over_y, h.over_z = 1 / h.y, 1 / h.z
                h.over_d = 1 / (h.s * h.over_y + h.t * h.over_z)
                h.error = h.sign * (values[h.term] - h.place) + (h.s - h.t)
                out[h.term] += h.over_d
                worst = max(worst, fabs(h.error) / (1 + h.s + h.t))
                self.products[0] += h.y * h.s + (h.z * h.t if h.t else 0)
            for k in range(out.shape[0]):
                out[k] = min(1 / out[k], free)
        return result, worst

    def aim(self, double mu, double length):
        """The terms' shifts, towards the central path at `mu`.

        They make up for the second-order error of the last plan, times `length`.
        """
        cdef Py_ssize_t k
        cdef Hinge* h
        with nogil:
            for k in range(self.size):
                h = self.items + k
                h.aim_s = (mu - length * h.dy * h.ds) * h.over_y - h.s
                h.aim_t = (mu + length * h.dy * h.dt) * h.over_z - h.t
        return self.shifts()

    def recentre(self, double mu, double length):
        """The shifts once more, so that the last plan could go as far as `length`.

        They draw each product that would then be far from `mu` back towards it.
        """
        cdef Py_ssize_t k
        cdef double dy
        cdef Hinge* h
        with nogil:
            for k in range(self.size):
                h = self.items + k
                dy = length * h.dy
                h.nudge_s = nudge((h.y + dy) * (h.s + length * h.ds), mu) * h.over_y
                h.nudge_t = 0
                if h.t:
                    h.nudge_t = nudge((h.z - dy) * (h.t + length * h.dt), mu) * h.over_z
                h.aim_s, h.aim_t = h.aim_s + h.nudge_s, h.aim_t + h.nudge_t
        return self.shifts()

    def undo_recentring(self):
        cdef Py_ssize_t k
        cdef Hinge* h
        with nogil:
            for k in range(self.size):
                h = self.items + k
                h.aim_s, h.aim_t = h.aim_s - h.nudge_s, h.aim_t - h.nudge_t
        self.shifts()

    cdef shifts(self):
        cdef Py_ssize_t k
        cdef Hinge* h
        result = np.empty(self.compliances.shape[0])
        cdef double[::1] out = result, drifts = np.zeros(len(result))
        self.drifts = drifts
        with nogil:
            for k in range(self.size):
                h = self.items + k
                drifts[h.term] += h.sign * (h.error + h.aim_s - h.aim_t) * h.over_d
            for k in range(out.shape[0]):
                out[k] = -drifts[k] * self.compliances[k]
        return result

    def plan(self, const double[::1] changes):
        """Follow these changes of the multipliers. Returns the room for the step."""
        cdef Py_ssize_t k
        cdef double dv, fastest = 0, slope = 0, bend = 0
        cdef Hinge* h
        with nogil:
            for k in range(self.size):
                h = self.items + k
                dv = (changes[h.term] - self.drifts[h.term]) * self.compliances[h.term]
                h.dy = (h.sign * dv + (h.error + h.aim_s - h.aim_t)) * h.over_d
                h.ds = h.aim_s - h.s * h.dy * h.over_y
                h.dt = h.aim_t + h.t * h.dy * h.over_z
                fastest = max(fastest, -h.dy * h.over_y, h.dy * h.over_z)
                if -h.ds > fastest * h.s:
                    fastest = -h.ds / h.s
                if -h.dt > fastest * h.t:
                    fastest = -h.dt / h.t
                slope += h.y * h.ds + h.s * h.dy
                slope += h.z * h.dt - h.t * h.dy if h.t else 0
                bend += h.dy * (h.ds - h.dt)
        self.products[1], self.products[2] = slope, bend
        return 1 / fastest

    def mu_after(self, double length):
        """The mean product after a step of this length along the plan."""
        cdef double change = length * (self.products[1] + length * self.products[2])
        return max(self.products[0] + change, 0) / max(self.count, 1)

    def move(self, double length):
        cdef Py_ssize_t k
        cdef Hinge* h
        with nogil:
            for k in range(self.size):
                h = self.items + k
                h.y, h.z = h.y + length * h.dy, h.z - length * h.dy
                h.s, h.t = h.s + length * h.ds, h.t + length * h.dt
