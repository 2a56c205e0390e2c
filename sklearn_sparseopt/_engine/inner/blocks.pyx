"""The blocks of a working set, and the step that a sweep takes on one of them.

With the other blocks held, the step minimises::

    w'M w / 2 - b'w + sum_j term_j(w_j) + radius * norm(scale * w)

``M`` is the block's curvature. A single variable, or one column's tasks, has a closed
form. A *round* block, whose penalty looks the same in every direction, is solved
exactly in the eigenvectors of ``M``. Any other takes a few passes of coordinate descent
on a quadratic bound of the norm, each followed by the best length for the whole block.

An inexact ``M`` slows the sweeps but does not move their limit. So a block keeps its
matrix while the Hessian changes, until the diagonal has drifted.
"""
cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_lapack cimport dsyevd

from ..penalty.group_norm cimport find_norm, shrink
from ..penalty.penalty cimport clip, soft

import numpy as np

cdef double FLATTEST = 1e-13  # eigenvalue, as a share of the largest
cdef double DRIFT = 0.2  # the share by which a diagonal entry may change unheeded
cdef double TIE = 1 + 1e-13  # at the top of a path, rounding would let a block in
cdef int MOST_PASSES = 6


@cython.final
cdef class Blocks:
    def __init__(self, WorkingSet working, Lagrangian rows):
        cdef Py_ssize_t k, count, first = 0, area = 0, largest = 0
        cdef Py_ssize_t width = working.width
        self.working, self.rows, self.scratch = working, rows, Scratch()
        cdef Py_ssize_t each = (sizeof(Block) + sizeof(Term)) // sizeof(double) + 5
        cdef double[::1] by_slot = np.empty(width * each)
        self.scales, self.model_diagonal = &by_slot[0], &by_slot[width]
        self.diagonal, self.analysed = &by_slot[2 * width], &by_slot[3 * width]
        self.eigenvalues, self.terms = &by_slot[4 * width], <Term*>&by_slot[5 * width]
        self.items = <Block*>(self.terms + width)
        while first < width:
            count = working.penalty.block_size(working.variables[first])
            self.items[self.count] = Block(first, count, area, 0, UNSEEN, False)
            area += count * count if count > working.n_tasks else 0
            first, largest = first + count, max(largest, count)
            self.count += 1
        for k in range(width):
            self.scales[k] = working.penalty.scale(working.variables[k])
        each = sizeof(Entry) // sizeof(double) + 1
        cdef double[::1] by_block = np.empty(area + largest * each)
        self.matrices, self.slopes = &by_block[0], &by_block[area]
        self.entries, self.memory = <Entry*>(self.slopes + largest), (by_slot, by_block)

    cdef void inherit(self, Blocks old, IndexList kept) noexcept:
        """Take over the matrices of the blocks that stay."""
        cdef Py_ssize_t g, size
        cdef Block* new = self.items
        cdef Block was
        for g in range(old.count):
            was, size = old.items[g], old.items[g].count * sizeof(double)
            if kept.items and not (
                new < self.items + self.count and new.first < kept.count
                and kept.items[new.first] == was.first
            ):
                continue
            new.kind = was.kind
            if was.kind != UNSEEN:
                memcpy(self.analysed + new.first, old.analysed + was.first, size)
                memcpy(self.eigenvalues + new.first, old.eigenvalues + was.first, size)
                size *= was.count
                memcpy(self.matrices + new.place, old.matrices + was.place, size)
            new += 1

    cdef void set_strength(self) noexcept nogil:
        """Copy the penalty's terms. A single variable's norm joins its l1 term."""
        cdef Py_ssize_t j, k
        cdef Block* block
        for k in range(self.working.width):
            self.terms[k] = self.working.penalty.term(self.working.variables[k])
        for k in range(self.count):
            block = self.items + k
            j = self.working.variables[block.first]
            block.radius = self.working.penalty.radius(j)
            if block.count == 1:
                self.terms[block.first].l1 += block.radius * self.scales[block.first]
                block.radius = 0

    cdef int follow_hessian(self) except -1 nogil:
        """Find the model's diagonal. `follow_rows` must come next."""
        cdef Py_ssize_t k, t, m = self.working.n_tasks
        for k in range(self.working.cache.width):
            self.form.write_gram(k, 1, self.model_diagonal + k * m)
            for t in range(1, m):
                self.model_diagonal[k * m + t] = self.model_diagonal[k * m]
        return 0

    cdef void follow_rows(self) noexcept nogil:
        """Add the rows' share to the diagonal, and forget matrices that are far off."""
        cdef Py_ssize_t g, k
        cdef Block* block
        for k in range(self.working.width):
            self.diagonal[k] = max(self.model_diagonal[k], 0)
            if self.rows.n_rows:
                self.rows.add_gram(k, 1, self.diagonal + k)
        for g in range(self.count):
            block = self.items + g
            if block.kind == UNSEEN:
                continue
            for k in range(block.first, block.first + block.count):
                if fabs(self.diagonal[k] - self.analysed[k]) > DRIFT * self.analysed[k]:
                    block.kind = UNSEEN

    cdef bint forget(self) noexcept nogil:
        """Forget every matrix that is out of date at all, and say if there was one."""
        cdef Py_ssize_t g
        cdef Block* block
        cdef bint was_stale = False
        for g in range(self.count):
            block = self.items + g
            if block.kind == UNSEEN:
                continue
            if self.diagonal[block.first] != self.analysed[block.first]:
                block.kind, was_stale = UNSEEN, True
        return was_stale

    cdef double length(self, const Block* block, const double* w) noexcept nogil:
        """``norm(scale * w)``, for a block's own values `w`."""
        cdef Py_ssize_t k
        cdef double square = 0
        for k in range(block.count):
            square += (w[k] * self.scales[block.first + k]) ** 2
        return sqrt(square)

    cdef double value(self, const double* x) noexcept nogil:
        """The penalty."""
        cdef Py_ssize_t k
        cdef double total = 0
        cdef const Block* block
        for k in range(self.working.width):
            total += fabs(x[k]) * self.terms[k].l1
            total += x[k] * self.terms[k].ridge * x[k] / 2
        for k in range(self.count if self.count < self.working.width else 0):
            block = self.items + k
            total += block.radius * self.length(block, x + block.first)
        return total

    cdef void write_responses(
        self, const double* x, double resting_share, double* out
    ) noexcept nogil:
        """How far a small unit force would move each variable, if it moved alone.

        One that rests at a kink or a bound would not move, but gets `resting_share`.
        """
        cdef Py_ssize_t g, k
        cdef double length, curvature
        cdef const Block* block
        cdef Term term
        for g in range(self.count):
            block = self.items + g
            length = self.length(block, x + block.first)
            for k in range(block.first, block.first + block.count):
                term = self.terms[k]
                curvature = self.model_diagonal[k] + term.ridge
                if length > 0:
                    curvature += block.radius / length * self.scales[k] ** 2
                out[k] = 1 / curvature if curvature > 0 else 0
                if not term.lower < x[k] < term.upper or (
                    x[k] == 0 and (term.l1 > 0 or (block.radius > 0 and length == 0))
                ):
                    out[k] *= resting_share

    cdef bint rests(
        self, const Block* block, const double* slopes, double factor
    ) noexcept nogil:
        """Whether zero is a block's minimum, where ``b`` is `factor` times `slopes`."""
        cdef Py_ssize_t k
        cdef const Term* terms = self.terms + block.first
        cdef double excess, square = 0, unit = 1 / block.radius
        for k in range(block.count):
            if not terms[k].lower <= 0 <= terms[k].upper:
                return False
            excess = soft(factor * slopes[k], terms[k].l1 * TIE)
            if excess != 0 and (terms[k].upper if excess > 0 else -terms[k].lower) > 0:
                square += (unit * excess / self.scales[block.first + k]) ** 2
        return square <= TIE

    cdef bint minimize(
        self, Block* block, const double* w, const double* corr, double* out
    ) except -1 nogil:
        """Write a block's next values, or return False if it stays at zero.

        `w` holds its present values, and `corr` minus the smooth part's gradient.
        """
        cdef const Term* term = self.terms + block.first
        cdef double curvature = self.diagonal[block.first]
        if block.count == 1:
            if w[0] == 0 and fabs(corr[0]) <= term.l1 * TIE:
                return False
            out[0] = soft(corr[0] + curvature * w[0], term.l1)
            curvature += term.ridge
            out[0] = clip(curvature and out[0] / curvature, term.lower, term.upper)
            return True
        if is_zero(w, block.count) and self.rests(block, corr, 1):
            return False
        if self.working.n_tasks > 1:
            self.minimize_uniform(block, w, corr, out)
            return True
        if block.kind == UNSEEN:
            self.analyse(block)
        if block.kind == ROUND:
            self.minimize_round(block, w, corr, out)
        else:
            self.minimize_general(block, w, corr, out)
        return True

    cdef void minimize_uniform(
        self, const Block* block, const double* w, const double* corr, double* out
    ) noexcept nogil:
        """For one column's tasks, where ``M`` is a multiple of the identity."""
        cdef Py_ssize_t k
        cdef double curvature = self.diagonal[block.first], square = 0
        for k in range(block.count):
            out[k] = corr[k] + curvature * w[k]
            square += out[k] * out[k]
        cdef double share = 1 - block.radius * self.scales[block.first] / sqrt(square)
        curvature += self.terms[block.first].ridge
        for k in range(block.count):
            out[k] = share / curvature * out[k] if share > 0 and curvature > 0 else 0

    cdef void minimize_round(
        self, const Block* block, const double* w, const double* corr, double* out
    ) noexcept nogil:
        """The eigenvectors turn ``scale * w``, which leaves the penalty as it is."""
        cdef Py_ssize_t i, k, count = block.count
        cdef const double* basis = self.matrices + block.place
        cdef const double* scales = self.scales + block.first
        cdef double* scaled = self.slopes
        cdef double slope, curvature, square = 0, length = self.length(block, w)
        cdef double ridge = self.terms[block.first].ridge / scales[0] ** 2
        for i in range(count):
            out[i], scaled[i] = w[i] * scales[i], corr[i] / scales[i]
        for k in range(count):
            curvature, slope = self.eigenvalues[block.first + k], 0
            for i in range(count):
                slope += basis[k * count + i] * (scaled[i] + curvature * out[i])
            self.entries[k] = Entry(curvature + ridge, slope, 1, -INFINITY, INFINITY, 0)
            square += slope * slope
        if length > 0 and square > block.radius**2 > 0:
            find_norm(self.entries, count, block.radius, length, 1e-14)
        else:
            shrink(self.entries, count, block.radius)
        memset(out, 0, count * sizeof(double))
        for k in range(count):
            for i in range(count):
                out[i] += self.entries[k].value * basis[k * count + i]
        for i in range(count):  # rounding must not leave a trace on an empty column
            out[i] = out[i] / scales[i] if self.diagonal[block.first + i] else 0

    cdef void minimize_general(
        self, const Block* block, const double* w, const double* corr, double* out
    ) noexcept nogil:
        """The norm is at most ``(norm**2 / length + length) / 2``, for any length."""
        cdef Py_ssize_t i, k, _, count = block.count
        cdef const double* matrix = self.matrices + block.place
        cdef const double* scales = self.scales + block.first
        cdef const Term* terms = self.terms + block.first
        cdef double* slopes = self.slopes
        cdef double value, room, own, tension, change, total = 0
        cdef double length = self.length(block, w)
        for i in range(count):
            slopes[i], out[i] = corr[i], w[i]
            for k in range(count):
                slopes[i] += matrix[i * count + k] * w[k]
        if self.rests(block, slopes, 1):
            memset(out, 0, count * sizeof(double))
            return
        for _ in range(MOST_PASSES):
            if length == 0 and block.radius > 0:  # leave zero by the steepest descent
                for i in range(count):
                    value = soft(slopes[i], terms[i].l1) / scales[i] ** 2
                    room = terms[i].upper if value > 0 else -terms[i].lower
                    out[i] = value if room > 0 else 0
                length = self.rescale(block, out)
            tension, change = block.radius / length if length else 0, 0
            for i in range(count):
                own, value = matrix[i * count + i], slopes[i]
                for k in range(count):
                    value -= matrix[i * count + k] * out[k]
                value = soft(value + own * out[i], terms[i].l1)
                own += terms[i].ridge + tension * scales[i] ** 2
                value = clip(own and value / own, terms[i].lower, terms[i].upper)
                change, out[i] = change + own * (value - out[i]) ** 2, value
            if block.radius > 0:
                length = self.rescale(block, out)
            total += change
            if change <= total / 30:
                break

    cdef double rescale(self, const Block* block, double* w) noexcept nogil:
        """Give `w` the best length within the bounds, and return that."""
        cdef Py_ssize_t i, k, count = block.count
        cdef const double* matrix = self.matrices + block.place
        cdef const Term* terms = self.terms + block.first
        cdef double length = self.length(block, w), least = 0, most = INFINITY
        cdef double product, gain = -block.radius * length, curvature = 0
        for i in range(count):
            if w[i] == 0:
                continue
            product = terms[i].ridge * w[i]
            for k in range(count):
                product += matrix[i * count + k] * w[k]
            gain += self.slopes[i] * w[i] - terms[i].l1 * fabs(w[i])
            curvature += product * w[i]
            least = max(least, (terms[i].lower if w[i] > 0 else terms[i].upper) / w[i])
            most = min(most, (terms[i].upper if w[i] > 0 else terms[i].lower) / w[i])
        cdef double factor = clip(gain / curvature if curvature > 0 else 0, least, most)
        for i in range(count):
            w[i] = clip(factor * w[i], terms[i].lower, terms[i].upper)
        return factor * length

    cdef bint is_round(self, const Block* block) noexcept nogil:
        """Whether a block's penalty is round, at this strength and so at all others."""
        cdef Py_ssize_t k
        cdef const Term* terms = self.terms + block.first
        cdef const double* scales = self.scales + block.first
        cdef double usual = terms[0].ridge / scales[0] ** 2
        for k in range(block.count):
            if terms[k].lower > -INFINITY or terms[k].upper < INFINITY or terms[k].l1:
                return False
            if fabs(terms[k].ridge / scales[k] ** 2 - usual) > 1e-15 * usual:
                return False
        return True

    cdef int analyse(self, Block* block) except -1 nogil:
        """Find a block's matrix, when it is about to move."""
        cdef Py_ssize_t i, k, count = block.count, first = block.first
        cdef double* matrix = self.matrices + block.place
        cdef double* values = self.eigenvalues + first
        cdef int info, size = <int>count, room = 2 * size * size + 40 * size
        cdef int n_integers = 5 * size + 3
        self.form.write_gram(first, count, matrix)
        self.rows.add_gram(first, count, matrix)
        memcpy(self.analysed + first, self.diagonal + first, count * sizeof(double))
        block.kind = ROUND if self.is_round(block) else GENERAL
        if block.kind == GENERAL:
            return 0
        for i in range(count):
            for k in range(count):
                matrix[i * count + k] /= self.scales[first + i] * self.scales[first + k]
        cdef double* work = self.scratch.get(room + n_integers)
        dsyevd(
            "V", "U", &size, matrix, &size, values, work, &room, <int*>(work + room),
            &n_integers, &info,
        )
        cdef double top = values[count - 1] if values[count - 1] > 0 else 1
        for i in range(count):
            values[i] = max(values[i], FLATTEST * top)
        return 0
