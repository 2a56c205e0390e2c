"""A dense array as a design, of floats or integers and in either memory order."""
cimport cython
from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dsyrk

from ..._linalg.parallel cimport share_out
from ..._linalg.scratch cimport Scratch
from ..._linalg.simd.loops cimport FLOAT64, simd
from .dense_passes cimport (
    Dense,
    add_columns,
    centre_rows,
    gather_rows,
    is_constant,
    read_one,
)
from .dense_products cimport DOZEN, read_several
from .matrix cimport COLUMN_OVERHEAD, Matrix, Reading

import numpy as np

from ..._linalg.simd.loops import DTYPES

cdef enum:
    SHORTEST_ROW = 256  # of a thread's piece, if rows are what is contiguous
    TILE_ENTRIES = 1 << 14  # that are copied at a time for a Gram matrix
    FEWEST_TILE_ROWS = 256

cdef dict KINDS = {dtype: kind for kind, dtype in enumerate(DTYPES)}
cdef double NEW = -1, LISTED = -2  # the norm of a column that has not been read

cdef struct Job:
    Dense* X
    Reading reading
    bint has_small_means

cdef struct GramJob:
    Dense X
    const Py_ssize_t* columns
    Py_ssize_t size, height, n_shares  # the height is that of a tile
    double* tiles
    double* sums


