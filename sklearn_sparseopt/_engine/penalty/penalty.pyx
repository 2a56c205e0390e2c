"""What compiled loops know of a penalty. `_problem.penalty` states the meanings.

A correlation counts only by as much as it exceeds its rounding error, `roundoff`.
"""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

import numpy as np


cdef class Penalty:
    cdef double value(self, Entries coef) except? -1 nogil:
        raise NotImplementedError

    cdef int find_slacks(
        self, Entries coef, double* corr, const double* roundoff, double limit,
        Candidates* out,
    ) except -1 nogil:
        """One or two scales up to `limit`, each with ``h(w) + h*(s c) - s c'w``.

        `corr` holds ``c``. Each entry may be moved, in place, by up to its `roundoff`.
        """
        raise NotImplementedError


@cython.final
cdef class PythonPenalty(Penalty):
    """Calls the methods of a penalty that is written in Python, on all variables."""

    cdef object penalty

    def __init__(self, penalty):
        self.penalty, self.lam = penalty, penalty.lam

    cdef double value(self, Entries coef) except? -1 nogil:
        with gil:
            return self.penalty.value(copy(coef.values, coef.count))

    cdef int find_slacks(
        self, Entries coef, double* corr, const double* roundoff, double limit,
        Candidates* out,
    ) except -1 nogil:
        """It knows nothing of the subgradients, so it charges the whole roundoff."""
        cdef Py_ssize_t k
        cdef double scale, along = 0, error = 0, value = self.value(coef)
        for k in range(coef.count):
            along += corr[k] * coef.values[k]
            error += fabs(coef.values[k]) * (roundoff[k] + DBL_EPSILON * fabs(corr[k]))
        with gil:
            pairs = self.penalty.dual_candidates(
                copy(corr, coef.count), copy(roundoff, coef.count), limit
            )[:2]
            out.count = len(pairs)
            for k, (scale, conjugate) in enumerate(pairs):
                out.scales[k] = scale
                out.slacks[k] = Slack(value + conjugate - scale * along, scale * error)
        return 0


cdef object copy(const double* values, Py_ssize_t count):
    return np.array(<double[:count]><double*>values)


cdef class Blockwise(Penalty):
    """A `Term` for each variable, plus ``radius * norm(scale * w)`` on each block.

    That is all that the inner solvers know of a penalty. By default each variable is a
    block of its own, with no norm. `Entries` always list whole blocks, one by one.
    """

    cdef Term term(self, Py_ssize_t j) noexcept nogil:
        """The term of a variable at the strength `lam`."""

    cdef Py_ssize_t block_size(self, Py_ssize_t j) noexcept nogil:
        """The number of variables in the block of variable `j`."""
        return 1

    cdef double radius(self, Py_ssize_t j) noexcept nogil:
        """The weight of the norm of that block, at the strength `lam`."""
        return 0

    cdef double scale(self, Py_ssize_t j) noexcept nogil:
        """The variable's factor within that norm."""
        return 1


cdef class Separable(Blockwise):
    """A sum of one `Term` for each variable, and nothing else."""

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

    cdef int find_slacks(
        self, Entries coef, double* corr, const double* roundoff, double limit,
        Candidates* out,
    ) except -1 nogil:
        """The first factor is the largest that keeps every conjugate finite.

        The second also brings every penalised correlation within its l1 weight, which
        gives the better bound when the ridge is tiny or the bounds are far away.
        """
        cdef Py_ssize_t k
        cdef double size, room, needed = limit, full = limit
        cdef Term term
        cdef double inside = 1 - 2 * DBL_EPSILON  # so that no product rounds past l1
        for k in range(coef.count):
            term = self.term(coef.variables[k])
            corr[k] = aligned(corr[k], roundoff[k], term, coef.values[k], 0)
            size, room = fabs(corr[k]), term.upper if corr[k] > 0 else -term.lower
            if size <= term.l1 or room <= 0:
                continue
            if room == INFINITY and term.ridge == 0:
                needed = min(needed, inside * term.l1 / size)
            elif term.l1 > 0:
                full = min(full, inside * term.l1 / size)
        out.scales[0], out.scales[1], out.count = needed, full, 1 + (full < needed)
        for k in range(out.count):
            out.slacks[k] = Slack(self.slack(coef, corr, out.scales[k]), 0)
        return 0

    cdef double slack(
        self, Entries coef, const double* corr, double scale
    ) noexcept nogil:
        """Term by term, so that a coefficient which is optimal adds exactly nothing."""
        cdef Py_ssize_t k
        cdef double c, excess, best, total = 0
        cdef Term term
        for k in range(coef.count):
            term, c, best = self.term(coef.variables[k]), scale * corr[k], 0
            excess = fabs(c) - term.l1
            if excess > 0:
                best = excess / term.ridge if term.ridge > 0 else INFINITY
                best = best if c > 0 else -best
            total += gain(term, c, coef.values[k], clip(best, term.lower, term.upper))
        return total


@cython.final
cdef class ElasticNet(Separable):
    """The rows of `box`, which may be a broadcast view, are as in Python's."""

    def __init__(self, box, double l1_ratio, double lam):
        self.box, self.l1_ratio, self.lam = box, l1_ratio, lam
        self.has_ridge = l1_ratio < 1

    cdef Term term(self, Py_ssize_t j) noexcept nogil:
        cdef double weight = self.box[0, j]
        cdef double ridge_weight = self.box[4, j] if self.box.shape[0] > 4 else weight
        return Term(
            self.lam * self.l1_ratio * weight,
            self.lam * (1 - self.l1_ratio) * ridge_weight * self.box[3, j],
            self.box[1, j], self.box[2, j], weight + ridge_weight == 0,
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
