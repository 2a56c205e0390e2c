"""The rows of a Gram matrix, given whole or computed when first asked for."""
cimport cython

from . cimport simd

import numpy as np


@cython.final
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
        cdef Py_ssize_t k
        if self.is_missing[j]:
            for k in range(self.size):
                row[k] = simd.dot(
                    self.columns.shape[1], &self.columns[j, 0], &self.columns[k, 0]
                )
            self.is_missing[j] = False
        return row
