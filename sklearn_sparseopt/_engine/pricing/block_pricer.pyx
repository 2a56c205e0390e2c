"""Which blocks must be read next, and what the readings so far prove.

A block is a column or a group. Each keeps its *reach*: how hard the dual points of its
last reading pulled on it. It violates optimality if that is above its threshold. With
`history`, an old reach bounds the present one, so only blocks in doubt are read again.

The outputs of a model, such as its classes, share their columns. A *unit* is a set of
columns that are read together, and has a block for each output. A subclass says what
the units are, and scores their blocks.
"""
from libc.string cimport memset

from ..design.matrix cimport Matrix, Reading
from .history cimport epoch_at
from .ranking cimport Seen, forget, is_repeat, rank, select

cdef double HISTORY_SHARE = 1.0 / 32  # of the design's memory, for old dual points

cdef enum:
    SHORTEST_CHUNK = 16  # columns
    SAMPLED = 32  # scores that place the bar for the watch list
    MOST_PRODUCTS = 1 << 17  # that are held at a time
    SHORTEST_READING = 1024  # columns, unless fewer are listed


cdef inline bint may_violate(
    Blocks blocks, Py_ssize_t b, const Epoch* then, double norm
) noexcept nogil:
    cdef double bound = then.scale * max(blocks.reaches[b], 0) + then.distance * norm
    if blocks.row_norms:
        bound += then.shift * blocks.row_norms[b]
    return ((not bound < threshold(blocks, b)) | is_tiny(norm)) & (
        not blocks.is_member[b]
    )


