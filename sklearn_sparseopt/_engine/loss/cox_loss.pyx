"""Minus Cox's log partial likelihood, by running sums along `RiskSets`' chains.

At an event time, let ``O`` and ``D`` sum ``weight * exp(score)`` over the others at
risk and over those with the event. Each event adds ``mean_weight * log(O + share * D)``
and subtracts ``weight * score``.

Every sum is kept relative to the largest term in it, and nothing is ever subtracted
from one, so no range of scores overflows or cancels.
"""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY
from libc.string cimport memset

from ..._linalg.simd.loops cimport simd
from .loss cimport HessianOperator, Loss

import numpy as np

cdef extern from *:
    """
    /* The loops over lanes are quick only where their number is a constant, and Clang
     * finds them too long to inline unless it is told to. */
    #ifdef __clang__
    #undef CYTHON_INLINE
    #define CYTHON_INLINE inline __attribute__((always_inline))
    #endif
    """

cdef enum:
    LANES = 4  # vectors that are multiplied side by side

# The Hessian is a difference, and this share of its first term outweighs the rounding.
cdef double SAFETY = 1e-12
cdef double NARROW = 30  # a wider range of scores would cost the loss its last digits


@cython.final
cdef class RiskSums(HessianOperator):
    """The sums at one predictor. Vectors of several lanes list sample after sample."""

    cdef const Py_ssize_t[::1] piece_samples, piece_nodes, node_times
    cdef const Py_ssize_t[::1] events, event_times
    cdef const double[::1] is_linked, shares, mean_weights, inverse, log_weights
    cdef Py_ssize_t size, n_pieces, n_nodes, n_events, n_times
    cdef double[::1] factors, scores, masses, tops, totals, nodes, vectors
    cdef double[::1] others, cases
    cdef double[:, ::1] moments
    # Parts of `factors`: from a sample to its node, from node to node, from a node to
    # its time, and from a sample to the time of its event.
    cdef double* entering
    cdef double* carried
    cdef double* leaving
    cdef double* failing

    def __init__(self, sets, unit, offset):
        self.piece_samples, self.piece_nodes = sets.piece_samples, sets.piece_nodes
        self.node_times, self.is_linked = sets.node_times, sets.is_linked
        self.events, self.event_times = sets.events, sets.event_times
        self.shares, self.mean_weights = sets.shares, sets.mean_weights
        self.inverse, self.log_weights = 1 / unit, 2 * np.log(unit) + offset
        self.size, self.n_times = len(unit), len(sets.times)
        self.n_pieces, self.n_nodes = len(sets.piece_nodes), len(sets.node_times)
        self.n_events = len(sets.events)
        self.factors = np.empty(self.n_pieces + 2 * self.n_nodes + self.n_events)
        self.entering = &self.factors[0]
        self.carried = self.entering + self.n_pieces
        self.leaving = self.carried + self.n_nodes
        self.failing = self.leaving + self.n_nodes
        self.scores, self.masses = np.empty((2, self.size))
        self.others, self.cases = np.empty((2, LANES * self.n_times))
        self.tops, self.totals = np.empty(self.n_times), np.empty(self.n_events)
        self.nodes = np.empty(LANES * (self.n_nodes + 1))
        self.vectors = np.empty(LANES * self.size)
        self.moments = np.empty((self.n_times, 3))

    def log_hazards(self, const double[::1] eta):
        """The logarithm of the baseline hazard's step at each time."""
        self.find_totals(&eta[0])
        steps = np.asarray(self.mean_weights) / self.totals
        return np.log(np.bincount(self.event_times, steps)) - self.tops

    cdef bint share_one_top(self) noexcept nogil:
        """Scores in a narrow range need only one exponential each."""
        cdef Py_ssize_t k
        cdef double* ratios = &self.masses[0]
        cdef double top = self.scores[0], least = top
        for k in range(self.size):
            top, least = max(top, self.scores[k]), min(least, self.scores[k])
        if not top - least < NARROW:
            return False
        for k in range(self.size):
            ratios[k] = self.scores[k] - top
        simd.exponentials(self.size, ratios)
        for k in range(self.n_pieces):
            self.entering[k] = ratios[self.piece_samples[k]]
        for k in range(self.n_events):
            self.failing[k] = ratios[self.events[k]]
        for k in range(self.n_nodes):
            self.carried[k], self.leaving[k] = self.is_linked[k], 1
        for k in range(self.n_times):
            self.tops[k] = top
        return True

    cdef void find_tops(self) noexcept nogil:
        """The largest score in each node, and at each time."""
        cdef Py_ssize_t k, j
        cdef double* nodes = &self.nodes[0]
        cdef double* tops = &self.tops[0]
        for k in range(self.n_nodes):
            nodes[k] = -INFINITY
        for k in range(self.n_times):
            tops[k] = -INFINITY
        for k in range(self.n_pieces):
            j = self.piece_nodes[k]
            self.entering[k] = self.scores[self.piece_samples[k]]
            nodes[j] = max(nodes[j], self.entering[k])
        for k in range(self.n_nodes):
            if self.is_linked[k]:
                nodes[k] = max(nodes[k], nodes[k - 1])
            tops[self.node_times[k]] = max(tops[self.node_times[k]], nodes[k])
        for k in range(self.n_events):
            j, self.failing[k] = self.event_times[k], self.scores[self.events[k]]
            tops[j] = max(tops[j], self.failing[k])

    cdef void find_factors(self) noexcept nogil:
        cdef Py_ssize_t k
        cdef const double* nodes = &self.nodes[0]
        for k in range(self.n_pieces):
            self.entering[k] -= nodes[self.piece_nodes[k]]
        for k in range(self.n_nodes):
            self.carried[k] = nodes[k - 1] - nodes[k] if self.is_linked[k] else 0
            self.leaving[k] = nodes[k] - self.tops[self.node_times[k]]
        for k in range(self.n_events):
            self.failing[k] -= self.tops[self.event_times[k]]
        simd.exponentials(self.factors.shape[0], self.entering)
        for k in range(self.n_nodes):
            self.carried[k] *= self.is_linked[k]

    cdef void find_totals(self, const double* eta) noexcept nogil:
        """Each event's ``O + share * D``, relative to the top at its time."""
        cdef Py_ssize_t k, t
        simd.multiply(self.size, eta, &self.inverse[0], &self.scores[0])
        simd.axpy(self.size, 1, &self.log_weights[0], &self.scores[0])
        if not self.share_one_top():
            self.find_tops()
            self.find_factors()
        for k in range(self.size):
            self.vectors[k] = 1
        self.gather(&self.vectors[0], 1)
        for k in range(self.n_events):
            t = self.event_times[k]
            self.totals[k] = self.others[t] + self.shares[k] * self.cases[t]

    cdef void find_masses(self) noexcept nogil:
        """The events that each sample is expected to have."""
        cdef Py_ssize_t k
        cdef double step
        memset(&self.others[0], 0, self.n_times * sizeof(double))
        memset(&self.cases[0], 0, self.n_times * sizeof(double))
        memset(&self.masses[0], 0, self.size * sizeof(double))
        for k in range(self.n_events):
            step = self.mean_weights[k] / self.totals[k]
            self.others[self.event_times[k]] += step
            self.cases[self.event_times[k]] += step * self.shares[k]
        self.scatter(&self.masses[0], 1)

    cdef inline void gather(self, const double* v, Py_ssize_t lanes) noexcept nogil:
        """Sum ``v * weight * exp(score)`` into `others` and `cases`."""
        cdef Py_ssize_t i, k
        cdef double[LANES] running
        cdef double* nodes = &self.nodes[0]
        cdef double* others = &self.others[0]
        cdef double* cases = &self.cases[0]
        memset(running, 0, sizeof(running))
        memset(nodes, 0, lanes * self.n_nodes * sizeof(double))
        memset(others, 0, lanes * self.n_times * sizeof(double))
        memset(cases, 0, lanes * self.n_times * sizeof(double))
        for k in range(self.n_pieces):
            add(
                lanes, self.entering[k], v + lanes * self.piece_samples[k],
                nodes + lanes * self.piece_nodes[k],
            )
        for k in range(self.n_nodes):
            for i in range(lanes):
                running[i] = running[i] * self.carried[k] + nodes[lanes * k + i]
            add(lanes, self.leaving[k], running, others + lanes * self.node_times[k])
        for k in range(self.n_events):
            add(
                lanes, self.failing[k], v + lanes * self.events[k],
                cases + lanes * self.event_times[k],
            )

    cdef inline void scatter(self, double* out, Py_ssize_t lanes) noexcept nogil:
        """The transpose of `gather`, added to `out`."""
        cdef Py_ssize_t i, k
        cdef double[LANES] running
        cdef double* nodes = &self.nodes[0]
        cdef const double* others = &self.others[0]
        cdef const double* cases = &self.cases[0]
        memset(running, 0, sizeof(running))
        for k in range(self.n_nodes - 1, -1, -1):
            add(lanes, self.leaving[k], others + lanes * self.node_times[k], running)
            for i in range(lanes):
                nodes[lanes * k + i] = running[i]
                running[i] *= self.carried[k]
        for k in range(self.n_pieces):
            add(
                lanes, self.entering[k], nodes + lanes * self.piece_nodes[k],
                out + lanes * self.piece_samples[k],
            )
        for k in range(self.n_events):
            add(
                lanes, self.failing[k], cases + lanes * self.event_times[k],
                out + lanes * self.events[k],
            )

    cdef int move_to(self, const double* eta) except -1 nogil:
        cdef Py_ssize_t i, k
        cdef double term
        self.find_totals(eta)
        self.find_masses()
        memset(&self.moments[0, 0], 0, 3 * self.n_times * sizeof(double))
        for k in range(self.n_events):
            term = -self.mean_weights[k] / self.totals[k] ** 2
            for i in range(3):
                self.moments[self.event_times[k], i] += term
                term *= self.shares[k]
        return 0

    cdef int multiply(self, double* vectors, Py_ssize_t count) except -1 nogil:
        while count >= LANES:
            self.multiply_lanes(vectors, LANES)
            vectors, count = vectors + LANES * self.size, count - LANES
        while count:
            self.multiply_lanes(vectors, 1)
            vectors, count = vectors + self.size, count - 1
        return 0

    cdef int write_bound(self, double* diagonal) except -1 nogil:
        cdef Py_ssize_t k
        for k in range(self.size):
            diagonal[k] = self.masses[k] * self.inverse[k] ** 2
        return 0

    cdef inline void multiply_lanes(
        self, double* rows, Py_ssize_t lanes
    ) noexcept nogil:
        cdef Py_ssize_t i, k, n = self.size
        cdef double* v = &self.vectors[0]
        cdef double* others = &self.others[0]
        cdef double* cases = &self.cases[0]
        cdef const double* m
        cdef double first, second
        for k in range(n):
            for i in range(lanes):
                v[lanes * k + i] = rows[i * n + k] * self.inverse[k]
        self.gather(v, lanes)
        for k in range(self.n_times):
            m = &self.moments[k, 0]
            for i in range(lanes * k, lanes * k + lanes):
                first, second = others[i], cases[i]
                others[i] = m[0] * first + m[1] * second
                cases[i] = m[1] * first + m[2] * second
        for k in range(n):
            first = (1 + SAFETY) * self.masses[k]
            for i in range(lanes):
                v[lanes * k + i] *= first
        self.scatter(v, lanes)
        for k in range(n):
            for i in range(lanes):
                rows[i * n + k] = v[lanes * k + i] * self.inverse[k]


