"""One pass over a dense matrix for several vectors, such as a path's residuals.

The quickest ways take float64 where it lies, and subtract the means after the product.
So they suit only columns whose means do not dwarf their spread. The other ways convert
and centre each entry, once for all vectors.
"""
from libc.limits cimport INT_MAX
from libc.string cimport memcpy, memset

from ..._linalg.blas cimport View, by_rows, multiply, transposed
from ..._linalg.simd.loops cimport simd
from .dense_passes cimport address

cdef enum:
    CACHED_ROWS = 1024  # of a dozen vectors
    CENTRED_ROWS = 768  # of four columns, which stay in the first cache as float64
    STREAMED_ROWS = 16  # that are read side by side, if rows are what is contiguous
    PANEL = 1024  # columns whose sums for a dozen vectors stay in cache
    TILE_ROWS = 128
    TILE_COLUMNS = 64
    SHORTEST_RUN = 16  # fewer neighbours than this are copied into a tile


cdef void read_several(
    const Dense* X, Reading job, bint has_small_means
) noexcept nogil:
    cdef bint is_in_place = X.is_double and has_small_means
    if X.row_step != 1 or not simd.has_many_registers:
        read_by_runs(X, job, is_in_place and suits_blas(X, job.count))
    elif is_in_place:
        read_by_dozens(X, job)
    else:
        read_centred_columns(X, job)


cdef inline bint suits_blas(const Dense* X, Py_ssize_t n_columns) noexcept nogil:
    """BLAS takes no reversed or overlapping views."""
    if X.row_step == 1:
        return X.height <= X.column_step <= INT_MAX
    return n_columns <= X.row_step <= INT_MAX


cdef inline void pack_dozen(
    Reading job, Py_ssize_t first, Py_ssize_t n, double* packed
) noexcept nogil:
    """Interleave `n` rows of the first dozen vectors. Zeros stand for missing ones."""
    cdef Py_ssize_t i, t
    for t in range(DOZEN):
        for i in range(n):
            packed[i * DOZEN + t] = (
                job.vectors[t * job.vector_step + first + i] if t < job.n_vectors else 0
            )


cdef void read_by_dozens(const Dense* X, Reading job) noexcept nogil:
    cdef Py_ssize_t n, first = 0
    cdef double[CACHED_ROWS * DOZEN] packed
    cdef Reading part = job
    while part.n_vectors > 0:
        n = min(CACHED_ROWS, X.height - first)
        pack_dozen(part, first, n, packed)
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


cdef void read_centred_columns(const Dense* X, Reading job) noexcept nogil:
    """Copy a stretch of four contiguous columns as float64, and multiply the copy."""
    cdef Py_ssize_t c, j, k, n, first = 0, last = job.count - 1
    cdef const void* columns[8]  # the later four are only fetched
    cdef double[8] means
    cdef double[4 * CENTRED_ROWS] centred
    while first < X.height:
        n = min(CENTRED_ROWS, X.height - first)
        for k in range(0, job.count, 4):
            for c in range(8):  # a short block repeats its last column
                j = job.columns[min(k + c, last)]
                columns[c], means[c] = address(X, first, j), X.means[j]
            X.loops.centre_columns(n, columns, &columns[4], means, centred)
            add_four(job, k, centred, first, n)
        first += n


cdef inline void add_four(
    Reading job, Py_ssize_t k, const double* centred, Py_ssize_t first, Py_ssize_t n
) noexcept nogil:
    """Add `n` rows to the products from the `k`-th on. Row 0 starts them."""
    cdef Py_ssize_t c, t, v, last = job.n_vectors - 1
    cdef const double* columns[4]
    cdef const double* vectors[3]
    cdef double[12] sums
    cdef double* out
    for c in range(4):
        columns[c] = centred + c * n
    for t in range(0, job.n_vectors, 3):
        for v in range(3):
            vectors[v] = job.vectors + min(t + v, last) * job.vector_step + first
        simd.cross_dots(n, columns, vectors, sums)
        for v in range(min(3, job.n_vectors - t)):
            out = job.out + (t + v) * job.out_step + k
            for c in range(min(4, job.count - k)):
                out[c] = sums[4 * v + c] + (out[c] if first else 0)


