"""Which groups must be read next, and what the readings so far prove.

A group's *entry strength* is the strength below which a dual point violates it. It is
sublinear in that point, so with `history` an old reading bounds the present one, and
only the groups in doubt are read again.

The outputs of a model share their columns. A *unit* is a set of columns that are read
together: those of one group for each class, or of one group that spans the tasks.
"""
cimport cython
from libc.math cimport INFINITY, isfinite, sqrt

from ..._linalg.parallel cimport Scratch
from ..constraints cimport Constraints, excused
from ..design.matrix cimport Matrix, Reading
from ..penalty.group_norm cimport GroupNorm
from ..penalty.penalty cimport Entries, clip, soft
from .history cimport Epoch, History, epoch_at
from .pricer cimport LONGEST_WINDOW, Pricer
from .ranking cimport ranked

import numpy as np

cdef double NEARLY_IN = 0.93  # of a strength; a group that heads for this is admitted
cdef double TINY = 1e-140  # a smaller norm may have lost digits to underflow
cdef enum:
    BLOCK = 1 << 17  # products that are held at a time

cdef struct Group:
    double reach  # its highest entry strength over the window of its last reading
    double steepness, row_steepness  # how fast that can change with theta, and with nu
    double lam, strength, slope  # its last reading, and the trend of that against lam
    int read_in  # the epoch
    bint is_member


