"""One pass over a dense matrix for several vectors, such as a path's residuals."""
import numpy as np


cdef extern from "products.h" nogil:
    bint so_products_are_quick()
    void so_dozen_dots(
        Py_ssize_t n, const double** x, Py_ssize_t ahead, const double* vectors,
        double* sums,
    )

cdef enum:
    DOZEN = 12
    CACHED_ROWS = 2048  # of the vectors

# The most vectors for which this beats BLAS on this processor.
MOST_VECTORS = DOZEN if so_products_are_quick() else 0


def multiply(const double[:, :] vectors, const double[:, :] X, double[:, :] out):
    """Write ``vectors @ X`` to `out`, for up to a dozen and for contiguous columns."""
    cdef Py_ssize_t i, k, first = 0, n = X.shape[0]
    cdef double[:, ::1] packed = np.zeros((min(n, CACHED_ROWS), DOZEN))
    if vectors.shape[0] > DOZEN or (n > 1 and X.strides[0] != sizeof(double)):
        raise ValueError("There are too many vectors, or the columns have gaps.")
    with nogil:
        while first < n:
            for k in range(vectors.shape[0]):
                for i in range(min(CACHED_ROWS, n - first)):
                    packed[i, k] = vectors[k, first + i]
            add_rows(&packed[0, 0], X, first, min(CACHED_ROWS, n - first), out)
            first += CACHED_ROWS


cdef void add_rows(
    const double* packed, const double[:, :] X, Py_ssize_t first, Py_ssize_t n,
    double[:, :] out,
) noexcept nogil:
    """Add the terms of `n` rows to `out`. The first rows overwrite it."""
    cdef Py_ssize_t c, j, k, width, size = X.shape[1]
    cdef const double* columns[4]
    cdef double[4 * DOZEN] sums
    for j in range(0, size, 4):
        width = min(4, size - j)
        for c in range(4):  # a short block repeats its last column
            columns[c] = &X[first, j + min(c, width - 1)]
        so_dozen_dots(n, columns, 4 * X.strides[1], packed, sums)
        for k in range(out.shape[0]):
            for c in range(width):
                out[k, j + c] = sums[c * DOZEN + k] + (out[k, j + c] if first else 0)
