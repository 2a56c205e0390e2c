"""The search for what a working set lacks.

A pricer passes over the design in scattered chunks, so that any batch of them is a fair
sample. The dual points may change between batches; each window of them is an *epoch*. A
complete pass within one epoch has checked every column against the same points.
"""
from libc.math cimport INFINITY

from ..._linalg.parallel cimport hear_signals

from math import gcd

cdef double WORK_PER_CALL = 1e8  # between chances to hear Ctrl-C

cdef enum:
    MOST_CHUNKS = 256
    SHORTEST_ROW = 512  # of a chunk, if rows are what is contiguous


cdef class Pricer:
    """Reads `matrix` in chunks of at least `chunk` columns.

    A chunk is a range of columns or, if they form `n_units` groups, of those.

    A violation counts if it is above `margin` times the penalty, and above rounding
    error, which is `precision` times the lengths of the column and the dual point.
    """

    def __init__(
        self, Matrix matrix, double margin, double precision, int chunk,
        Py_ssize_t n_units=0,
    ):
        self.matrix, self.margin, self.precision = matrix, margin, precision
        self.scratch, self.for_choice = Scratch(), Scratch()
        self.size = n_units or matrix.n_features
        self.chunk = max(chunk, 1 + matrix.n_features // MOST_CHUNKS)
        if matrix.stray_cost > 1:
            self.chunk = max(self.chunk, SHORTEST_ROW)
        self.chunk = max(self.chunk * self.size // matrix.n_features, 1)
        self.n_chunks = (self.size + self.chunk - 1) // self.chunk
        # Steps in the golden ratio spread most evenly.
        self.stride = <Py_ssize_t>(0.618 * self.n_chunks)
        while gcd(self.stride, self.n_chunks) != 1:
            self.stride += 1

    def look_ahead(self, corr, norms, double lam):
        """Prepare `upcoming` for a path, from all reduced correlations at its start."""

    cdef double search(
        self, Window window, IndexList members, double batch, Py_ssize_t n_watched
    ) except -1 nogil:
        """Read until a batch of columns shows a violator, or all have been checked.

        About `n_watched` likely ones join the first batch. Returns the share of a pass
        that was made.
        """
        cdef double longest = max(WORK_PER_CALL / self.matrix.column_cost, 1)
        cdef double left = batch, work = 0
        self.window, self.members = window, members
        self.n_violators, self.n_clear = 0, window.count
        self.epoch_start = self.n_visited
        self.begin()
        self.watch(n_watched)
        while not ((self.n_violators and left <= 0) or self.is_complete()):
            left = left if left > 0 else batch
            self.advance(min(left, longest))
            work, left = work + min(left, longest), left - longest
            if work >= longest:
                work = hear_signals()
        self.n_read += self.n_priced
        self.n_passes = <double>self.n_visited / self.n_chunks
        return <double>(self.n_visited - self.epoch_start) / self.n_chunks

    cdef double share_priced(self) noexcept nogil:
        return <double>self.n_priced / self.matrix.n_features

    cdef int best(self, Py_ssize_t count, Choice* out) except -1 nogil:
        """Choose up to `count` inactive blocks of those read in this epoch."""
        raise NotImplementedError

    cdef int upcoming(
        self, Py_ssize_t count, IndexList members, double lam, Choice* out
    ) except -1 nogil:
        """As `best`, for the next window of strengths, which ends at `lam`."""
        out[0] = Choice(IndexList(NULL, 0), NULL)
        return 0

    cdef int all_others(self, IndexList members, Choice* out) except -1 nogil:
        """Choose every block that is not a member, without scores."""
        raise NotImplementedError

    cdef double limit(self, Py_ssize_t t) noexcept nogil:
        """After a complete pass, a factor at which dual point `t` violates nothing."""

    cdef double entry_strength(self, Py_ssize_t variable) noexcept nogil:
        """The strength below which a variable violates, or infinity if unknown."""
        return INFINITY

    cdef int begin(self) except -1 nogil:
        """Start an epoch."""
        raise NotImplementedError

    cdef int watch(self, Py_ssize_t count) except -1 nogil:
        """List about `count` columns that scored well in the last epoch."""
        raise NotImplementedError

    cdef int advance(self, double count) except -1 nogil:
        """Price about `count` more columns, or fewer if the pass ends."""
        raise NotImplementedError

    cdef bint is_complete(self) noexcept nogil:
        return self.n_visited - self.epoch_start == self.n_chunks

    cdef (Py_ssize_t, Py_ssize_t) next_chunk(self) noexcept nogil:
        """Move on, and return the first unit to read and the one after the last."""
        cdef Py_ssize_t first = self.n_visited * self.stride % self.n_chunks
        self.n_visited += 1
        return first * self.chunk, min((first + 1) * self.chunk, self.size)