cdef void read_by_runs(const Dense* X, Reading job, bint by_blas) noexcept nogil:
    """Long runs of neighbours are multiplied where they lie, and others in tiles."""
    cdef Py_ssize_t first = 0
    cdef Reading part = job
    cdef View block = View(NULL, X.height, 0, X.row_step, X.column_step)
    while first < job.count:
        part.columns, part.out = job.columns + first, job.out + first
        part.count = 0
        if by_blas:
            part.count = run_length(part.columns, job.count - first)
        elif simd.has_many_registers:
            part.count = run_length(part.columns, min(PANEL, job.count - first))
        if part.count < SHORTEST_RUN:
            part.count = min(TILE_COLUMNS, job.count - first)
            read_by_tiles(X, part)
        elif by_blas:
            block.data = <double*>address(X, 0, part.columns[0])
            block.n_columns = part.count
            multiply(vectors_of(part, 0, X.height), block, products_of(part), False)
            subtract_means(X, part)
        else:
            read_panel(X, part)
        first += part.count


cdef void read_panel(const Dense* X, Reading job) noexcept nogil:
    """Read up to `PANEL` neighbouring columns, a few contiguous rows at a time."""
    cdef Py_ssize_t n, t, first, j = job.columns[0]
    cdef Py_ssize_t step = job.count + 8  # rows 2**k bytes apart evict each other
    cdef double[STREAMED_ROWS * DOZEN] packed
    cdef double[(PANEL + 8) * DOZEN] sums
    while job.n_vectors > 0:
        memset(sums, 0, DOZEN * step * sizeof(double))
        first = 0
        while first < X.height:
            n = min(STREAMED_ROWS, X.height - first)
            pack_dozen(job, first, n, packed)
            X.loops.row_dozens(
                job.count, address(X, first, j), X.row_step, n, X.means + j, packed,
                sums, step,
            )
            first += n
        for t in range(min(DOZEN, job.n_vectors)):
            memcpy(
                job.out + t * job.out_step, &sums[t * step], job.count * sizeof(double)
            )
        job.n_vectors -= DOZEN
        job.vectors += DOZEN * job.vector_step
        job.out += DOZEN * job.out_step


cdef Py_ssize_t run_length(const Py_ssize_t* columns, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t length = 1
    while length < count and columns[length] == columns[0] + length:
        length += 1
    return length


cdef inline View vectors_of(Reading job, Py_ssize_t first, Py_ssize_t n) noexcept nogil:
    return by_rows(job.vectors + first, job.n_vectors, n, job.vector_step)


cdef inline View products_of(Reading job) noexcept nogil:
    return by_rows(job.out, job.n_vectors, job.count, job.out_step)


cdef void read_by_tiles(const Dense* X, Reading job) noexcept nogil:
    """Centre a few columns in double precision, some rows at a time."""
    cdef Py_ssize_t i, k, n, first = 0, width = job.count
    cdef double[TILE_ROWS * TILE_COLUMNS] tile
    cdef double[TILE_COLUMNS] means
    cdef View view
    for k in range(width):
        means[k] = X.means[job.columns[k]]
    while first < X.height:
        n = min(TILE_ROWS, X.height - first)
        if X.row_step == 1:
            view = transposed(by_rows(tile, width, n, n))
            for k in range(width):
                X.loops.centre_column(
                    n, address(X, first, job.columns[k]), 1, NULL, means[k], NULL,
                    &tile[k * n],
                )
        else:
            view = by_rows(tile, n, width, width)
            for i in range(n):
                X.loops.centre_row(
                    width, address(X, first + i, 0), job.columns, means, 1,
                    &tile[i * width],
                )
        multiply(vectors_of(job, first, n), view, products_of(job), first > 0)
        first += TILE_ROWS
