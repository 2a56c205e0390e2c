"""Which columns an elastic net must read next, and what the readings so far prove.

Each variable keeps its *reach*: the largest reduced correlation over the window, on a
side to which it may move. With `history` that bounds its later correlations, so that
only the columns in doubt are read again.
"""
cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

from ..._linalg.parallel cimport Scratch
from ..._linalg.simd.loops cimport simd
from ..constraints cimport Constraints, excused
from ..design.matrix cimport Matrix, Reading
from ..penalty.penalty cimport ElasticNet
from .history cimport Epoch, History, epoch_at
from .pricer cimport LONGEST_WINDOW, Pricer
from .ranking cimport Seen, forget, is_repeat, ranked, select

import numpy as np

cdef double TINY = 1e-140  # a smaller norm may have lost digits to underflow
cdef double TREND = 0.7  # of a correlation's change over a window, expected to recur

cdef enum:
    SAMPLED = 32  # scores that place the bar for the watch list
    BLOCK = 1 << 17  # products that are held at a time

cdef struct Variables:
    # What the loops over columns read. They take a copy, which stays in registers.
    const double* weights
    const double* lower
    const double* upper
    Py_ssize_t step  # in those three
    double level  # the l1 strength at the head of the window
    const double* constraint_norms  # NULL if there are no constraints
    unsigned char* is_member
    double* reaches

cdef struct Block:
    # The products of some listed columns for one output, a row for each strength.
    Py_ssize_t first, count, offset, output
    double* products
    Py_ssize_t step


cdef inline double reach_of(
    Variables v, Py_ssize_t j, double low, double high
) noexcept nogil:
    return max(
        high if v.upper[j * v.step] > 0 else -INFINITY,
        -low if v.lower[j * v.step] < 0 else -INFINITY,
    )


cdef inline double threshold(Variables v, Py_ssize_t j) noexcept nogil:
    return v.level * v.weights[j * v.step]


cdef inline bint may_violate(
    Variables v, Py_ssize_t j, const Epoch* then, double norm
) noexcept nogil:
    cdef double bound = then.scale * max(v.reaches[j], 0) + then.distance * norm
    if v.constraint_norms:
        bound += then.shift * v.constraint_norms[j]
    cdef bint is_tiny = (norm < TINY) & (norm > 0)
    return ((not bound < threshold(v, j)) | is_tiny) & (not v.is_member[j])