cdef class BlockPricer(Pricer):
    """A subclass calls `lay_out`, and fills in the weights and norms of `blocks`."""

    def __init__(
        self, Matrix matrix, Py_ssize_t n_outputs, Constraints constraints,
        double margin, double precision, Py_ssize_t n_units,
    ):
        super().__init__(matrix, margin, precision, SHORTEST_CHUNK, n_units)
        self.constraints, self.n_outputs = constraints, n_outputs
        self.by_block, self.flags = Scratch(), Scratch()
        self.history = History(
            matrix.n_samples, n_outputs, constraints.n_rows, precision,
            <Py_ssize_t>(HISTORY_SHARE * matrix.n_features * matrix.column_cost),
        )

    cdef int lay_out(self, Py_ssize_t n_shared, Py_ssize_t n_each) except -1:
        cdef Py_ssize_t total = n_shared * n_each
        cdef double** rows = self.by_block.table(3, total)
        self.n_shared, self.n_each = n_shared, n_each
        self.blocks.reaches, self.scores = rows[0], rows[1]
        self.listed = <Py_ssize_t*>rows[2]
        self.read_in = <int*>self.flags.zeros((4 * self.size + total) // 8 + 1)
        self.blocks.is_member = <unsigned char*>(self.read_in + self.size)
        return 0

    # What a subclass supplies

    cdef int price(self, Py_ssize_t first, Py_ssize_t count) except -1 nogil:
        """`read` some listed units, and write their blocks' reaches and scores.

        Count the violators, and hold `scales` and `n_clear` to them.
        """
        raise NotImplementedError

    cdef const double* forecast(self, IndexList members, double lam) except NULL nogil:
        """Each block's expected score at a lower strength; minus infinity if none."""
        with gil:
            raise NotImplementedError

    cdef void mark_members(self, IndexList members) noexcept nogil:
        """Set `is_member` for the blocks of these variables."""

    cdef int list_variables(self, IndexList blocks, IndexList* out) except -1 nogil:
        raise NotImplementedError

    # The results

    cdef int best(self, Py_ssize_t count, Choice* out) except -1 nogil:
        cdef Py_ssize_t k, m = self.n_shared
        self.choose_highest(self.scores, self.n_scored * m, count, out)
        cdef Py_ssize_t* places = <Py_ssize_t*>out.variables.items
        for k in range(out.variables.count):
            places[k] = places[k] % m * self.n_each + self.listed[places[k] // m]
        return self.list_variables(out.variables, &out.variables)

    cdef int upcoming(
        self, Py_ssize_t count, IndexList members, double lam, Choice* out
    ) except -1 nogil:
        cdef const double* scores = self.forecast(members, lam)
        self.choose_highest(scores, self.n_shared * self.n_each, count, out)
        return self.list_variables(out.variables, &out.variables)

    cdef int all_others(self, IndexList members, Choice* out) except -1 nogil:
        cdef Py_ssize_t b, count = 0, total = self.n_shared * self.n_each
        cdef Py_ssize_t* others = self.for_choice.indices(total)
        self.note_members(members)
        for b in range(total):
            others[count] = b
            count += not self.blocks.is_member[b]
        out.scores = NULL
        return self.list_variables(IndexList(others, count), &out.variables)

    cdef void note_members(self, IndexList members) noexcept nogil:
        memset(self.blocks.is_member, False, self.n_shared * self.n_each)
        self.mark_members(members)

    cdef int choose_highest(
        self, const double* scores, Py_ssize_t size, Py_ssize_t count, Choice* out
    ) except -1 nogil:
        """Write the positions of the highest `scores` where the variables will go."""
        count = min(count, size)
        cdef double* highest = self.for_choice.get(2 * count)
        cdef Py_ssize_t* places = <Py_ssize_t*>(highest + count)
        count = rank(scores, size, highest, places, count, self.skips_repeats)
        out[0] = Choice(IndexList(places, count), highest)
        return 0

    cdef double limit(self, Py_ssize_t t) noexcept nogil:
        return self.scales[t] if t < self.n_clear else 0

    # An epoch

    cdef int begin(self) except -1 nogil:
        cdef Py_ssize_t t
        self.history.append(self.window)
        self.history.write_roundoffs(self.roundoffs, self.row_roundoffs)
        self.blocks.level = self.window.lams[0] * self.l1_ratio
        self.note_members(self.members)
        for t in range(self.window.count):
            self.scales[t] = 1
        return 0

    cdef Epoch* now(self) noexcept nogil:
        return epoch_at(self.history, self.history.now)

    cdef double in_units(self, double n_columns) noexcept nogil:
        return n_columns * self.size / self.matrix.n_features

    cdef int watch(self, Py_ssize_t count) except -1 nogil:
        count = <Py_ssize_t>self.in_units(count)
        cdef int now = self.history.now
        cdef const double* scores = self.scores
        cdef Py_ssize_t j, k, place, step = 1 + count // SAMPLED, m = self.n_shared
        cdef Py_ssize_t n_scores = self.n_scored * m if count else 0
        cdef double[SAMPLED] heap
        cdef Py_ssize_t[SAMPLED] chosen
        cdef Seen seen
        self.n_listed = self.n_scored = self.n_priced = 0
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
        cdef Py_ssize_t first, stop, n_vectors = self.window.count * self.n_outputs
        cdef double most = max(MOST_PRODUCTS // n_vectors, <int>SHORTEST_READING)
        cdef Py_ssize_t length = <Py_ssize_t>max(self.in_units(most), 1)
        count = self.in_units(count) + self.n_listed
        while self.n_listed < count and not self.is_complete():
            first, stop = self.next_chunk()
            self.visit(first, stop)
        while self.n_scored < self.n_listed:
            length = min(length, self.n_listed - self.n_scored)
            self.price(self.n_scored, length)
            self.n_scored += length
        return 0

    cdef double* read(self, IndexList columns, Py_ssize_t n_spare) except NULL nogil:
        """The columns' products, a row for each strength and output; and spare rows."""
        cdef Py_ssize_t n_vectors = self.window.count * self.n_outputs
        cdef double* products = self.scratch.get((n_vectors + n_spare) * columns.count)
        self.matrix.read(Reading(
            columns.items, columns.count, self.now().thetas, n_vectors,
            self.matrix.n_samples, products, columns.count,
        ))
        self.n_priced += columns.count
        return products

    cdef void visit(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        """List the units of a chunk that are in doubt, or all if that is quicker."""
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
        cdef Py_ssize_t b, j, count = 0, stride = self.n_each
        cdef Py_ssize_t total = stride * self.n_shared
        cdef const int* read_in = self.read_in
        cdef int now = self.history.now, oldest = self.history.oldest
        cdef Blocks blocks = self.blocks
        cdef int epoch = now
        cdef Epoch then  # a copy, which stays in registers while neighbours share it
        cdef bint is_in_doubt
        then.scale = then.distance = then.shift = 0
        for j in range(first, stop):
            if read_in[j] == now:
                continue
            if read_in[j] < oldest:
                is_in_doubt = total > stride or not blocks.is_member[j]
            else:
                if read_in[j] != epoch:
                    epoch = read_in[j]
                    if epoch_at(self.history, epoch).measured_in != now:
                        self.history.measure(epoch_at(self.history, epoch))
                    then = epoch_at(self.history, epoch)[0]
                is_in_doubt = may_violate(blocks, j, &then, blocks.norms[j])
                b = j + stride
                while b < total:
                    is_in_doubt |= may_violate(blocks, b, &then, blocks.norms[j])
                    b += stride
            listed[count] = j  # kept or not without a branch, which would be a guess
            count += is_in_doubt
        return count
