"""What compiled loops know of a penalty. `_problem.penalty` states the meanings.

A correlation counts only by as much as it exceeds its rounding error, `roundoff`.
"""
cimport cython
from libc.math cimport INFINITY, fabs

import numpy as np


cdef class Penalty:
    cdef double value(self, Entries coef) except? -1 nogil:
        raise NotImplementedError

    cdef int dual_candidates(
        self, Entries corr, const double* roundoff, double limit, Candidates* out
    ) except -1 nogil:
        raise NotImplementedError


@cython.final
cdef class PythonPenalty(Penalty):
    """Calls the methods of a penalty that is written in Python, on all variables."""

    cdef object penalty

    def __init__(self, penalty):
        self.penalty = penalty

    cdef double value(self, Entries coef) except? -1 nogil:
        with gil:
            return self.penalty.value(copy(coef.values, coef.count))

    cdef int dual_candidates(
        self, Entries corr, const double* roundoff, double limit, Candidates* out
    ) except -1 nogil:
        with gil:
            pairs = self.penalty.dual_candidates(
                copy(corr.values, corr.count), copy(roundoff, corr.count), limit
            )[:2]
            out.count = len(pairs)
            for k, pair in enumerate(pairs):
                out.scales[k], out.conjugates[k] = pair
        return 0


cdef object copy(const double* values, Py_ssize_t count):
    return np.array(<double[:count]><double*>values)


cdef class Separable(Penalty):
    """A sum of one `Term` for each variable."""

    cdef Term term(self, Py_ssize_t j) noexcept nogil:
        """The term of a variable at the strength `lam`."""

    cdef double value(self, Entries coef) except? -1 nogil:
        cdef Py_ssize_t k
        cdef double w, total = 0
        cdef Term term
        for k in range(coef.count):
            w = fabs(coef.values[k])
            if w != 0:
                term = self.term(coef.variables[k])
                total += w * (term.l1 + term.ridge * w / 2)
        return total

    cdef int dual_candidates(
        self, Entries corr, const double* roundoff, double limit, Candidates* out
    ) except -1 nogil:
        """The first factor is the largest that keeps every conjugate finite.

        The second also brings every penalised correlation within its l1 weight, which
        gives the better bound when the ridge is tiny or the bounds are far away.
        """
        cdef Py_ssize_t k
        cdef double size, room, needed = limit, full = limit
        cdef Term term
        for k in range(corr.count):
            term = self.term(corr.variables[k])
            size = fabs(corr.values[k]) - roundoff[k]
            room = term.upper if corr.values[k] > 0 else -term.lower
            if size <= term.l1 or room <= 0:
                continue
            if room == INFINITY and term.ridge == 0:
                needed = min(needed, term.l1 / size)
            elif term.l1 > 0:
                full = min(full, term.l1 / size)
        out.scales[0], out.scales[1], out.count = needed, full, 1 + (full < needed)
        for k in range(out.count):
            out.conjugates[k] = self.conjugate(corr, roundoff, out.scales[k])
        return 0

    cdef double conjugate(
        self, Entries corr, const double* roundoff, double scale
    ) noexcept nogil:
        cdef Py_ssize_t k
        cdef double c, excess, w, total = 0
        cdef Term term
        for k in range(corr.count):
            term, c, w = self.term(corr.variables[k]), scale * corr.values[k], 0
            excess = fabs(c) - scale * roundoff[k] - term.l1
            if excess > 0:
                w = excess / term.ridge if term.ridge > 0 else INFINITY
                w = w if c > 0 else -w
            w = min(max(w, term.lower), term.upper)
            if fabs(w) == INFINITY:  # the scale left only its own rounding error
                w = min(max(0, term.lower), term.upper)
            if w != 0:
                total += c * w - fabs(w) * (term.l1 + term.ridge * fabs(w) / 2)
        return total


@cython.final
cdef class ElasticNet(Separable):
    """The rows of `box`, which may be a broadcast view, are as in Python's."""

    def __init__(self, box, double l1_ratio, double lam):
        self.box, self.l1_ratio, self.lam = box, l1_ratio, lam
        self.has_ridge = l1_ratio < 1

    cdef Term term(self, Py_ssize_t j) noexcept nogil:
        cdef double weight = self.box[0, j]
        return Term(
            self.lam * self.l1_ratio * weight,
            self.lam * (1 - self.l1_ratio) * weight * self.box[3, j],
            self.box[1, j], self.box[2, j], weight == 0,
        )

    def raise_scores(
        self, const double[::1] corr, const double[::1] roundoff,
        const double[::1] priority, double[::1] scores,
    ):
        """Raise each score to how far its column is from being optimal at zero."""
        cdef Py_ssize_t j
        cdef double up, down, l1 = self.lam * self.l1_ratio
        cdef const double[:, :] box = self.box
        with nogil:
            for j in range(corr.shape[0]):
                up = corr[j] if box[2, j] > 0 else -INFINITY
                down = -corr[j] if box[1, j] < 0 else -INFINITY
                up = (max(up, down) - roundoff[j] - l1 * box[0, j]) * priority[j]
                scores[j] = max(scores[j], up)
