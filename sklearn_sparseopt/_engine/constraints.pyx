"""Linear constraints ``lower <= C w <= upper``, stored by columns.

A *hard* row must hold. A *soft* row may miss its limits, and adds its *charge* times
the miss to the objective. In the dual, that only confines its multiplier to plus or
minus the charge, so a hard row is one whose charge is infinite. At the strength
``lam``, a charge is ``fixed + lam * following``.
"""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, fma, isfinite, sqrt
from libc.string cimport memset

from .penalty.penalty cimport clip

import numpy as np

# Row i holds if it misses by less than this share of its own terms, sum(|C_ij w_j|).
TOLERANCE = 1e-11
cdef double tolerance = TOLERANCE


@cython.final
cdef class Constraints:
    """From the parts of a CSC matrix and its columns' `norms`, or with no rows.

    `charges` has the fixed parts and the following parts, or is None if all are hard.
    """

    def __init__(self, parts=None, lower=None, upper=None, norms=None, charges=None):
        if parts is not None:
            self.data, self.rows, self.starts = parts
            self.lower, self.upper, self.norms = lower, upper, norms
            self.n_rows = len(lower)
        if charges is not None:
            self.fixed, self.following = charges
            data, rows = (part[:self.starts[len(norms)]] for part in parts[:2])
            counts = np.bincount(rows, minlength=len(lower))
            sums = np.bincount(rows, data, minlength=len(lower))
            is_pair = (counts == 2) & (sums == 0) & ((lower == 0) | (upper == 0))
            self.has_soft_rows, self.is_pair = True, is_pair.view(np.uint8)

    @staticmethod
    def compress(const double[:, :] matrix):
        """The parts of a dense matrix."""
        cdef Py_ssize_t i, j, count = 0, size = matrix.shape[1]
        cdef Py_ssize_t room = matrix.shape[0] * size
        parts = np.empty(room), np.empty(room, np.intp), np.zeros(size + 1, np.intp)
        cdef double[::1] data = parts[0]
        cdef Py_ssize_t[::1] rows = parts[1], starts = parts[2]
        with nogil:
            for j in range(size):
                for i in range(matrix.shape[0]):
                    if matrix[i, j] != 0:
                        data[count], rows[count] = matrix[i, j], i
                        count += 1
                starts[j + 1] = count
        return parts

    def hold(self, const Py_ssize_t[::1] variables, const double[::1] values):
        """Whether the hard rows hold where only `variables` are not zero."""
        cdef double[::1] work = np.empty(2 * self.n_rows + 1)
        cdef Entries coef = Entries(NULL, NULL, 0)
        if variables.shape[0]:
            coef = Entries(&variables[0], &values[0], variables.shape[0])
        return self.hold_at(coef, &work[0])

    cdef double correlate(self, Py_ssize_t j, const double* multipliers) noexcept nogil:
        cdef Py_ssize_t k
        cdef double total = 0
        for k in range(self.starts[j], self.starts[j + 1]):
            total += self.data[k] * multipliers[self.rows[k]]
        return total

    cdef double correlate_closely(
        self, Py_ssize_t j, const double* multipliers, double accuracy
    ) noexcept nogil:
        """`correlate`, to within `accuracy` even if huge multipliers cancel.

        Where the plain sum could miss that, the errors of its products and additions
        are found exactly (Ogita, Rump and Oishi, "Accurate sum and dot product").
        """
        cdef Py_ssize_t k
        cdef double term, before, part, total = 0, size = 0, lost = 0
        for k in range(self.starts[j], self.starts[j + 1]):
            term = self.data[k] * multipliers[self.rows[k]]
            total, size = total + term, size + fabs(term)
        if DBL_EPSILON * (size - fabs(total)) <= accuracy:
            return total
        total = 0
        for k in range(self.starts[j], self.starts[j + 1]):
            term = self.data[k] * multipliers[self.rows[k]]
            before, total = total, total + term
            part = total - before
            lost += (before - (total - part)) + (term - part)
            lost += fma(self.data[k], multipliers[self.rows[k]], -term)
        return total + lost

    cdef void add(self, Py_ssize_t j, double value, double* out) noexcept nogil:
        """Add a multiple of one variable's column to a value for each row."""
        cdef Py_ssize_t k
        for k in range(self.starts[j], self.starts[j + 1]):
            out[self.rows[k]] += value * self.data[k]

    cdef void write_column(
        self, Py_ssize_t j, double* out, Py_ssize_t step
    ) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.n_rows):
            out[k * step] = 0
        for k in range(self.starts[j], self.starts[j + 1]):
            out[self.rows[k] * step] += self.data[k]

    cdef bint hold_at(self, Entries coef, double* activity) noexcept nogil:
        """Whether the hard rows hold.

        `activity` receives ``C w``, and then the sizes of its terms, ``|C| |w|``.
        """
        cdef Py_ssize_t i, j, k
        cdef double term
        cdef double* sizes = activity + self.n_rows
        memset(activity, 0, 2 * self.n_rows * sizeof(double))
        for i in range(coef.count if self.n_rows else 0):
            j = coef.variables[i]
            if coef.values[i] == 0:
                continue
            for k in range(self.starts[j], self.starts[j + 1]):
                term = self.data[k] * coef.values[i]
                activity[self.rows[k]] += term
                sizes[self.rows[k]] += fabs(term)
        for i in range(self.n_rows):
            if self.is_beyond(i, activity) and not self.is_soft(i):
                return False
        return True

    cdef double miss(self, Py_ssize_t i, const double* activity) noexcept nogil:
        """How far a row is outside its limits; negative inside them."""
        return max(self.lower[i] - activity[i], activity[i] - self.upper[i])

    cdef bint is_beyond(self, Py_ssize_t i, const double* activity) noexcept nogil:
        """Whether a row misses by more than `TOLERANCE`, given what `hold_at` wrote."""
        return not self.miss(i, activity) <= tolerance * activity[self.n_rows + i]

    cdef Slack charges(self, const double* activity, double lam) noexcept nogil:
        """The soft rows' share of the objective, given what `hold_at` wrote.

        A row on its limit misses it by rounding error, which a large charge magnifies.
        That part comes apart, as `rounding`. Only a pair of variables can tie exactly.
        """
        cdef Py_ssize_t i
        cdef double miss, total = 0, rounding = 0
        for i in range(self.n_rows if self.has_soft_rows else 0):
            if not self.is_soft(i):
                continue
            miss = self.miss(i, activity)
            if self.is_beyond(i, activity):
                total += self.charge(i, lam) * miss
                continue
            if not self.is_pair[i]:
                miss += DBL_EPSILON / 2 * activity[self.n_rows + i]
            rounding += self.charge(i, lam) * max(miss, 0)
        return Slack(total, rounding)

    cdef Range piece(self, Py_ssize_t i, double nu, double lam) noexcept nogil:
        """The limits to keep a row within, while its multiplier is `nu`.

        They are its own, unless the multiplier has reached the charge. The row is then
        *released*: it belongs beyond a limit, where its term is linear.
        """
        cdef double charge = self.charge(i, lam)
        if charge == 0:
            return Range(-INFINITY, INFINITY)
        if nu >= charge:
            return Range(self.upper[i], INFINITY)
        if nu <= -charge:
            return Range(-INFINITY, self.lower[i])
        return Range(self.lower[i], self.upper[i])

    cdef void write_slacks(self, Entries coef, double* out) noexcept nogil:
        """``C w`` at a feasible point, moved onto the limits that it meets or passes.

        A soft row that is clearly beyond stays there. `out` has room for two entries a
        row.
        """
        cdef Py_ssize_t i
        cdef double below, above
        self.hold_at(coef, out)
        for i in range(self.n_rows):
            if self.is_soft(i) and self.is_beyond(i, out):
                continue
            below, above = out[i] - self.lower[i], self.upper[i] - out[i]
            if min(below, above) <= tolerance * out[self.n_rows + i]:
                out[i] = self.lower[i] if below <= above else self.upper[i]

    cdef void make_admissible(self, double* multipliers, double lam) noexcept nogil:
        """Zero the multipliers that push against no limit, and cap the others."""
        cdef Py_ssize_t i
        cdef double charge
        for i in range(self.n_rows):
            if not isfinite(self.upper[i] if multipliers[i] > 0 else self.lower[i]):
                multipliers[i] = 0
            elif self.is_soft(i):
                charge = self.charge(i, lam)
                multipliers[i] = clip(multipliers[i], -charge, charge)

    cdef void saturate(
        self, double* multipliers, const double* activity, double lam
    ) noexcept nogil:
        """Give each soft row that is beyond a limit its slope there as a multiplier."""
        cdef Py_ssize_t i
        for i in range(self.n_rows if self.has_soft_rows else 0):
            if self.is_soft(i) and self.is_beyond(i, activity):
                multipliers[i] = self.charge(i, lam)
                multipliers[i] *= 1 if activity[i] > self.upper[i] else -1

    cdef Slack slack(
        self, const double* multipliers, const double* activity, double lam
    ) noexcept nogil:
        """``charges + max(nu'v : lower <= v <= upper) - nu'C w``, after `hold_at`.

        It is negative if the point gains by passing a limit, as far as a row may. That
        is an error of the same size, so it is charged too.
        """
        cdef Py_ssize_t i
        cdef double limit, term, total = 0, square = 0
        for i in range(self.n_rows):
            term = 0
            if multipliers[i] != 0:
                limit = self.upper[i] if multipliers[i] > 0 else self.lower[i]
                term = multipliers[i] * (limit - activity[i])
                square += (multipliers[i] * activity[self.n_rows + i]) ** 2
            if self.is_soft(i) and self.is_beyond(i, activity):
                term += self.charge(i, lam) * self.miss(i, activity)
            total += term
        return Slack(fabs(total), 4 * DBL_EPSILON * sqrt(square))
