"""Which columns an elastic net must read next, and what the readings so far prove.

Each variable keeps its *reach*: the largest reduced correlation over the window, on a
side to which it may move. With `history` that bounds its later correlations, so that
only the columns in doubt are read again.
"""
cimport cython
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy

from ..design.matrix cimport Matrix, Reading
from ..linalg cimport simd
from ..linalg.parallel cimport Scratch
from ..problem.constraints cimport Constraints
from ..problem.penalty cimport ElasticNet
from .history cimport Epoch, History, epoch_at
from .pricer cimport Pricer
from .ranking cimport Seen, forget, is_repeat, ranked, select

import numpy as np

cdef double TINY = 1e-140  # a smaller norm may have lost digits to underflow
cdef double TREND = 0.7  # of a correlation's change over a window, expected to recur

cdef enum:
    SAMPLED = 32  # scores that place the bar for the watch list
    BLOCK = 1 << 17  # products that are held at a time

cdef struct Box:
    const double* weights
    const double* lower
    const double* upper
    Py_ssize_t step

cdef struct Block:
    # The products of some listed columns for one output, a row for each strength.
    Py_ssize_t first, count, offset, output
    double* products
    Py_ssize_t step


cdef inline double reach_of(
    Box box, Py_ssize_t j, double low, double high
) noexcept nogil:
    return max(
        high if box.upper[j * box.step] > 0 else -INFINITY,
        -low if box.lower[j * box.step] < 0 else -INFINITY,
    )


