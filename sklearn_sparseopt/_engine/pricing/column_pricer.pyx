"""How `BlockPricer` scores single columns, under an elastic net.

A variable's reach is its largest reduced correlation over the window, on a side to
which it may move. Its score is the excess of that over its l1 weight, for a column of
length one.
"""
cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

from ..._linalg.scratch cimport IndexList, Scratch
from ..._linalg.simd.loops cimport simd
from ..constraints cimport Constraints, excused
from ..design.matrix cimport Matrix
from ..penalty.penalty cimport ElasticNet
from .block_pricer cimport BlockPricer, Blocks, threshold

cdef double TREND = 0.7  # of a correlation's change over a window, expected to recur

cdef struct Bounds:
    const double* lower
    const double* upper
    Py_ssize_t step

cdef struct Batch:
    # The products of some listed columns for one output, a row for each strength.
    Py_ssize_t first, count, offset, output
    double* products
    Py_ssize_t step


cdef inline double reach_of(
    Bounds box, Py_ssize_t j, double low, double high
) noexcept nogil:
    return max(
        high if box.upper[j * box.step] > 0 else -INFINITY,
        -low if box.lower[j * box.step] < 0 else -INFINITY,
    )


@cython.final
cdef class ColumnPricer(BlockPricer):
    """Each of `n_outputs` has a block for each column, and perhaps an intercept."""

    cdef ElasticNet penalty
    cdef Bounds box
    cdef Scratch for_outlooks
    cdef double* outlooks  # by variable, its expected score in the next window

    def __init__(
        self, Matrix matrix, Py_ssize_t n_outputs, ElasticNet penalty,
        Constraints constraints, double margin, double precision,
    ):
        super().__init__(matrix, n_outputs, constraints, margin, precision, 0)
        cdef Py_ssize_t step = penalty.box.strides[1] // <int>sizeof(double)
        self.penalty, self.box = penalty, Bounds(
            &penalty.box[1, 0], &penalty.box[2, 0], step
        )
        self.lay_out(n_outputs, penalty.box.shape[1] // n_outputs)
        self.blocks.weights, self.blocks.step = &penalty.box[0, 0], step
        self.blocks.norms, self.l1_ratio = &matrix.norms[0], penalty.l1_ratio
        if constraints.n_rows:
            self.blocks.row_norms = &constraints.norms[0]
        self.skips_repeats = not penalty.has_ridge

    def look_ahead(self, const double[::1] corr, const double[::1] norms, double lam):
        cdef Py_ssize_t j
        self.for_outlooks, self.blocks.level = Scratch(), lam * self.l1_ratio
        self.outlooks = self.for_outlooks.get(corr.shape[0])
        with nogil:
            for j in range(corr.shape[0]):
                self.outlooks[j] = reach_of(self.box, j, corr[j], corr[j])
                self.outlooks[j] -= threshold(self.blocks, j)
                self.outlooks[j] /= norms[j] or 1

    cdef const double* forecast(self, IndexList members, double lam) except NULL nogil:
        cdef Py_ssize_t k
        for k in range(members.count):
            self.outlooks[members.items[k]] = -INFINITY
        return self.outlooks

    cdef double entry_strength(self, Py_ssize_t j) noexcept nogil:
        cdef double weight = self.l1_ratio * self.blocks.weights[j * self.blocks.step]
        return self.blocks.reaches[j] / weight if weight else INFINITY

    cdef void mark_members(self, IndexList members) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(members.count):
            self.blocks.is_member[members.items[k]] = True

    cdef int list_variables(self, IndexList blocks, IndexList* out) except -1 nogil:
        out[0] = blocks
        return 0

    cdef int price(self, Py_ssize_t first, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t output, m = self.n_outputs
        cdef double* products = self.read(IndexList(self.listed + first, count), 2)
        for output in range(m):
            self.score(
                Batch(
                    first, count, output * self.n_each, output,
                    products + output * count, m * count,
                ),
                products + self.window.count * m * count,
            )
        return 0

    cdef void score(self, Batch batch, double* work) noexcept nogil:
        cdef Py_ssize_t j, k, t, n = batch.count, m = self.n_outputs, n_plain = 0
        cdef const Py_ssize_t* columns = &self.listed[batch.first]
        cdef const double* norms = &self.matrix.norms[0]
        cdef double* scores = &self.scores[batch.first * m + batch.output]
        cdef double* low = batch.products
        cdef double* high = batch.products
        cdef double excess, norm
        cdef Blocks v = self.blocks
        cdef Bounds box = self.box
        if self.constraints.n_rows:
            self.reduce(batch)
        if self.window.count > 1:
            low = <double*>memcpy(work, batch.products, n * sizeof(double))
            high = <double*>memcpy(work + n, batch.products, n * sizeof(double))
        for t in range(1, self.window.count):
            simd.widen(n, batch.products + t * batch.step, low, high)
        for k in range(n):
            j, norm = batch.offset + columns[k], norms[columns[k]]
            v.reaches[j] = excess = reach_of(box, j, low[k], high[k])
            excess = -INFINITY if v.is_member[j] else excess - threshold(v, j)
            scores[k * m] = excess / (norm if norm > 0 else 1)
            n_plain += excess > 0
        if self.n_clear:  # once no strength is clear, a rough count will do
            for k in range(n if n_plain else 0):
                if scores[k * m] >= 0:  # a tiny excess may have underflowed
                    self.examine(batch, k)
                    n_plain -= 1
                    if not self.n_clear:
                        break
        self.n_violators += max(n_plain, 0) if self.n_violators else 0
        if self.outlooks:
            self.extrapolate(batch)

    cdef void reduce(self, Batch batch) noexcept nogil:
        """Take the constraints' share out of the products."""
        cdef Py_ssize_t i, j, k, t, step = self.constraints.n_rows
        cdef const Py_ssize_t* starts = &self.constraints.starts[0]
        cdef const double* multipliers
        cdef double entry
        for k in range(batch.count):
            j = batch.offset + self.listed[batch.first + k]
            for i in range(starts[j], starts[j + 1]):
                entry = self.constraints.data[i]
                multipliers = self.now().multipliers + self.constraints.rows[i]
                for t in range(self.window.count):
                    batch.products[t * batch.step + k] -= entry * multipliers[t * step]

    cdef void examine(self, Batch batch, Py_ssize_t k) noexcept nogil:
        """Hold the limits to a variable that may violate, and count it if it does."""
        cdef Py_ssize_t t, column = self.listed[batch.first + k]
        cdef Py_ssize_t j = batch.offset + column
        cdef double size, roundoff, level = threshold(self.blocks, j)
        cdef bint violates = False
        for t in range(self.window.count):
            size = batch.products[t * batch.step + k]
            size = reach_of(self.box, j, size, size)
            roundoff = self.roundoffs[t] * self.matrix.norms[column]
            size -= roundoff
            if self.constraints.n_rows:
                size -= excused(
                    self.row_roundoffs[t] * self.constraints.norms[j],
                    level + roundoff / self.precision,
                )
            if size * self.scales[t] > level:
                self.scales[t] = level / size
            if size > level * (1 + self.margin):
                violates, self.n_clear = True, min(self.n_clear, t)
        self.n_violators += violates

    cdef void extrapolate(self, Batch batch) noexcept nogil:
        """Score the variables by where their correlations are heading."""
        cdef Py_ssize_t j, k, last = self.window.count - 1
        cdef const Py_ssize_t* columns = self.listed + batch.first
        cdef const double* norms = &self.matrix.norms[0]
        cdef const double* ends = batch.products + last * batch.step
        cdef double* outlooks = self.outlooks
        cdef const double* lams = self.window.lams
        cdef double corr, norm, unit = lams[last] / lams[0] if last else 1
        cdef Blocks v = self.blocks
        cdef Bounds box = self.box
        for k in range(batch.count):
            j, norm = batch.offset + columns[k], norms[columns[k]]
            corr = ends[k] + TREND * (ends[k] - batch.products[k])
            corr = reach_of(box, j, corr, corr) - threshold(v, j)
            outlooks[j] = unit * corr / (norm if norm > 0 else 1)
