"""What a loop without the GIL needs from Python: threads and signals."""
cimport cython
from cpython.exc cimport PyErr_CheckSignals

from .threads import hear_interruption, run_together, serial_blas

# In entries of a dense pass. Waking a thread costs about a third as much.
cdef double LEAST_PIECE = 300_000
cdef Py_ssize_t MOST_PIECES = 16


cdef int share_out(
    Piece piece, void* job, Py_ssize_t size, double cost, Py_ssize_t shortest
) except -1 nogil:
    """Run `piece` on ranges that cover ``range(size)``, on threads where that pays.

    The ranges do not depend on the number of threads, so neither does the rounding.
    """
    cdef Py_ssize_t count = <Py_ssize_t>min(cost / LEAST_PIECE, size // shortest)
    if count < 2:
        piece(job, 0, size)
        return 0
    with gil:
        pieces = Pieces()
        pieces.piece, pieces.job, pieces.size = piece, job, size
        pieces.count = min(count - count % 2, MOST_PIECES)
        try:
            run_together(pieces.work, min(pieces.count, serial_blas.thread_share()))
        finally:
            pieces.close()
    return 0


@cython.final
cdef class Pieces:
    cdef Piece piece
    cdef void* job
    cdef Py_ssize_t size, count, n_taken, n_running
    cdef cython.pymutex lock

    def work(self):
        cdef Py_ssize_t k
        with nogil:
            while True:
                with self.lock:
                    if self.n_taken >= self.count:
                        break
                    k = self.n_taken
                    self.n_taken += 1
                    self.n_running += 1
                self.piece(
                    self.job, self.size * k // self.count,
                    self.size * (k + 1) // self.count,
                )
                with self.lock:
                    self.n_running -= 1

    cdef void close(self) noexcept:
        """Start no more pieces, and wait for any that still use the caller's memory.

        There are some only if Ctrl-C cut short the wait in `run_together`.
        """
        cdef Py_ssize_t n_running
        with self.lock:
            self.n_taken, n_running = self.count, self.n_running
        while n_running:
            with nogil, self.lock:
                n_running = self.n_running


cdef int hear_signals() except -1 nogil:
    """Raise KeyboardInterrupt after Ctrl-C, on the main thread or on the pool's."""
    with gil:
        hear_interruption()
        return PyErr_CheckSignals()
