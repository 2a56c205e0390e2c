"""The search for what a working set lacks.

A scout circles over the design in scattered chunks, so that any stretch of its way is a
fair sample. The residual may change between stretches; each residual is an *epoch*. A
full circle within one epoch has checked every column against one residual.
"""
from libc.math cimport INFINITY

from .roster cimport Roster

from math import gcd

cdef enum:
    MOST_CHUNKS = 256
    SHORTEST_ROW = 512  # of a chunk, if rows are what is contiguous


cdef class Scout:
    """Serves `roster` at the strength `lam`, in chunks of at least `chunk` columns."""

    def __init__(self, Roster roster, double lam, Py_ssize_t chunk):
        self.roster, self.lam, self.size = roster, lam, roster.shelf.n_features
        self.chunk = max(chunk, 1 + self.size // MOST_CHUNKS)
        if roster.shelf.stray_cost > 1:
            self.chunk = max(self.chunk, SHORTEST_ROW)
        self.n_chunks = (self.size + self.chunk - 1) // self.chunk
        # Steps in the golden ratio spread most evenly.
        self.stride = <Py_ssize_t>(0.618 * self.n_chunks)
        while gcd(self.stride, self.n_chunks) != 1:
            self.stride += 1

    cdef Py_ssize_t circles(self) noexcept nogil:
        """How many circles over the design were begun."""
        return (self.n_visited + self.n_chunks - 1) // self.n_chunks

    cdef bint has_checked_all(self) noexcept nogil:
        return self.n_visited - self.epoch_start == self.n_chunks

    cdef (Py_ssize_t, Py_ssize_t) next_chunk(self) noexcept nogil:
        """Move on, and return the first column to read and the one after the last."""
        cdef Py_ssize_t first = self.n_visited * self.stride % self.n_chunks
        self.n_visited += 1
        return first * self.chunk, min((first + 1) * self.chunk, self.size)

    cdef int begin(self, Py_ssize_t n_watched) except -1 nogil:
        """Start an epoch, in which about `n_watched` likely columns are read first."""
        self.n_judged, self.n_violators, self.epoch_start = 0, 0, self.n_visited
        return 0

    cdef int advance(self, double count) except -1 nogil:
        """Read and score about `count` more columns, or fewer if the circle closes."""
        raise NotImplementedError

    cdef Py_ssize_t best(
        self, Py_ssize_t count, Py_ssize_t* newcomers, double* scores
    ) noexcept nogil:
        """List up to `count` outsiders of this epoch, the highest score first."""
        return 0

    cdef double entry_level(self, Py_ssize_t newcomer) noexcept nogil:
        """The strength below which a newcomer violates, or infinity if unknown."""
        return INFINITY

    cdef object estimates(self):
        """After a full circle, all products with the residual, for a certificate."""
        raise NotImplementedError
