"""The design of a chain penalty's atoms: a column for each signed interval."""
cimport cython
from libc.string cimport memset

from ..._linalg.simd.loops cimport simd
from .matrix cimport Matrix

cdef enum:
    BATCH = 64  # columns that are summed in one call


@cython.final
cdef class IntervalSums(Matrix):
    """Sums of the columns of `source`, which can only be gathered."""

    cdef Matrix source

    def __init__(self, Matrix source):
        self.source, self.n_samples = source, source.n_samples
        self.n_features = 2 * (source.n_features + 1) ** 2

    cdef int gather(
        self, const Py_ssize_t* columns, Py_ssize_t count, double* out
    ) except -1 nogil:
        """Go from each end of an interval to the next, to read every column once."""
        cdef Py_ssize_t k, stop, first = 0, n = self.n_samples
        cdef Py_ssize_t size = self.source.n_features
        cdef double* total = self.scratch.get(n)
        cdef bint is_summed
        cdef Interval run
        memset(out, 0, count * n * sizeof(double))
        for k in range(count):
            if columns[k] == INTERCEPT:
                self.source.gather(&size, 1, out + k * n)
        while first < size:
            stop, is_summed = next_end(columns, count, first, size), False
            for k in range(count):
                run = interval_of(columns[k], size)
                if run.start <= first < run.stop:
                    if not is_summed:
                        is_summed = self.sum(first, stop, total)
                    simd.axpy(n, run.sign, total, out + k * n)
            first = stop
        return 0

    cdef bint sum(self, Py_ssize_t first, Py_ssize_t stop, double* out) except -1 nogil:
        cdef Py_ssize_t k, count
        cdef Py_ssize_t[BATCH] columns
        cdef double[BATCH] ones
        memset(out, 0, self.n_samples * sizeof(double))
        while first < stop:
            count = min(BATCH, stop - first)
            for k in range(count):
                columns[k], ones[k] = first + k, 1
            self.source.add(columns, ones, count, out)
            first += count
        return True


cdef Py_ssize_t next_end(
    const Py_ssize_t* numbers, Py_ssize_t count, Py_ssize_t after, Py_ssize_t size
) noexcept nogil:
    cdef Py_ssize_t k, end = size
    cdef Interval run
    for k in range(count):
        run = interval_of(numbers[k], size)
        if run.stop > after:
            end = min(end, run.start if run.start > after else run.stop)
    return end
