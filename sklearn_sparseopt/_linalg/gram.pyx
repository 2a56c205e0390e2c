"""The rows of a Gram matrix, given whole or computed when first asked for."""
from scipy.linalg.cython_blas cimport dgemv

import numpy as np


cdef class Gram:
    @staticmethod
    def whole(matrix):
        cdef Gram gram = Gram()
        gram.size, gram.entries = len(matrix), matrix
        gram.diagonal = matrix.diagonal().copy()
        gram.is_missing = np.zeros(gram.size, dtype=np.uint8)
        return gram

    @staticmethod
    def lazy(columns, squares):
        """``columns @ columns.T``. Rows that are never used cost no memory either."""
        cdef Gram gram = Gram()
        gram.size, gram.columns, gram.diagonal = len(columns), columns, squares
        gram.entries = np.empty((gram.size, gram.size))
        gram.is_missing = np.ones(gram.size, dtype=np.uint8)
        return gram

    cdef const double* row(self, Py_ssize_t j) noexcept nogil:
        cdef double* row = <double*>&self.entries[j, 0]
        cdef int n, size = <int>self.size, step = 1
        cdef double one = 1, zero = 0
        if self.is_missing[j]:
            n = <int>self.columns.shape[1]
            dgemv(
                "T", &n, &size, &one, <double*>&self.columns[0, 0], &n,
                <double*>&self.columns[j, 0], &step, &zero, row, &step,
            )
            self.is_missing[j] = False
        return row
