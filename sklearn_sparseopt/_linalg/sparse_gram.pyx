"""``M' diag(weights) M`` for a sparse ``M``, under weights that keep changing."""
cimport cython

import numpy as np


@cython.final
cdef class SparseGram:
    """Of a CSR matrix with sorted indices.

    `starts` and `rows` give the pattern of the upper triangle, by columns. Each column
    ends with its diagonal entry, and its other entries come in no order.
    """

    cdef readonly object starts, rows
    cdef const Py_ssize_t[::1] row_starts, row_columns, column_starts, column_rows
    cdef const double[::1] by_rows, by_columns

    def __init__(self, matrix):
        columns = matrix.tocsc()
        self.by_rows, self.by_columns = matrix.data, columns.data
        self.row_starts, self.row_columns, self.column_starts, self.column_rows = (
            part.astype(np.intp)
            for part in (matrix.indptr, matrix.indices, columns.indptr, columns.indices)
        )
        self.starts = np.zeros(matrix.shape[1] + 1, np.intp)
        self.trace(self.starts, np.empty(0, np.intp))
        self.rows = np.empty(self.starts[matrix.shape[1]], np.intp)
        self.trace(self.starts, self.rows)

    cdef int trace(self, Py_ssize_t[::1] starts, Py_ssize_t[::1] rows) except -1:
        """Count the pattern's entries, and list them if `rows` has room."""
        cdef Py_ssize_t a, b, i, j, row, count = 0, size = starts.shape[0] - 1
        cdef Py_ssize_t[::1] last_seen = np.full(size, -1, np.intp)
        cdef bint lists = rows.shape[0] > 0
        with nogil:
            for j in range(size):
                for a in range(self.column_starts[j], self.column_starts[j + 1]):
                    row = self.column_rows[a]
                    for b in range(self.row_starts[row], self.row_starts[row + 1]):
                        i = self.row_columns[b]
                        if i >= j:
                            break
                        if last_seen[i] != j and lists:
                            rows[count] = i
                        count, last_seen[i] = count + (last_seen[i] != j), j
                if lists:
                    rows[count] = j
                starts[j + 1] = count = count + 1
        return 0

    def values(self, const double[::1] weights):
        """The entries of that pattern. Rows without weight cost little."""
        cdef const Py_ssize_t[::1] starts = self.starts, rows = self.rows
        cdef Py_ssize_t a, b, j, row
        cdef double factor
        result = np.empty(rows.shape[0])
        cdef double[::1] out = result, sums = np.zeros(starts.shape[0])
        with nogil:
            for j in range(starts.shape[0] - 1):
                for a in range(self.column_starts[j], self.column_starts[j + 1]):
                    row = self.column_rows[a]
                    factor = weights[row] * self.by_columns[a]
                    if factor == 0:
                        continue
                    for b in range(self.row_starts[row], self.row_starts[row + 1]):
                        if self.row_columns[b] > j:
                            break
                        sums[self.row_columns[b]] += factor * self.by_rows[b]
                for a in range(starts[j], starts[j + 1]):
                    out[a], sums[rows[a]] = sums[rows[a]], 0
        return result