cdef inline void add(
    Py_ssize_t lanes, double factor, const double* x, double* y
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double[LANES] sums  # so that the compiler need not fear an overlap
    for i in range(lanes):
        sums[i] = y[i] + factor * x[i]
    for i in range(lanes):
        y[i] = sums[i]


@cython.final
cdef class Cox(Loss):
    """Less the least value that each event time could have alone."""

    cdef readonly RiskSums sums
    cdef object sets, unit, offset
    cdef const double[::1] weights, least, event_offsets
    cdef double[::1] terms

    def __init__(self, sets, unit, offset):
        self.sets, self.unit, self.offset = sets, unit, offset
        self.sums, self.event_offsets = self.operator(), offset[sets.events]
        self.weights, self.least = unit[sets.events] ** 2, sets.least_terms
        self.size, self.terms = len(unit), np.empty(len(sets.events))
        self.cost = 40 * self.size + 20 * self.sums.n_nodes
        self.has_conjugate, total = False, np.sum(self.weights)
        self.typical_curvature, self.ignores_shifts = total / self.size, True
        self.null_value = total + self.value_and_dual_point(np.zeros(self.size))[0]
        self.is_likelihood, self.cancellation = True, 2 * DBL_EPSILON * self.null_value

    def operator(self):
        return RiskSums(self.sets, self.unit, self.offset)

    cdef double evaluate(self, const double* eta, double* theta) except? -1 nogil:
        cdef Py_ssize_t i, k
        cdef double score, total = 0
        self.sums.find_totals(eta)
        self.sums.find_masses()
        simd.logarithms(self.sums.n_events, &self.sums.totals[0], &self.terms[0])
        for i in range(self.size):
            theta[i] = -self.sums.masses[i]
        for k in range(self.sums.n_events):
            i = self.sums.events[k]
            score = eta[i] * self.sums.inverse[i] + self.event_offsets[k]
            theta[i] += self.weights[k]
            total += (
                self.sums.mean_weights[k] * self.terms[k] - self.least[k]
                + self.weights[k] * (self.sums.tops[self.sums.event_times[k]] - score)
            )
        simd.multiply(self.size, theta, &self.sums.inverse[0], theta)
        return 0 if total < 0 else total
