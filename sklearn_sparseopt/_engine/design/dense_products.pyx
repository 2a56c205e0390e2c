"""One pass over a dense matrix for several vectors, such as a path's residuals.

The quick ways subtract the means after the product, so they suit only columns whose
means do not dwarf their spread.
"""
from cython cimport floating

from ..._linalg.blas cimport View, by_rows, multiply, transposed
from ..._linalg.simd.loops cimport simd

cdef enum:
    CACHED_ROWS = 1024  # of a dozen vectors
    TILE_ROWS = 128
    TILE_COLUMNS = 64
    SHORTEST_RUN = 16  # fewer neighbours than this are copied into a tile


cdef bint takes_dozens(const Dense* X) noexcept nogil:
    return X.row_step == 1 and simd.has_many_registers


cdef void read_by_dozens(const Dense* X, Reading job) noexcept nogil:
    cdef Py_ssize_t i, t, n, first = 0
    cdef double[CACHED_ROWS * DOZEN] packed
    cdef Reading part = job
    while part.n_vectors > 0:
        n = min(CACHED_ROWS, X.height - first)
        for t in range(DOZEN):
            for i in range(n):
                packed[i * DOZEN + t] = (
                    part.vectors[t * job.vector_step + first + i]
                    if t < part.n_vectors else 0
                )
        add_dozen(X, part, packed, first, n)
        first += n
        if first == X.height:
            first, part.n_vectors = 0, part.n_vectors - DOZEN
            part.vectors += DOZEN * job.vector_step
            part.out += DOZEN * job.out_step
    subtract_means(X, job)


cdef void add_dozen(
    const Dense* X, Reading job, const double* packed, Py_ssize_t first, Py_ssize_t n
) noexcept nogil:
    """Add the terms of `n` rows to the products. The first rows overwrite them."""
    cdef Py_ssize_t c, k, t, last = job.count - 1
    cdef const double* x = <const double*>X.data + first
    cdef const double* columns[8]
    cdef double[4 * DOZEN] sums
    cdef double* out
    for k in range(0, job.count, 4):
        for c in range(8):  # a short block repeats its last column
            columns[c] = x + job.columns[min(k + c, last)] * X.column_step
        simd.dozen_dots(n, columns, &columns[4], packed, sums)
        for t in range(min(DOZEN, job.n_vectors)):
            out = job.out + t * job.out_step + k
            for c in range(min(4, job.count - k)):
                out[c] = sums[c * DOZEN + t] + (out[c] if first else 0)


cdef void subtract_means(const Dense* X, Reading job) noexcept nogil:
    cdef Py_ssize_t i, k, t
    cdef double total
    cdef double* out
    for t in range(job.n_vectors if X.origin >= 0 else 0):
        total, out = 0, job.out + t * job.out_step
        for i in range(X.height):
            total += job.vectors[t * job.vector_step + i]
        for k in range(job.count):
            out[k] -= total * X.means[job.columns[k]]


cdef void read_by_blas(const Dense* X, Reading job, bint in_place) noexcept nogil:
    """Long runs of neighbours are multiplied where they lie, if `in_place`."""
    cdef Py_ssize_t length, first = 0
    cdef Reading part = job
    cdef View block = View(NULL, X.height, 0, X.row_step, X.column_step)
    while first < job.count:
        part.columns, part.out = job.columns + first, job.out + first
        length = run_length(part.columns, job.count - first) if in_place else 0
        part.count = length
        if length >= SHORTEST_RUN:
            block.data = <double*>X.data + part.columns[0] * X.column_step
            block.n_columns = length
            multiply(vectors_of(part, 0, X.height), block, products_of(part), False)
            subtract_means(X, part)
        else:
            part.count = min(TILE_COLUMNS, job.count - first)
            if X.is_double:
                read_by_tiles(<const double*>X.data, X, part)
            else:
                read_by_tiles(<const float*>X.data, X, part)
        first += part.count


cdef Py_ssize_t run_length(const Py_ssize_t* columns, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t length = 1
    while length < count and columns[length] == columns[0] + length:
        length += 1
    return length


cdef inline View vectors_of(Reading job, Py_ssize_t first, Py_ssize_t n) noexcept nogil:
    return by_rows(job.vectors + first, job.n_vectors, n, job.vector_step)


cdef inline View products_of(Reading job) noexcept nogil:
    return by_rows(job.out, job.n_vectors, job.count, job.out_step)


cdef void read_by_tiles(const floating* x, const Dense* X, Reading job) noexcept nogil:
    """Centre a few columns in double precision, some rows at a time."""
    cdef Py_ssize_t i, j, k, n, first
    cdef double[TILE_ROWS * TILE_COLUMNS] tile
    cdef View view
    first = 0
    while first < X.height:
        n = min(TILE_ROWS, X.height - first)
        if X.row_step == 1:
            view = transposed(by_rows(tile, job.count, n, n))
            for k in range(job.count):
                j = job.columns[k]
                for i in range(n):
                    tile[k * n + i] = x[j * X.column_step + first + i] - X.means[j]
        else:
            view = by_rows(tile, n, job.count, job.count)
            for i in range(n):
                for k in range(job.count):
                    j = job.columns[k]
                    tile[i * job.count + k] = (
                        x[(first + i) * X.row_step + j] - X.means[j]
                    )
        multiply(vectors_of(job, first, n), view, products_of(job), first > 0)
        first += TILE_ROWS