@cython.final
cdef class ColumnPricer(Pricer):
    """Each of `n_outputs` has `n_variables`: the columns, and perhaps an intercept."""

    cdef ElasticNet penalty
    cdef Constraints constraints
    cdef History history
    cdef Scratch scratch
    cdef Variables variables
    cdef Py_ssize_t n_outputs, n_variables, n_listed
    cdef object memory  # owns what the pointers share
    cdef const Py_ssize_t[::1] marked  # as members
    # By strength: the rounding error of a unit column and of a unit constraint, and the
    # factor at which no column read so far violates.
    cdef double[LONGEST_WINDOW] roundoffs, row_roundoffs, scales
    cdef int* read_in  # by column
    cdef double[::1] outlooks  # by variable
    # By position in this epoch's list; a score for each output:
    cdef Py_ssize_t* listed
    cdef double* scores

    def __init__(
        self, Matrix matrix, Py_ssize_t n_outputs, ElasticNet penalty,
        Constraints constraints, double margin, double precision,
    ):
        super().__init__(matrix, margin, precision, 16)
        cdef const double[:, :] box = penalty.box
        cdef Py_ssize_t total = box.shape[1]
        self.penalty, self.constraints, self.scratch = penalty, constraints, Scratch()
        self.n_outputs, self.n_variables = n_outputs, total // n_outputs
        # Old dual points may take a thirtieth of the design's memory.
        self.history = History(
            matrix.n_samples, n_outputs, constraints.n_rows, precision,
            <Py_ssize_t>(self.size * matrix.column_cost / 32),
        )
        self.memory = (
            np.empty(2 * total + self.size), np.zeros(4 * self.size + total, np.uint8)
        )
        cdef double[::1] floats = self.memory[0]
        cdef unsigned char[::1] zeros = self.memory[1]
        self.scores, self.listed = &floats[total], <Py_ssize_t*>&floats[2 * total]
        self.read_in, self.marked, self.outlooks = <int*>&zeros[0], None, None
        self.variables = Variables(
            &box[0, 0], &box[1, 0], &box[2, 0], box.strides[1] // <int>sizeof(double),
            0, NULL, &zeros[4 * self.size], &floats[0],
        )
        if constraints.n_rows:
            self.variables.constraint_norms = &constraints.norms[0]

    def look_ahead(self, const double[::1] corr, const double[::1] norms, double lam):
        """Start to keep outlooks for `upcoming`, from all reduced correlations."""
        cdef Py_ssize_t j
        cdef Variables v = self.variables
        self.outlooks, v.level = np.empty(corr.shape[0]), lam * self.penalty.l1_ratio
        with nogil:
            for j in range(corr.shape[0]):
                self.outlooks[j] = reach_of(v, j, corr[j], corr[j]) - threshold(v, j)
                self.outlooks[j] /= norms[j] or 1

    def best(self, Py_ssize_t count):
        cdef Py_ssize_t k, place, m = self.n_outputs, size = self.n_priced * m
        result = ranked(self.scores, size, count, not self.penalty.has_ridge)
        cdef Py_ssize_t[::1] chosen = result[0]
        for k in range(chosen.shape[0]):
            place = chosen[k]
            chosen[k] = place % m * self.n_variables + self.listed[place // m]
        return result

    def limits(self, Py_ssize_t count):
        return np.array([self.scales[t] * (t < self.n_clear) for t in range(count)])

    def upcoming(self, Py_ssize_t count, const Py_ssize_t[::1] members, double lam):
        cdef Py_ssize_t k
        for k in range(members.shape[0]):
            self.outlooks[members[k]] = -INFINITY
        k = self.outlooks.shape[0]
        return ranked(&self.outlooks[0], k, count, not self.penalty.has_ridge)

    def entry_strength(self, Py_ssize_t j):
        weight = self.penalty.l1_ratio * self.variables.weights[j * self.variables.step]
        return self.variables.reaches[j] / weight if weight else INFINITY

    cdef int begin(self, thetas, multipliers) except -1:
        cdef Py_ssize_t k, t
        self.history.append(self.lams, thetas, multipliers)
        self.variables.level = self.lams[0] * self.penalty.l1_ratio
        for k in range(0 if self.marked is None else self.marked.shape[0]):
            self.variables.is_member[self.marked[k]] = False
        self.marked = self.members
        for k in range(self.members.shape[0]):
            self.variables.is_member[self.members[k]] = True
        self.history.write_roundoffs(self.roundoffs, self.row_roundoffs)
        for t in range(self.lams.shape[0]):
            self.scales[t] = 1
        return 0

    cdef inline Epoch* now(self) noexcept nogil:
        return epoch_at(self.history, self.history.now)

    cdef int watch(self, Py_ssize_t count) except -1 nogil:
        cdef int now = self.history.now
        cdef const double* scores = self.scores
        cdef Py_ssize_t j, k, place, step = 1 + count // SAMPLED, m = self.n_outputs
        cdef Py_ssize_t n_scores = self.n_priced * m if count else 0
        cdef double[SAMPLED] heap
        cdef Py_ssize_t[SAMPLED] chosen
        cdef Seen seen
        self.n_listed = self.n_priced = 0
        if n_scores == 0:
            return 0
        select(self.scores, n_scores, step, heap, chosen, count // step, False)
        forget(&seen)
        for k in range(n_scores):
            if scores[k] > heap[0] and not is_repeat(&seen, scores[k]):
                place = k // m if m > 1 else k
                j = self.listed[place]
                if self.read_in[j] != now and self.n_listed <= place:
                    self.listed[self.n_listed], self.read_in[j] = j, now
                    self.n_listed += 1
        return 0

    cdef int advance(self, double count) except -1 nogil:
        cdef Py_ssize_t first, stop
        count += self.n_listed
        while self.n_listed < count and not self.is_complete():
            first, stop = self.next_chunk()
            self.visit(first, stop)
        return self.price_listed()

    cdef void visit(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        """List the columns of a chunk that are in doubt, or all if that is quicker."""
        cdef Py_ssize_t j, k, cost = self.matrix.stray_cost
        cdef Py_ssize_t* listed = self.listed + self.n_listed
        cdef Py_ssize_t count = self.list_doubts(first, stop, listed)
        cdef int* read_in = self.read_in
        cdef int now = self.history.now
        if cost > 1 and count * cost > stop - first:
            count = 0
            for j in range(first, stop):
                if read_in[j] != now:
                    listed[count] = j
                    count += 1
        for k in range(count):
            read_in[listed[k]] = now
        self.n_listed += count

    cdef Py_ssize_t list_doubts(
        self, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t* listed
    ) noexcept nogil:
        cdef Py_ssize_t j, k, count = 0, stride = self.n_variables
        cdef Py_ssize_t total = stride * self.n_outputs
        cdef const double* norms = &self.matrix.norms[0]
        cdef const int* read_in = self.read_in
        cdef int now = self.history.now, oldest = self.history.oldest
        cdef Variables v = self.variables
        cdef int epoch = now
        cdef Epoch then  # a copy, which stays in registers while neighbours share it
        cdef bint is_in_doubt
        then.scale = then.distance = then.shift = 0
        for j in range(first, stop):
            if read_in[j] == now:
                continue
            if read_in[j] < oldest:
                is_in_doubt = total > stride or not v.is_member[j]
            else:
                if read_in[j] != epoch:
                    epoch = read_in[j]
                    if epoch_at(self.history, epoch).measured_in != now:
                        self.history.measure(epoch_at(self.history, epoch))
                    then = epoch_at(self.history, epoch)[0]
                k, is_in_doubt = j + stride, may_violate(v, j, &then, norms[j])
                while k < total:
                    is_in_doubt |= may_violate(v, k, &then, norms[j])
                    k += stride
            listed[count] = j  # kept or not without a branch, which would be a guess
            count += is_in_doubt
        return count

    cdef int price_listed(self) except -1 nogil:
        """Read and score the listed columns that follow those already priced."""
        cdef Py_ssize_t output, n_vectors = self.lams.shape[0] * self.n_outputs
        cdef Py_ssize_t count = min(
            max(BLOCK // n_vectors, 1024), self.n_listed - self.n_priced
        )
        cdef double* products = self.scratch.get((n_vectors + 2) * count)
        while self.n_priced < self.n_listed:
            count = min(count, self.n_listed - self.n_priced)
            self.matrix.read(Reading(
                &self.listed[self.n_priced], count, self.now().thetas, n_vectors,
                self.matrix.n_samples, products, count,
            ))
            for output in range(self.n_outputs):
                self.price(
                    Block(
                        self.n_priced, count, output * self.n_variables, output,
                        products + output * count, self.n_outputs * count,
                    ),
                    products + n_vectors * count,
                )
            self.n_priced += count
        return 0

    cdef void price(self, Block block, double* work) noexcept nogil:
        cdef Py_ssize_t j, k, t, n = block.count, m = self.n_outputs, n_plain = 0
        cdef const Py_ssize_t* columns = &self.listed[block.first]
        cdef const double* norms = &self.matrix.norms[0]
        cdef double* scores = &self.scores[block.first * m + block.output]
        cdef double* low = block.products
        cdef double* high = block.products
        cdef double excess, norm
        cdef Variables v = self.variables
        if self.constraints.n_rows:
            self.reduce(block)
        if self.lams.shape[0] > 1:
            low = <double*>memcpy(work, block.products, n * sizeof(double))
            high = <double*>memcpy(work + n, block.products, n * sizeof(double))
        for t in range(1, self.lams.shape[0]):
            simd.widen(n, block.products + t * block.step, low, high)
        for k in range(n):
            j, norm = block.offset + columns[k], norms[columns[k]]
            v.reaches[j] = excess = reach_of(v, j, low[k], high[k])
            excess = -INFINITY if v.is_member[j] else excess - threshold(v, j)
            scores[k * m] = excess / (norm if norm > 0 else 1)
            n_plain += excess > 0
        if self.n_clear:  # once no strength is clear, a rough count will do
            for k in range(n if n_plain else 0):
                if scores[k * m] >= 0:  # a tiny excess may have underflowed
                    self.examine(block, k)
                    n_plain -= 1
                    if not self.n_clear:
                        break
        self.n_violators += max(n_plain, 0) if self.n_violators else 0
        if self.outlooks is not None:
            self.extrapolate(block)

    cdef void reduce(self, Block block) noexcept nogil:
        """Take the constraints' share out of the products."""
        cdef Py_ssize_t i, j, k, t, step = self.constraints.n_rows + 1
        cdef const Py_ssize_t* starts = &self.constraints.starts[0]
        cdef const double* multipliers
        cdef double entry
        for k in range(block.count):
            j = block.offset + self.listed[block.first + k]
            for i in range(starts[j], starts[j + 1]):
                entry = self.constraints.data[i]
                multipliers = self.now().multipliers + self.constraints.rows[i]
                for t in range(self.lams.shape[0]):
                    block.products[t * block.step + k] -= entry * multipliers[t * step]

    cdef void examine(self, Block block, Py_ssize_t k) noexcept nogil:
        """Hold the limits to a variable that may violate, and count it if it does."""
        cdef Py_ssize_t t, column = self.listed[block.first + k]
        cdef Py_ssize_t j = block.offset + column
        cdef double size, roundoff, level = threshold(self.variables, j)
        cdef bint violates = False
        for t in range(self.lams.shape[0]):
            size = block.products[t * block.step + k]
            size = reach_of(self.variables, j, size, size)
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

    cdef void extrapolate(self, Block block) noexcept nogil:
        """Score the variables by where their correlations are heading."""
        cdef Py_ssize_t j, k, last = self.lams.shape[0] - 1
        cdef const Py_ssize_t* columns = self.listed + block.first
        cdef const double* norms = &self.matrix.norms[0]
        cdef const double* ends = block.products + last * block.step
        cdef double* outlooks = &self.outlooks[0]
        cdef double corr, norm, unit = self.lams[last] / self.lams[0] if last else 1
        cdef Variables v = self.variables
        for k in range(block.count):
            j, norm = block.offset + columns[k], norms[columns[k]]
            corr = ends[k] + TREND * (ends[k] - block.products[k])
            corr = reach_of(v, j, corr, corr) - threshold(v, j)
            outlooks[j] = unit * corr / (norm if norm > 0 else 1)
