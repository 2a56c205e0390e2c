"""How `BlockPricer` scores groups.

A group's *entry strength* is the strength below which a dual point violates it. It is
sublinear in that point, as a correlation is, so it serves as the group's reach.

A unit is the columns of one group for each class, or of one group that spans the tasks.
"""
cimport cython
from libc.math cimport INFINITY, isfinite, sqrt
from libc.string cimport memcpy

from ..._linalg.scratch cimport IndexList, Scratch
from ..constraints cimport Constraints, excused
from ..design.matrix cimport Matrix
from ..penalty.group_norm cimport GroupNorm
from ..penalty.penalty cimport Entries, clip, soft
from .block_pricer cimport BlockPricer, is_tiny

import numpy as np

cdef double NEARLY_IN = 0.93  # of a strength; a group that heads for this is admitted
cdef double FAR = 0.85  # of a strength; below this, a bound will do for a group's own
cdef double TINY = 1e-280  # a smaller square may have lost digits to underflow
cdef double ONE = 1

cdef struct Trend:
    # A group's entry strength as last read, at `lam`, and its slope against lam.
    double lam, strength, slope


@cython.final
cdef class GroupPricer(BlockPricer):
    cdef GroupNorm penalty
    cdef Scratch memory, lists
    cdef Py_ssize_t n_variables  # of each output
    cdef Py_ssize_t[::1] labels  # by block
    cdef Py_ssize_t[::1] places  # by label, its block; -1 for an intercept's
    cdef Trend* trends
    cdef bint is_plain  # whether there are neither constraints nor scales

    def __init__(
        self, Matrix matrix, Py_ssize_t n_outputs, GroupNorm penalty,
        Constraints constraints, double margin, double precision,
    ):
        labels = np.asarray(penalty.labels).reshape(n_outputs, -1)
        firsts = penalty.listing[np.asarray(penalty.starts[:penalty.n_groups])]
        firsts = firsts[firsts < matrix.n_features]
        super().__init__(matrix, n_outputs, constraints, margin, precision, len(firsts))
        spans_tasks = labels[0, 0] == labels[n_outputs - 1, 0]
        self.lay_out(1 if spans_tasks else n_outputs, self.size)
        self.labels = labels[:self.n_shared].take(firsts, axis=1).ravel()
        self.places = places = np.full(penalty.n_groups, -1, np.intp)
        places[self.labels] = np.arange(len(self.labels))
        self.penalty, self.n_variables = penalty, labels.shape[1]
        self.memory, self.lists, self.l1_ratio = Scratch(), Scratch(), 1
        cdef double** rows = self.memory.zero_table(5, len(self.labels))
        self.blocks.norms, self.trends = rows[0], <Trend*>rows[2]
        self.blocks.row_norms = rows[1] if constraints.n_rows else NULL
        self.blocks.weights = &ONE
        is_unscaled = (np.asarray(penalty.box[3]) == 1).all()
        self.is_plain = is_unscaled and not constraints.n_rows

    def look_ahead(self, corr, norms, double lam):
        cdef Py_ssize_t b
        cdef const double[::1] strengths = self.penalty.entry_strengths(corr)
        for b in range(self.labels.shape[0]):
            self.trends[b] = Trend(lam, strengths[self.labels[b]], 0)

    cdef const double* forecast(self, IndexList members, double lam) except NULL nogil:
        cdef Py_ssize_t b
        cdef double* scores = self.scratch.get(self.labels.shape[0])
        cdef Trend trend
        self.mark_members(members)
        for b in range(self.labels.shape[0]):
            trend = self.trends[b]
            scores[b] = trend.strength + trend.slope * (lam - trend.lam)
            if not scores[b] > NEARLY_IN * lam:
                scores[b] = -INFINITY
        return scores

    cdef void mark_members(self, IndexList members) noexcept nogil:
        """A member loses its trend, or it would come back as soon as it is dropped."""
        cdef Py_ssize_t b, k
        for k in range(members.count):
            b = self.places[self.penalty.labels[members.items[k]]]
            if b >= 0:
                self.blocks.is_member[b] = True
                self.trends[b].strength = self.trends[b].slope = 0

    cdef int list_variables(self, IndexList blocks, IndexList* out) except -1 nogil:
        return self.list_leading(blocks, 1, out)

    cdef int list_leading(
        self, IndexList blocks, Py_ssize_t n_parts, IndexList* out
    ) except -1 nogil:
        """List the first of `n_parts` equal parts of each block's variables."""
        cdef Py_ssize_t k, count, total = 0
        cdef Py_ssize_t* variables = NULL
        cdef Entries group
        for k in range(blocks.count):
            group = self.penalty.group(self.labels[blocks.items[k]], NULL)
            count = group.count // n_parts
            variables = <Py_ssize_t*>self.lists.grow(total + count)
            memcpy(variables + total, group.variables, count * sizeof(Py_ssize_t))
            total += count
        out[0] = IndexList(variables, total)
        return 0

    cdef int price(self, Py_ssize_t first, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t i, k, unit, n_tasks = self.n_outputs // self.n_shared
        cdef IndexList columns
        self.list_leading(IndexList(self.listed + first, count), n_tasks, &columns)
        cdef double* products = self.read(columns, n_tasks)
        cdef Py_ssize_t n_vectors = self.window.count * self.n_outputs
        cdef double* work = products + n_vectors * columns.count
        for i in range(first, first + count):
            unit = self.listed[i]
            if self.blocks.norms[unit] == 0:
                self.find_norms(unit)
            for k in range(self.n_shared):
                self.scores[i * self.n_shared + k] = self.score(
                    k * self.size + unit, products + k * columns.count, columns.count,
                    work,
                )
            products += self.penalty.group(self.labels[unit], NULL).count // n_tasks
        return 0

    cdef double score(
        self, Py_ssize_t b, const double* products, Py_ssize_t step, double* work
    ) noexcept nogil:
        """Judge a block at each strength. `history` has scaled the dual points."""
        cdef Py_ssize_t t, last = self.window.count - 1
        cdef const double* lams = self.window.lams
        cdef Py_ssize_t g = self.labels[b]
        cdef const double* row
        cdef Entries corr
        cdef Trend* trend = self.trends + b
        cdef double strength = 0, reach = 0, level = lams[0]
        if self.blocks.is_member[b]:
            self.blocks.reaches[b] = INFINITY  # so that it is read again if it leaves
            return -INFINITY
        for t in range(last + 1):
            row = products + t * self.n_outputs * step
            strength = self.quick_bound(g, row, step) if self.is_plain else INFINITY
            if not strength < FAR * level:
                corr = self.reduce(g, t, row, step, work)
                strength = self.penalty.entry_strength(corr)
            reach = max(reach, strength)
            if strength * self.scales[t] > level:
                self.scales[t] = level / strength
            if strength > level * (1 + self.margin):
                self.n_clear = min(self.n_clear, t)
            if t == 0 < last:
                trend.lam, trend.strength = level, strength
        self.blocks.reaches[b] = reach
        self.n_violators += reach > level * (1 + self.margin)
        strength *= lams[last] / level if last else 1
        if trend.lam > lams[last] and trend.strength > 0 and isfinite(strength):
            trend.slope = (trend.strength - strength) / (trend.lam - lams[last])
            trend.slope = clip(trend.slope, -1, 1)
        trend.lam, trend.strength = lams[last], strength
        return reach - level

    cdef double quick_bound(
        self, Py_ssize_t g, const double* products, Py_ssize_t step
    ) noexcept nogil:
        """The entry strength if there were no l1 term, bounds or rounding error."""
        cdef Py_ssize_t i, task, n_tasks = self.n_outputs // self.n_shared
        cdef Py_ssize_t count = self.penalty.starts[g + 1] - self.penalty.starts[g]
        cdef double square = 0
        count //= n_tasks
        for task in range(n_tasks):
            for i in range(count):
                square += products[task * step + i] ** 2
        cdef double radius = self.penalty.l1_ratio * self.penalty.group_ratio
        radius *= self.penalty.radii[g]
        return sqrt(square) / radius if square > TINY else INFINITY

    cdef Entries reduce(
        self, Py_ssize_t g, Py_ssize_t t, const double* products, Py_ssize_t step,
        double* out,
    ) noexcept nogil:
        """A group's correlations at one strength, each less its rounding error."""
        cdef Entries group = self.penalty.group(g, out)
        cdef Py_ssize_t i, j, task, m = self.constraints.n_rows
        cdef Py_ssize_t n_tasks = self.n_outputs // self.n_shared
        cdef Py_ssize_t count = group.count // n_tasks
        cdef Py_ssize_t offset = self.n_variables
        offset *= group.variables[0] // self.n_variables
        cdef const double* multipliers = self.now().multipliers + t * m
        cdef double value, roundoff
        for task in range(n_tasks):
            for i in range(count):
                j = group.variables[task * count + i]
                value = products[task * step + i]
                roundoff = self.matrix.norms[group.variables[i] - offset]
                roundoff *= self.roundoffs[t]
                if m:
                    value -= self.constraints.correlate(j, multipliers)
                    roundoff += excused(
                        self.row_roundoffs[t] * self.constraints.norms[j],
                        roundoff / self.precision,
                    )
                out[task * count + i] = soft(value, roundoff)
        return group

    cdef void find_norms(self, Py_ssize_t unit) noexcept nogil:
        """An entry strength is at most ``norm(corr / scale) / radius``, at lam = 1."""
        cdef Py_ssize_t b, g, i, j, k
        cdef double* norms = <double*>self.blocks.norms
        cdef double norm, scale, square, row_square, radius
        cdef Entries group
        for k in range(self.n_shared):
            b, square, row_square = k * self.size + unit, 0, 0
            g = self.labels[b]
            group = self.penalty.group(g, NULL)
            for i in range(group.count):
                j = group.variables[i]
                scale = self.penalty.box[3, j]
                norm = self.matrix.norms[j % self.n_variables] / scale
                square += INFINITY if is_tiny(norm) else norm * norm
                if self.constraints.n_rows:
                    row_square += (self.constraints.norms[j] / scale) ** 2
            radius = self.penalty.l1_ratio * self.penalty.group_ratio
            radius *= self.penalty.radii[g]
            norm = sqrt(square) / radius if radius else INFINITY
            norms[unit] = max(norms[unit], norm)
            if self.constraints.n_rows:
                (<double*>self.blocks.row_norms)[b] = sqrt(row_square) / radius