@cython.final
cdef class DenseMatrix(Matrix):
    """``scale[:, None] * (X - means)[rows]``, for an `X` with a contiguous axis.

    The first reading of a column, marked by an entry of -1 in `norms`, fills in its
    mean and norm, and calls `refuse` if they are not finite. Moments are taken about
    the row `origin`; -1 leaves the means at zero.
    """

    cdef Dense X
    cdef object arrays, refuse
    cdef Scratch lists
    cdef bint is_plain, is_surveyed, has_small_means

    def __init__(self, X, rows, Py_ssize_t origin, means, norms, refuse):
        cdef const Py_ssize_t[::1] index = rows.index
        cdef const double[::1] scale = rows.scale, weights = rows.spread(rows.scale)
        cdef double[::1] shifts = means
        self.arrays, self.refuse = (X, index, scale, weights, shifts), refuse
        self.norms, self.is_plain, self.lists = norms, rows.is_plain, Scratch()
        self.n_samples, self.n_features = index.shape[0], X.shape[1]
        self.locate(X)
        self.X.rows, self.X.scale, self.X.n_rows = &index[0], &scale[0], self.n_samples
        self.X.weights, self.X.origin = &weights[0], origin
        self.X.is_weighted = not rows.is_plain
        self.X.means, self.X.norms = &shifts[0], &self.norms[0]
        self.column_cost, self.lanes = self.n_samples + COLUMN_OVERHEAD, DOZEN
        # By rows, each entry of a lone column brings its whole cache line.
        self.stray_cost = 1 if self.X.row_step == 1 else 8

    cdef int locate(self, X) except -1:
        cdef Py_buffer view
        cdef int kind = KINDS[X.dtype]
        PyObject_GetBuffer(X, &view, PyBUF_STRIDES)
        self.X.data = <const char*>view.buf  # `arrays` keeps it alive
        PyBuffer_Release(&view)
        self.X.loops, self.X.is_double = &simd.typed[kind], kind == FLOAT64
        self.X.itemsize, self.X.height = X.itemsize, X.shape[0]
        self.X.row_step = X.strides[0] // X.itemsize if X.shape[0] > 1 else 1
        self.X.column_step = X.strides[1] // X.itemsize if X.shape[1] > 1 else 1
        return 0

    def has_read_all(self):
        cdef Py_ssize_t j
        for j in range(self.n_features):
            if self.norms[j] < 0:
                return False
        return True

    def add_gram(
        self, const Py_ssize_t[::1] rows, const double[::1] scale,
        double[:, :, ::1] sums,
    ):
        """Add the Gram matrix of some weighted rows to the lower triangles of `sums`.

        Each of `sums` takes a share of the rows. Every column must have been read.
        """
        cdef Py_ssize_t size = self.n_features, count = sums.shape[0], n = rows.shape[0]
        cdef const Py_ssize_t[::1] columns = np.arange(size, dtype=np.intp)
        cdef Py_ssize_t height = max(TILE_ENTRIES // size, <Py_ssize_t>FEWEST_TILE_ROWS)
        cdef Scratch tiles = Scratch()  # folds on other threads may be here too
        height = min(height, n)
        cdef GramJob job = GramJob(
            self.X, &columns[0], size, height, count, tiles.get(count * size * height),
            &sums[0, 0, 0],
        )
        job.X.rows, job.X.scale, job.X.n_rows = &rows[0], &scale[0], n
        with nogil:
            share_out(gram_piece, &job, count, 0.05 * n * size * size, 1)

    def complete_gram(self, sums):
        """The whole Gram matrix, from the triangles that `add_gram` wrote."""
        result = sums[0] if len(sums) == 1 else sums.sum(axis=0)
        cdef double[:, ::1] gram = result
        cdef Py_ssize_t i, k
        with nogil:
            for i in range(self.n_features):
                for k in range(i + 1):
                    if is_constant(&self.X, i) or is_constant(&self.X, k):
                        gram[i, k] = 0
                    gram[k, i] = gram[i, k]
        return result

    cdef int read(self, Reading reading) except -1 nogil:
        cdef Py_ssize_t k, shortest = 16 if self.stray_cost == 1 else SHORTEST_ROW
        cdef double cost = reading.count * self.column_cost
        if reading.n_vectors > 1:
            self.survey()
        if not self.is_plain:
            self.spread(&reading)
        cdef Job job = Job(&self.X, reading, self.has_small_means)
        if reading.n_vectors > 1 and self.stray_cost == 1:
            shortest = 64  # each piece packs the vectors again
        share_out(read_piece, &job, reading.count, cost, shortest)
        for k in range(0 if self.is_surveyed else reading.count):
            if self.norms[reading.columns[k]] < 0:
                with gil:
                    self.refuse()
        return 0

    cdef int spread(self, Reading* reading) except -1 nogil:
        """Point to weighted vectors that have an entry for every row of ``X``."""
        cdef Py_ssize_t i, t, height = self.X.height
        cdef double* spread = self.scratch.get(reading.n_vectors * height)
        memset(spread, 0, reading.n_vectors * height * sizeof(double))
        for t in range(reading.n_vectors):
            for i in range(self.n_samples):
                spread[t * height + self.X.rows[i]] = (
                    self.X.scale[i] * reading.vectors[t * reading.vector_step + i]
                )
        reading.vectors, reading.vector_step = spread, height
        return 0

    cdef int survey(self) except -1 nogil:
        """Read every new column, and see if any mean dwarfs its column's spread."""
        cdef Py_ssize_t j
        cdef double unit = sqrt(self.n_samples) / 100
        if self.is_surveyed:
            return 0
        self.read_if_new(NULL, self.n_features)
        self.has_small_means = True
        for j in range(self.n_features):
            if 0 < self.norms[j] < fabs(self.X.means[j]) * unit:
                self.has_small_means = False
        self.is_surveyed = True
        return 0

    cdef int read_if_new(self, const Py_ssize_t* columns, Py_ssize_t n) except -1 nogil:
        """Read those of `n` columns that are new; NULL lists the first `n`."""
        cdef Py_ssize_t j, k, count = 0
        if self.is_surveyed:
            return 0
        cdef Py_ssize_t* new = self.lists.indices(2 * n + self.n_samples)
        for k in range(n):
            j = columns[k] if columns else k
            if self.norms[j] == NEW:
                new[count], count, self.norms[j] = j, count + 1, LISTED
        for k in range(count):
            self.norms[new[k]] = NEW
        cdef double* zeros = <double*>(new + 2 * n)
        if count:
            memset(zeros, 0, self.n_samples * sizeof(double))
            self.read(Reading(new, count, zeros, 1, 0, <double*>(new + n), 0))
        return 0

    cdef int gather(
        self, const Py_ssize_t* columns, Py_ssize_t count, double* out
    ) except -1 nogil:
        cdef Py_ssize_t k, n = self.n_samples
        for k in range(count):
            if columns[k] == self.n_features:
                memcpy(out + k * n, self.X.scale, n * sizeof(double))
                self.gather(columns + k + 1, count - k - 1, out + (k + 1) * n)
                count = k
                break
        self.read_if_new(columns, count)
        cdef Job job = gathering(&self.X, columns, count, out)
        return share_out(gather_piece, &job, n, 2.0 * count * n * self.stray_cost, 128)

    cdef int add(
        self, const Py_ssize_t* columns, const double* values, Py_ssize_t count,
        double* out,
    ) except -1 nogil:
        self.read_if_new(columns, count)
        add_columns(&self.X, columns, values, count, out)
        return 0


cdef inline Job gathering(
    Dense* X, const Py_ssize_t* columns, Py_ssize_t count, double* out
) noexcept nogil:
    return Job(X, Reading(columns, count, NULL, 0, 0, out, 0), False)


cdef void gather_piece(void* job, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    cdef Dense* X = (<Job*>job).X
    cdef Reading r = (<Job*>job).reading
    gather_rows(X, r.columns, r.count, first, stop, r.out)


cdef void gram_piece(void* shared, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    """A tile keeps the memory order of ``X``, since a transpose would cost as much."""
    cdef GramJob* job = <GramJob*>shared
    cdef Dense part = job.X
    cdef Py_ssize_t k, row
    cdef int n, size = <int>job.size
    cdef bint is_by_rows = part.row_step != 1
    cdef double one = 1
    cdef double* tile
    cdef Job copy
    for k in range(first, stop):
        tile, row = job.tiles + k * size * job.height, k * job.height
        copy = gathering(&part, job.columns, size, tile)
        while row < job.X.n_rows:
            part.rows, part.scale = job.X.rows + row, job.X.scale + row
            part.n_rows = n = <int>min(job.height, job.X.n_rows - row)
            if is_by_rows:
                centre_rows(&part, size, tile)
            else:
                gather_piece(&copy, 0, n)
            dsyrk(
                "U", <char*>("N" if is_by_rows else "T"), &size, &n, &one, tile,
                &size if is_by_rows else &n, &one, job.sums + k * size * size, &size,
            )
            row += job.n_shares * job.height


cdef void read_piece(void* job, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    cdef Dense* X = (<Job*>job).X
    cdef Reading part = (<Job*>job).reading
    part.columns, part.out = part.columns + first, part.out + first
    part.count = stop - first
    if part.n_vectors == 1:
        read_one(X, part)
    else:
        read_several(X, part, (<Job*>job).has_small_means)
    clear_constant_columns(X, part)


cdef void clear_constant_columns(const Dense* X, Reading part) noexcept nogil:
    """What their products hold is the rounding error in their entries."""
    cdef Py_ssize_t k, t
    for k in range(part.count):
        for t in range(part.n_vectors if is_constant(X, part.columns[k]) else 0):
            part.out[t * part.out_step + k] = 0
