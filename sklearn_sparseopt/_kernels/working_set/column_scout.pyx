"""Which columns a lasso must read next, and what the readings so far prove.

A column ``a`` that was read at an earlier residual ``r0`` is passed over if that still
proves it idle at ``r``. With ``s r0`` the multiple of ``r0`` that is nearest to ``r``::

    |a'r - s a'r0| <= |a| |r - s r0|
"""
cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy

from ..linalg cimport simd
from .ranking cimport Seen, forget, is_repeat, rank, select
from .roster cimport Roster
from .scout cimport Scout

import numpy as np

cdef double TINY = 1e-140  # a smaller norm may have lost digits to underflow

cdef enum:
    MOST_EPOCHS = 128  # that are remembered
    SAMPLED = 32  # scores that place the bar for the watch list

cdef struct Drift:
    double scale, distance
    int valid_in


@cython.final
cdef class ColumnScout(Scout):
    """Looks for columns that `roster` lacks at the strength `lam`.

    A violation counts if it is above rounding error and `margin` times the penalty.
    """

    cdef object memory  # owns what the pointers below share
    cdef double margin
    cdef bint are_alike  # one weight, no bounds at zero and no constraints
    cdef int epoch, n_remembered
    cdef Py_ssize_t n_listed  # in this epoch
    cdef Drift[MOST_EPOCHS] drifts
    cdef double* history
    # By column:
    cdef const double* norms
    cdef double* products
    cdef int* read_in
    cdef int* seated_in
    # By position in this epoch's list:
    cdef Py_ssize_t* listed
    cdef double* scores

    def __init__(self, Roster roster, double lam, double margin):
        cdef Py_ssize_t n = roster.shelf.n_samples, size = roster.shelf.n_features
        super().__init__(roster, lam, 16)
        self.margin = margin
        self.are_alike = roster.box.strides[1] == 0 and roster.rows.shape[0] == 0
        self.are_alike &= roster.box[1, 0] < 0 < roster.box[2, 0]
        # Old residuals may take a thirtieth of the design's memory.
        cdef double affordable = size * roster.shelf.column_cost / (32 * n)
        self.n_remembered = <int>min(max(affordable, 4), MOST_EPOCHS)
        self.memory = (
            np.empty(2 * size + self.n_remembered * n),
            np.zeros(2 * size, dtype=np.intc),
            np.empty(size, dtype=np.intp),
        )
        cdef double[::1] floats = self.memory[0]
        cdef int[::1] epochs = self.memory[1]
        cdef Py_ssize_t[::1] listed = self.memory[2]
        self.products, self.scores = &floats[0], &floats[size]
        self.history, self.norms = &floats[2 * size], &roster.shelf.norms[0]
        self.read_in, self.seated_in = &epochs[0], &epochs[size]
        self.listed = &listed[0]

    cdef int begin(self, Py_ssize_t n_watched) except -1 nogil:
        cdef Py_ssize_t k
        self.epoch += 1
        memcpy(
            self.residual(self.epoch), &self.roster._theta[0],
            self.roster.shelf.n_samples * sizeof(double),
        )
        for k in range(self.roster.width):
            self.seated_in[self.roster._members[k]] = self.epoch
        self.watch(n_watched)
        return Scout.begin(self, n_watched)

    cdef int advance(self, double count) except -1 nogil:
        cdef Py_ssize_t first, stop
        count += self.n_listed
        while self.n_listed < count and not self.has_checked_all():
            first, stop = self.next_chunk()
            self.visit(first, stop)
        self.roster.shelf.read(
            self.listed + self.n_judged, self.n_listed - self.n_judged,
            self.residual(self.epoch), self.products,
        )
        self.judge()
        return 0

    cdef Py_ssize_t best(
        self, Py_ssize_t count, Py_ssize_t* columns, double* scores
    ) noexcept nogil:
        cdef Py_ssize_t k
        count = rank(self.scores, self.n_judged, scores, columns, count, True)
        for k in range(count):
            columns[k] = self.listed[columns[k]]
        return count

    cdef double entry_level(self, Py_ssize_t newcomer) noexcept nogil:
        return fabs(self.products[newcomer]) / self.roster.box[0, newcomer]

    cdef object estimates(self):
        """A column that was passed over gets an estimate.

        Like the true value, that violates nothing, so the dual bound stays as it is.
        """
        cdef Py_ssize_t j
        with nogil:
            for j in range(self.size):
                self.products[j] *= self.drift(self.read_in[j]).scale
        return self.memory[0][: self.size]

    cdef void watch(self, Py_ssize_t count) noexcept nogil:
        """List about `count` of the outsiders that scored best, and nothing else."""
        cdef Py_ssize_t j, k, step = 1 + count // SAMPLED
        cdef double[SAMPLED] heap
        cdef Py_ssize_t[SAMPLED] chosen
        cdef Seen seen
        self.n_listed = 0
        if count == 0:
            return
        select(self.scores, self.n_judged, step, heap, chosen, count // step, False)
        forget(&seen)
        for k in range(self.n_judged):
            if self.scores[k] > heap[0] and not is_repeat(&seen, self.scores[k]):
                j = self.listed[k]
                if self.seated_in[j] != self.epoch:
                    self.listed[self.n_listed], self.read_in[j] = j, self.epoch
                    self.n_listed += 1

    cdef void visit(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        """List the columns of a chunk that are in doubt, or all if that is quicker."""
        cdef Py_ssize_t j, k, count = 0, cost = self.roster.shelf.stray_cost
        cdef Py_ssize_t* listed = self.listed + self.n_listed
        cdef int epoch, now = self.epoch, forgotten = max(0, now - self.n_remembered)
        cdef double bound
        cdef Drift* drift
        cdef bint is_in_doubt
        for j in range(first, stop):
            epoch, is_in_doubt = self.read_in[j], True
            if epoch == now:
                continue
            if epoch > forgotten:
                drift = self.drift(epoch)
                bound = self.excess(j, drift.scale * self.products[j])
                bound += drift.distance * self.norms[j]
                is_in_doubt = (not bound < 0) | (self.norms[j] < TINY)
                is_in_doubt |= self.seated_in[j] == now
            listed[count] = j  # kept or not without a branch, which would be a guess
            count += is_in_doubt
        if cost > 1 and count * cost > stop - first:
            count = 0
            for j in range(first, stop):
                if self.read_in[j] != now:
                    listed[count] = j
                    count += 1
        for k in range(count):
            self.read_in[listed[k]] = now
        self.n_listed += count

    cdef void judge(self) noexcept nogil:
        """Score the columns that were just read, and count the violators among them."""
        cdef Py_ssize_t j, k, count = 0
        cdef double excess, norm, noise = self.roster.noise
        cdef double margin = self.margin * self.lam
        for k in range(self.n_judged, self.n_listed):
            j = self.listed[k]
            excess, norm = self.excess(j, self.products[j]), self.norms[j]
            if self.seated_in[j] == self.epoch:
                excess = -INFINITY
            count += excess > noise * norm + margin * self.roster.box[0, j]
            self.scores[k] = excess / norm if norm > 0 else excess
        self.n_judged, self.n_violators = self.n_listed, self.n_violators + count

    cdef inline double excess(self, Py_ssize_t j, double product) noexcept nogil:
        """By how much a column at zero would rather move."""
        cdef Py_ssize_t row
        if self.are_alike:
            return fabs(product) - self.lam * self.roster.box[0, 0]
        for row in range(self.roster.rows.shape[0]):
            product -= self.roster._multipliers[row] * self.roster.rows[row, j]
        return max(
            product if self.roster.box[2, j] > 0 else -INFINITY,
            -product if self.roster.box[1, j] < 0 else -INFINITY,
        ) - self.lam * self.roster.box[0, j]

    cdef inline double* residual(self, int epoch) noexcept nogil:
        return self.history + epoch % self.n_remembered * self.roster.shelf.n_samples

    cdef inline Drift* drift(self, int epoch) noexcept nogil:
        """How the residual has moved since an epoch that is still remembered."""
        cdef Drift* drift = &self.drifts[self.epoch - epoch]
        if drift.valid_in != self.epoch:
            self.measure(epoch, drift)
        return drift

    cdef void measure(self, int epoch, Drift* drift) noexcept nogil:
        cdef Py_ssize_t n = self.roster.shelf.n_samples
        cdef const double* then = self.residual(epoch)
        cdef const double* now = self.residual(self.epoch)
        cdef double square = simd.dot(n, then, then), noise = self.roster.noise
        drift.scale, drift.distance, drift.valid_in = 1, INFINITY, self.epoch
        if epoch != self.epoch and square > TINY * TINY and noise > TINY:
            drift.scale = simd.dot(n, then, now) / square
            drift.distance = sqrt(simd.distance(n, now, drift.scale, then))
            drift.distance += 4 * noise  # of the reading, and of the lines above