@cython.final
cdef class GroupPricer(Pricer):
    """Counts, as in `best` and `n_violators`, are of groups."""

    cdef GroupNorm penalty
    cdef Constraints constraints
    cdef History history
    cdef Scratch scratch
    cdef object memory
    cdef Py_ssize_t n_outputs, n_variables  # of each output
    cdef Py_ssize_t n_shared  # groups in a unit
    cdef const Py_ssize_t[::1] units  # each by its first group
    cdef Group* groups
    cdef Py_ssize_t[::1] listed, columns  # the units that wait to be read, and theirs
    cdef Py_ssize_t n_listed, n_columns
    cdef double[::1] scores  # by group, in this epoch
    cdef double[LONGEST_WINDOW] roundoffs, row_roundoffs, scales  # as in `ColumnPricer`

    def __init__(
        self, Matrix matrix, Py_ssize_t n_outputs, GroupNorm penalty,
        Constraints constraints, double margin, double precision,
    ):
        firsts = penalty.listing[np.asarray(penalty.starts[:penalty.n_groups])]
        self.units = np.flatnonzero(firsts < matrix.n_features)
        super().__init__(matrix, margin, precision, 16, len(self.units))
        self.penalty, self.constraints, self.scratch = penalty, constraints, Scratch()
        self.n_outputs, self.n_variables = n_outputs, len(penalty.labels) // n_outputs
        labels = penalty.labels
        spans_tasks = n_outputs > 1 and labels[0] == labels[self.n_variables]
        self.n_shared = 1 if spans_tasks else n_outputs
        self.history = History(
            matrix.n_samples, n_outputs, constraints.n_rows, precision,
            <Py_ssize_t>(matrix.n_features * matrix.column_cost / 32),
        )
        self.memory = np.zeros(penalty.n_groups * sizeof(Group) // sizeof(double))
        cdef double[::1] memory = self.memory
        self.groups, self.scores = <Group*>&memory[0], np.empty(penalty.n_groups)
        self.listed, self.columns = np.empty((2, matrix.n_features), np.intp)

    def look_ahead(self, corr, norms, double lam):
        cdef Py_ssize_t g
        cdef const double[::1] strengths = self.penalty.entry_strengths(corr)
        for g in range(strengths.shape[0]):
            self.groups[g].lam, self.groups[g].strength = lam, strengths[g]

    def best(self, Py_ssize_t count):
        return self.highest(&self.scores[0], count)

    def limits(self, Py_ssize_t count):
        return np.array([self.scales[t] * (t < self.n_clear) for t in range(count)])

    def upcoming(self, Py_ssize_t count, const Py_ssize_t[::1] members, double lam):
        cdef Py_ssize_t g, size = self.penalty.n_groups
        cdef double* scores = self.scratch.get(size)
        cdef Group group
        self.mark(members)
        for g in range(size):
            group = self.groups[g]
            scores[g] = group.strength + group.slope * (lam - group.lam)
            if group.is_member or not scores[g] > NEARLY_IN * lam:
                scores[g] = -INFINITY
        return self.highest(scores, count)

    cdef tuple highest(self, const double* all_scores, Py_ssize_t n_groups):
        """The variables of the groups that score highest, and those groups' scores."""
        labels, scores = ranked(all_scores, self.penalty.n_groups, n_groups, False)
        cdef const Py_ssize_t[::1] chosen = labels
        cdef Py_ssize_t i, k, count = 0
        cdef Entries group
        for i in range(chosen.shape[0]):
            count += self.penalty.group(chosen[i], NULL).count
        result = np.empty(count, np.intp)
        cdef Py_ssize_t[::1] variables = result
        count = 0
        for i in range(chosen.shape[0]):
            group = self.penalty.group(chosen[i], NULL)
            for k in range(group.count):
                variables[count + k] = group.variables[k]
            count += group.count
        return result, scores

    cdef void mark(self, const Py_ssize_t[::1] members) noexcept nogil:
        """Note the members. One that is dropped must not come back on its old score."""
        cdef Py_ssize_t k
        cdef Group* group
        for k in range(self.penalty.n_groups):
            self.groups[k].is_member = False
        for k in range(members.shape[0]):
            group = self.groups + self.penalty.labels[members[k]]
            group.is_member, group.strength, group.slope = True, 0, 0

    cdef int begin(self, thetas, multipliers) except -1:
        cdef Py_ssize_t t
        self.history.append(self.lams, thetas, multipliers)
        self.mark(self.members)
        self.scores[:] = -INFINITY
        self.history.write_roundoffs(self.roundoffs, self.row_roundoffs)
        for t in range(self.lams.shape[0]):
            self.scales[t] = 1
        return 0

    cdef int watch(self, Py_ssize_t count) except -1 nogil:
        self.n_priced = 0
        return 0

    cdef int advance(self, double count) except -1 nogil:
        cdef Py_ssize_t first, stop
        cdef Py_ssize_t most = max(BLOCK // (self.lams.shape[0] * self.n_outputs), 1024)
        count += self.n_priced
        while self.n_priced + self.n_columns < count and not self.is_complete():
            first, stop = self.next_chunk()
            self.visit(first, stop)
            if self.n_columns >= most:
                self.price_listed()
        return self.price_listed()

    cdef inline Entries columns_of(self, Py_ssize_t unit) noexcept nogil:
        cdef Entries found = self.penalty.group(self.units[unit], NULL)
        found.count = found.count * self.n_shared // self.n_outputs
        return found

    cdef inline Py_ssize_t label(self, Py_ssize_t unit, Py_ssize_t k) noexcept nogil:
        """That of a unit's `k`-th group."""
        cdef Py_ssize_t column = self.columns_of(unit).variables[0]
        return self.penalty.labels[k * self.n_variables + column]

    cdef void visit(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        """List the units of a chunk that are in doubt, or all if that is quicker."""
        cdef Py_ssize_t k, unit, count = 0, cost = self.matrix.stray_cost
        cdef Py_ssize_t* listed = &self.listed[0] + self.n_listed
        cdef Entries columns
        for unit in range(first, stop):
            for k in range(self.n_shared):
                if self.is_in_doubt(self.groups + self.label(unit, k)):
                    listed[count], count = unit, count + 1
                    break
        if cost > 1 and count * cost > stop - first:
            count = stop - first
            for k in range(count):
                listed[k] = first + k
        for unit in range(count):
            columns = self.columns_of(listed[unit])
            for k in range(columns.count):
                self.columns[self.n_columns + k] = columns.variables[k]
            self.n_columns += columns.count
        self.n_listed += count

    cdef bint is_in_doubt(self, const Group* group) noexcept nogil:
        if group.is_member or group.read_in < self.history.oldest:
            return not group.is_member
        cdef Epoch* then = epoch_at(self.history, group.read_in)
        if then.measured_in != self.history.now:
            self.history.measure(then)
        cdef double bound = then.scale * group.reach + then.distance * group.steepness
        return not bound + then.shift * group.row_steepness < self.lams[0]

    cdef int price_listed(self) except -1 nogil:
        """Read and score the listed units."""
        cdef Py_ssize_t i, k, n_vectors = self.lams.shape[0] * self.n_outputs
        cdef Py_ssize_t first = 0, count = self.n_columns
        if count == 0:
            return 0
        cdef double* products = self.scratch.get((n_vectors + self.n_outputs) * count)
        self.matrix.read(Reading(
            &self.columns[0], count, epoch_at(self.history, self.history.now).thetas,
            n_vectors, self.matrix.n_samples, products, count,
        ))
        for i in range(self.n_listed):
            for k in range(self.n_shared):
                self.price(
                    self.label(self.listed[i], k), products + k * count + first,
                    products + n_vectors * count,
                )
            first += self.columns_of(self.listed[i]).count
        self.n_priced += count
        self.n_listed = self.n_columns = 0
        return 0

    cdef void price(
        self, Py_ssize_t g, const double* products, double* work
    ) noexcept nogil:
        """Judge a group at each strength. `history` has scaled the dual points."""
        cdef Py_ssize_t t, last = self.lams.shape[0] - 1
        cdef Group* group = self.groups + g
        cdef double strength = 0, level = self.lams[0]
        if group.is_member:
            return
        if group.read_in == 0:
            self.find_steepness(g)
        group.reach, group.read_in = 0, self.history.now
        for t in range(last + 1):
            strength = self.penalty.entry_strength(self.reduce(g, t, products, work))
            group.reach = max(group.reach, strength)
            if strength * self.scales[t] > level:
                self.scales[t] = level / strength
            if strength > level * (1 + self.margin):
                self.n_clear = min(self.n_clear, t)
            if t == 0 < last:
                group.lam, group.strength = level, strength
        self.n_violators += group.reach > level * (1 + self.margin)
        self.scores[g] = group.reach - level
        strength *= self.lams[last] / level if last else 1
        if group.lam > self.lams[last] and group.strength > 0 and isfinite(strength):
            group.slope = (group.strength - strength) / (group.lam - self.lams[last])
            group.slope = clip(group.slope, -1, 1)
        group.lam, group.strength = self.lams[last], strength

    cdef Entries reduce(
        self, Py_ssize_t g, Py_ssize_t t, const double* products, double* out
    ) noexcept nogil:
        """A group's correlations at one strength, each less its rounding error."""
        cdef Entries group = self.penalty.group(g, out)
        cdef Py_ssize_t i, j, task, m = self.constraints.n_rows
        cdef Py_ssize_t n_tasks = self.n_outputs // self.n_shared
        cdef Py_ssize_t count = group.count // n_tasks
        cdef Py_ssize_t offset = self.n_variables
        offset *= group.variables[0] // self.n_variables
        cdef const double* nus = epoch_at(self.history, self.history.now).multipliers
        cdef double value, roundoff
        products += t * self.n_outputs * self.n_columns
        for task in range(n_tasks):
            for i in range(count):
                j = group.variables[task * count + i]
                value = products[task * self.n_columns + i]
                roundoff = self.matrix.norms[group.variables[i] - offset]
                roundoff *= self.roundoffs[t]
                if m:
                    value -= self.constraints.correlate(j, nus + t * (m + 1))
                    roundoff += excused(
                        self.row_roundoffs[t] * self.constraints.norms[j],
                        roundoff / self.precision,
                    )
                out[task * count + i] = soft(value, roundoff)
        return group

    cdef void find_steepness(self, Py_ssize_t g) noexcept nogil:
        """An entry strength is at most ``norm(corr / scale) / radius``, at lam = 1."""
        cdef Entries group = self.penalty.group(g, NULL)
        cdef Py_ssize_t j, k
        cdef double norm, square = 0, row_square = 0
        cdef double radius = self.penalty.l1_ratio * self.penalty.group_ratio
        radius *= self.penalty.radii[g]
        for k in range(group.count):
            j = group.variables[k]
            norm = self.matrix.norms[j % self.n_variables] / self.penalty.box[3, j]
            square += INFINITY if 0 < norm < TINY else norm * norm
            if self.constraints.n_rows:
                row_square += (self.constraints.norms[j] / self.penalty.box[3, j]) ** 2
        self.groups[g].steepness = sqrt(square) / radius
        self.groups[g].row_steepness = sqrt(row_square) / radius