@cython.final
cdef class ColumnPricer(Pricer):
    """Each of `n_outputs` has `n_variables`: the columns, and perhaps an intercept."""

    cdef ElasticNet penalty
    cdef Constraints constraints
    cdef History history
    cdef Scratch scratch
    cdef Box box
    cdef Py_ssize_t n_outputs, n_variables, n_listed
    cdef double level  # the l1 strength at the head of the window
    cdef double[:, ::1] noises  # of a unit column and a unit constraint, by strength
    cdef double[::1] scales  # by strength, at which no column read so far violates
    cdef const Py_ssize_t[::1] marked
    # By column, and by variable:
    cdef int[::1] read_in
    cdef double[::1] reaches, outlooks
    cdef unsigned char[::1] is_member
    # By position in this epoch's list; a score for each output:
    cdef Py_ssize_t[::1] listed
    cdef double[::1] scores

    def __init__(
        self, Matrix matrix, Py_ssize_t n_outputs, ElasticNet penalty,
        Constraints constraints, double margin, double precision,
    ):
        super().__init__(matrix, margin, precision, 16)
        cdef const double[:, :] box = penalty.box
        cdef Py_ssize_t total = box.shape[1]
        self.penalty, self.constraints, self.scratch = penalty, constraints, Scratch()
        self.box = Box(
            &box[0, 0], &box[1, 0], &box[2, 0], box.strides[1] // <int>sizeof(double)
        )
        self.n_outputs, self.n_variables = n_outputs, total // n_outputs
        # Old dual points may take a thirtieth of the design's memory.
        self.history = History(
            matrix.n_samples, n_outputs, constraints.n_rows, precision,
            <Py_ssize_t>(self.size * matrix.column_cost / 32),
        )
        self.read_in = np.zeros(self.size, dtype=np.intc)
        self.is_member = np.zeros(total, dtype=np.uint8)
        self.marked, self.outlooks = np.empty(0, dtype=np.intp), None
        self.listed = np.empty(self.size, dtype=np.intp)
        self.reaches, self.scores = np.empty((2, total))

    def look_ahead(self, const double[::1] corr, const double[::1] norms, double lam):
        """Start to keep outlooks for `upcoming`, from all reduced correlations."""
        cdef Py_ssize_t j
        cdef double level = lam * self.penalty.l1_ratio
        self.outlooks = np.empty(corr.shape[0])
        with nogil:
            for j in range(corr.shape[0]):
                self.outlooks[j] = reach_of(self.box, j, corr[j], corr[j])
                self.outlooks[j] -= level * self.box.weights[j * self.box.step]
                self.outlooks[j] /= norms[j] or 1

    def best(self, Py_ssize_t count):
        cdef Py_ssize_t k, place, m = self.n_outputs
        result = ranked(self.scores[:self.n_priced * m], count, not self.penalty.has_ridge)
        cdef Py_ssize_t[::1] chosen = result[0]
        for k in range(chosen.shape[0]):
            place = chosen[k]
            chosen[k] = place % m * self.n_variables + self.listed[place // m]
        return result

    def limits(self, Py_ssize_t count):
        return self.scales[:count]

    def upcoming(self, Py_ssize_t count, const Py_ssize_t[::1] members):
        cdef Py_ssize_t k
        for k in range(members.shape[0]):
            self.outlooks[members[k]] = -INFINITY
        return ranked(self.outlooks, count, not self.penalty.has_ridge)

    def entry_strength(self, Py_ssize_t variable):
        weight = self.penalty.l1_ratio * self.box.weights[variable * self.box.step]
        return self.reaches[variable] / weight if weight else INFINITY

    cdef int begin(self, thetas, multipliers) except -1:
        cdef Py_ssize_t k, t, m = self.constraints.n_rows, size = thetas.shape[1]
        cdef const double* vector
        self.history.append(self.lams, thetas, multipliers)
        self.level = self.lams[0] * self.penalty.l1_ratio
        for k in range(self.marked.shape[0]):
            self.is_member[self.marked[k]] = False
        self.marked = self.members
        for k in range(self.members.shape[0]):
            self.is_member[self.members[k]] = True
        self.noises, self.scales = np.empty((len(thetas), 2)), np.ones(len(thetas))
        for t in range(self.lams.shape[0]):
            vector = self.now().thetas + t * size
            self.noises[t, 0] = self.precision * sqrt(simd.dot(size, vector, vector))
            vector = self.now().multipliers + t * (m + 1)
            self.noises[t, 1] = self.precision * sqrt(simd.dot(m, vector, vector))
        return 0

    cdef inline Epoch* now(self) noexcept nogil:
        return epoch_at(self.history, self.history.now)

    cdef int watch(self, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t j, k, step = 1 + count // SAMPLED, m = self.n_outputs
        cdef Py_ssize_t n_scores = self.n_priced * m if count else 0
        cdef double[SAMPLED] heap
        cdef Py_ssize_t[SAMPLED] chosen
        cdef Seen seen
        self.n_listed = self.n_priced = 0
        if n_scores == 0:
            return 0
        select(&self.scores[0], n_scores, step, heap, chosen, count // step, False)
        forget(&seen)
        for k in range(n_scores):
            if self.scores[k] > heap[0] and not is_repeat(&seen, self.scores[k]):
                j = self.listed[k // m]
                if self.read_in[j] != self.history.now and self.n_listed <= k // m:
                    self.listed[self.n_listed], self.read_in[j] = j, self.history.now
                    self.n_listed += 1
        return self.price_listed()

    cdef int advance(self, double count) except -1 nogil:
        cdef Py_ssize_t first, stop
        count += self.n_listed
        while self.n_listed < count and not self.is_complete():
            first, stop = self.next_chunk()
            self.visit(first, stop)
        return self.price_listed()

    cdef void visit(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        """List the columns of a chunk that are in doubt, or all if that is quicker."""
        cdef Py_ssize_t j, k, count = 0, cost = self.matrix.stray_cost
        cdef Py_ssize_t* listed = &self.listed[0] + self.n_listed
        cdef int* read_in = &self.read_in[0]
        cdef int now = self.history.now
        for j in range(first, stop):
            if read_in[j] != now:
                listed[count] = j  # kept or not without a branch, which would be a guess
                count += self.is_in_doubt(j, read_in[j])
        if cost > 1 and count * cost > stop - first:
            count = 0
            for j in range(first, stop):
                if read_in[j] != now:
                    listed[count] = j
                    count += 1
        for k in range(count):
            read_in[listed[k]] = now
        self.n_listed += count

    cdef inline bint is_in_doubt(self, Py_ssize_t column, int epoch) noexcept nogil:
        cdef Py_ssize_t j = column, _
        cdef double bound, norm = self.matrix.norms[column]
        cdef Epoch* then = epoch_at(self.history, epoch)
        cdef bint found = False
        if epoch < self.history.oldest or 0 < norm < TINY:
            return self.n_outputs > 1 or not self.is_member[column]
        if then.measured_in != self.history.now:
            self.history.measure(then)
        for _ in range(self.n_outputs):
            bound = then.scale * max(self.reaches[j], 0) + then.distance * norm
            if self.constraints.n_rows:
                bound += then.shift * self.constraints.norms[j]
            bound -= self.level * self.box.weights[j * self.box.step]
            found |= (not bound < 0) & (not self.is_member[j])
            j += self.n_variables
        return found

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
        cdef Py_ssize_t j, k, t, n = block.count, m = self.n_outputs
        cdef const Py_ssize_t* columns = &self.listed[block.first]
        cdef const double* norms = &self.matrix.norms[0]
        cdef double* scores = &self.scores[block.first * m + block.output]
        cdef double* low = block.products
        cdef double* high = block.products
        cdef double excess
        cdef Box box = self.box
        if self.constraints.n_rows:
            self.reduce(block)
        if self.lams.shape[0] > 1:
            low = <double*>memcpy(work, block.products, n * sizeof(double))
            high = <double*>memcpy(work + n, block.products, n * sizeof(double))
        for t in range(1, self.lams.shape[0]):
            simd.widen(n, block.products + t * block.step, low, high)
        for k in range(n):
            j = block.offset + columns[k]
            self.reaches[j] = excess = reach_of(box, j, low[k], high[k])
            excess -= self.level * box.weights[j * box.step]
            if self.is_member[j]:
                excess = -INFINITY
            if excess > 0:
                self.examine(block, k)
            scores[k * m] = excess / (norms[columns[k]] or 1)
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
        cdef double size, level = self.level * self.box.weights[j * self.box.step]
        cdef bint violates = False
        for t in range(self.lams.shape[0]):
            size = block.products[t * block.step + k]
            size = reach_of(self.box, j, size, size)
            size -= self.noises[t, 0] * self.matrix.norms[column]
            if self.constraints.n_rows:
                size -= self.noises[t, 1] * self.constraints.norms[j]
            if size * self.scales[t] > level:
                self.scales[t] = level / size
            if size > level * (1 + self.margin):
                violates, self.n_clear = True, min(self.n_clear, t)
        self.n_violators += violates

    cdef void extrapolate(self, Block block) noexcept nogil:
        """Score the variables by where their correlations are heading."""
        cdef Py_ssize_t j, k, column, last = self.lams.shape[0] - 1
        cdef const double* ends = block.products + last * block.step
        cdef double corr, unit = self.lams[last] / self.lams[0] if last else 1
        cdef Box box = self.box
        for k in range(block.count):
            column = self.listed[block.first + k]
            j, corr = block.offset + column, ends[k] + TREND * (ends[k] - block.products[k])
            corr = reach_of(box, j, corr, corr) - self.level * box.weights[j * box.step]
            self.outlooks[j] = unit * corr / (self.matrix.norms[column] or 1)
