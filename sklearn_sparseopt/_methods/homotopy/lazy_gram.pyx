"""A Gram matrix whose rows are computed when they are first asked for.

The path needs only the rows of columns that enter it. On wide data those are a small
share of a working set.
"""
cimport cython
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemv

from ..._linalg.blas cimport by_rows, multiply, transposed
from ..._linalg.gram cimport Gram
from ..._linalg.scratch cimport Scratch


@cython.final
cdef class LazyGram(Gram):
    """``columns @ columns.T``, whose diagonal is `squares`.

    The rows listed in `first` are computed at once, in one matrix product. Rows are
    stored in order of arrival, so memory is touched only for those in use.
    """

    cdef const double[:, ::1] columns
    cdef Scratch memory
    cdef double** rows  # for each column; NULL until its row is computed
    cdef double* vacant  # where the next row goes

    def __init__(self, columns, const double[::1] squares, first):
        cdef const double[:, ::1] chosen = columns[first]
        cdef const Py_ssize_t[::1] places = first
        cdef Py_ssize_t k, count = places.shape[0], n = chosen.shape[1]
        self.columns, self.size, self.memory = columns, len(columns), Scratch()
        self.arrays, self.diagonal = squares, &squares[0]
        self.rows = self.memory.table(self.size, self.size)
        self.vacant = self.rows[0]
        memset(self.rows, 0, self.size * sizeof(double*))
        if count == 0:
            return
        with nogil:
            multiply(
                by_rows(&chosen[0, 0], count, n, n),
                transposed(by_rows(&self.columns[0, 0], self.size, n, n)),
                by_rows(self.vacant, count, self.size, self.size),
                False,
            )
            for k in range(count):
                self.claim(places[k])

    cdef inline double* claim(self, Py_ssize_t j) noexcept nogil:
        """Give the next vacant row to column `j`."""
        self.rows[j] = self.vacant
        self.vacant += self.size
        return self.rows[j]

    cdef const double* row(self, Py_ssize_t j) noexcept nogil:
        cdef int n = <int>self.columns.shape[1], size = <int>self.size, step = 1
        cdef double one = 1, zero = 0
        if self.rows[j] == NULL:
            dgemv(
                "T", &n, &size, &one, <double*>&self.columns[0, 0], &n,
                <double*>&self.columns[j, 0], &step, &zero, self.claim(j), &step,
            )
        return self.rows[j]
