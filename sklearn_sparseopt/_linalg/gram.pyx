"""The rows of a Gram matrix, given whole or computed when first asked for."""
from scipy.linalg.cython_blas cimport dgemv

import numpy as np


cdef class Gram:
    @staticmethod
    def whole(matrix):
        cdef Gram gram = Gram()
        gram.hold(matrix, matrix.diagonal().copy())
        return gram

    @staticmethod
    def lazy(columns, squares):
        """``columns @ columns.T``. Rows that are never used cost no memory either."""
        cdef Gram gram = Gram()
        cdef unsigned char[::1] is_missing = np.ones(len(columns) + 1, dtype=np.uint8)
        gram.hold(np.empty((len(columns), len(columns))), squares)
        gram.columns, gram.is_missing = columns, &is_missing[0]
        gram.arrays += (is_missing,)
        return gram

    cdef int hold(
        self, const double[:, ::1] entries, const double[::1] diagonal
    ) except -1:
        self.size, self.arrays = entries.shape[0], (entries, diagonal)
        if self.size:
            self.entries, self.diagonal = &entries[0, 0], &diagonal[0]
        return 0

    cdef const double* row(self, Py_ssize_t j) noexcept nogil:
        cdef double* row = <double*>self.entries + j * self.size
        cdef int n, size = <int>self.size, step = 1
        cdef double one = 1, zero = 0
        if self.is_missing and self.is_missing[j]:
            n = <int>self.columns.shape[1]
            dgemv(
                "T", &n, &size, &one, <double*>&self.columns[0, 0], &n,
                <double*>&self.columns[j, 0], &step, &zero, row, &step,
            )
            self.is_missing[j] = False
        return row
