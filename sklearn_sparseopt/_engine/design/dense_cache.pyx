"""A cache that copies its members side by side into one dense block."""
cimport cython
from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from ..._linalg.blas cimport View, by_rows, multiply_on_threads, transposed
from ..._linalg.parallel cimport share_out
from ..._linalg.scratch cimport Scratch, check_memory
from ..._linalg.simd.loops cimport FLOAT64, simd
from .column_cache cimport ColumnCache, Weights, weight
from .matrix cimport COLUMN_OVERHEAD

cdef enum:
    AHEAD = 128  # entries that are fetched early
    FEW_VECTORS = 48  # for more, BLAS's copies pay
    GATHERED = 128  # members of one output that are copied side by side at a time
    CACHED_ROWS = 768  # of four members and three vectors

cdef struct Sweep:
    View block
    const Py_ssize_t* outputs
    const double* given
    double* out

cdef struct Cross:
    View block, vectors, out


@cython.final
cdef class DenseCache(ColumnCache):
    cdef Scratch memory
    cdef double* block  # a column after a column

    def __cinit__(self):
        self.memory = Scratch()

    cdef int resize(self, Py_ssize_t width) except -1 nogil:
        check_memory(
            <double>width * self.n_samples, "A dense copy of {} columns", width,
            "Use fewer rows or columns of X, or ask for a sparser model.",
        )
        self.block = self.memory.grow(width * self.n_samples)
        return ColumnCache.resize(self, width)

    cdef inline double* member(self, Py_ssize_t slot) noexcept nogil:
        return self.block + slot * self.n_samples

    cdef int retain(self, const Py_ssize_t* kept, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t k, size = self.n_samples * sizeof(double)
        for k in range(count):
            if kept[k] != k:
                memcpy(self.member(k), self.member(kept[k]), size)
        return ColumnCache.retain(self, kept, count)

    cdef const double* dense_columns(self) noexcept nogil:
        return self.block

    cdef inline View members(self) noexcept nogil:
        return by_rows(self.block, self.width, self.n_samples, self.n_samples)

    cdef int take_in(
        self, const Py_ssize_t* slots, Py_ssize_t count, Weights h, double* products
    ) except -1 nogil:
        cdef Py_ssize_t i, k, n = self.n_samples
        cdef const double* known
        cdef bint are_scattered = False
        for k in range(count):
            are_scattered |= slots[k] != slots[0] + k
        cdef double* spare = self.scratch.get(count * (1 + n * are_scattered))
        cdef Py_ssize_t* columns = <Py_ssize_t*>spare
        cdef double* copies = spare + count
        cdef double* fresh = copies if are_scattered else self.member(slots[0])
        for k in range(count):
            columns[k] = self.columns[slots[k]]
        self.matrix.gather(columns, count, fresh)
        for k in range(count):
            self.norms[slots[k]] = sqrt(simd.dot(n, fresh + k * n, fresh + k * n))
            if are_scattered:
                memcpy(self.member(slots[k]), fresh + k * n, n * sizeof(double))
        self.cost = self.width * (n + COLUMN_OVERHEAD)
        if products == NULL:
            return 0
        if not (h.is_identity and self.n_outputs == 1):
            return self.cross(slots, count, h, products)
        if self.matrix.gram is None or self.stride > self.matrix.n_features:
            return self.correlate(fresh, count, products)
        for k in range(count):
            known = &self.matrix.gram[columns[k], 0]
            for i in range(self.width):
                products[k * self.width + i] = known[self.columns[i]]
        return 0

    cdef int cross(
        self, const Py_ssize_t* slots, Py_ssize_t count, Weights h, double* products
    ) except -1 nogil:
        """The weighted products, with the members of one output at a time."""
        cdef Py_ssize_t i, k, slot, first, output
        cdef Py_ssize_t n = self.n_samples, width = self.width
        cdef Py_ssize_t band = width if self.n_outputs == 1 else min(width, GATHERED)
        cdef Py_ssize_t n_copied = band if self.n_outputs > 1 else 0
        cdef double* scaled = self.scratch.get((count + n_copied) * n + count * band)
        cdef double* copies = scaled + count * n
        cdef double* found = copies + n_copied * n
        cdef View others = self.members()
        for output in range(self.n_outputs):
            first = self.starts[output]
            for k in range(count if first < self.starts[output + 1] else 0):
                self.weigh(slots[k], output, h, scaled + k * n)
            while first < self.starts[output + 1]:
                others.n_rows = min(band, self.starts[output + 1] - first)
                for i in range(others.n_rows if n_copied else 0):
                    self.copy_member(self.order[first + i], copies + i * n)
                    others.data = copies
                multiply_on_threads(
                    by_rows(scaled, count, n, n), transposed(others),
                    by_rows(found, count, others.n_rows, band), False,
                )
                for k in range(count):
                    for i in range(others.n_rows):
                        slot = self.order[first + i]
                        products[k * width + slot] = found[k * band + i]
                first += band
        return 0

    cdef void weigh(
        self, Py_ssize_t slot, Py_ssize_t output, Weights h, double* out
    ) noexcept nogil:
        """Write a member's column, weighted for its products with those of `output`."""
        cdef Py_ssize_t i, own = self.outputs[slot]
        for i in range(self.n_samples):
            out[i] = weight(h, own, output, i)
        simd.multiply(self.n_samples, out, self.member(slot), out)

    cdef int correlate(
        self, const double* thetas, Py_ssize_t count, double* out
    ) except -1 nogil:
        cdef Py_ssize_t t, n = self.n_samples, width = self.width
        cdef Sweep job
        cdef Cross cross
        if count > 1 and self.n_outputs == 1:
            cross.block, cross.vectors = self.members(), by_rows(thetas, count, n, n)
            cross.out = by_rows(out, count, width, width)
            if count <= FEW_VECTORS and simd.has_many_registers:
                return share_out(
                    cross_slots, &cross, width, self.cost * (1 + count / 10.0), 16
                )
            return multiply_on_threads(
                cross.vectors, transposed(cross.block), cross.out, False
            )
        for t in range(count):
            job = Sweep(
                self.members(), self.outputs, thetas + t * n * self.n_outputs,
                out + t * width,
            )
            share_out(correlate_slots, &job, width, self.cost, 4)
        return 0

    cdef int combine(
        self, const double* values, Py_ssize_t step, Py_ssize_t count, double* out
    ) except -1 nogil:
        cdef Py_ssize_t t, n = self.n_samples, size = n * self.n_outputs
        cdef Sweep job
        if count > 2 and self.n_outputs == 1:
            return multiply_on_threads(
                by_rows(values, count, self.width, step), self.members(),
                by_rows(out, count, n, n), False,
            )
        memset(out, 0, count * size * sizeof(double))
        for t in range(count):
            job = Sweep(
                self.members(), self.outputs, values + t * step, out + t * size
            )
            share_out(combine_rows, &job, n, self.cost / 2, 1024)
        return 0

    cdef int copy_member(self, Py_ssize_t slot, double* out) except -1 nogil:
        memcpy(out, self.member(slot), self.n_samples * sizeof(double))
        return 0

    cdef void copy_rows(
        self, const Py_ssize_t* rows, Py_ssize_t count, double* out
    ) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef const double* column
        for k in range(self.width):
            column = self.member(self.order[k])
            for i in range(count):
                out[k * count + i] = column[rows[i]]


cdef void cross_slots(void* shared, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    cdef Cross job = (<Cross*>shared)[0]
    cdef Py_ssize_t k, row = 0, n = job.block.n_columns
    while row < n:
        for k in range(first, stop, 4):
            cross_four(job, k, min(4, stop - k), row, min(CACHED_ROWS, n - row))
        row += CACHED_ROWS


cdef inline void cross_four(
    Cross job, Py_ssize_t slot, Py_ssize_t count, Py_ssize_t row, Py_ssize_t length
) noexcept nogil:
    """Add the terms of some rows to `count` members' products. Row 0 starts them."""
    cdef Py_ssize_t c, k, t, n = job.block.n_columns, last = job.vectors.n_rows - 1
    cdef const double* columns[4]
    cdef const double* vectors[3]
    cdef double[12] sums
    cdef double* out
    for c in range(4):  # a short block repeats its last column
        columns[c] = job.block.data + (slot + min(c, count - 1)) * n + row
    for t in range(0, last + 1, 3):
        for k in range(3):
            vectors[k] = job.vectors.data + min(t + k, last) * n + row
        simd.cross_dots(length, columns, vectors, sums)
        for k in range(min(3, last + 1 - t)):
            out = job.out.data + (t + k) * job.out.row_step + slot
            for c in range(count):
                out[c] = sums[4 * k + c] + (out[c] if row else 0)


cdef void correlate_slots(
    void* shared, Py_ssize_t first, Py_ssize_t stop
) noexcept nogil:
    cdef Sweep* job = <Sweep*>shared
    cdef Py_ssize_t c, k = first, n = job.block.n_columns
    cdef const void* columns[4]
    cdef const void* ahead[4]
    cdef const Py_ssize_t* outputs = job.outputs
    cdef const double* theta
    while k < stop:
        theta = job.given + outputs[k] * n
        if k + 4 > stop or not (
            outputs[k] == outputs[k + 1] == outputs[k + 2] == outputs[k + 3]
        ):
            job.out[k] = simd.dot(n, job.block.data + k * n, theta)
            k += 1
            continue
        for c in range(4):
            columns[c] = job.block.data + (k + c) * n
            ahead[c] = job.block.data + (k + c) * n + AHEAD
        simd.typed[FLOAT64].column_dots(n, columns, ahead, NULL, theta, job.out + k)
        k += 4


cdef void combine_rows(void* shared, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    """Add four members of one output at a time, where they follow each other."""
    cdef Sweep* job = <Sweep*>shared
    cdef Py_ssize_t i, k, count = 0, n = job.block.n_columns, width = job.block.n_rows
    cdef double[4] values
    cdef const double* columns[4]
    cdef double* out = NULL
    for k in range(width + 1):
        if k < width and job.given[k] == 0:
            continue
        if k == width or out != job.out + job.outputs[k] * n + first:
            for i in range(count):
                simd.axpy(stop - first, values[i], columns[i], out)
            count = 0
        if k < width:
            values[count], columns[count] = job.given[k], job.block.data + k * n + first
            out, count = job.out + job.outputs[k] * n + first, (count + 1) % 4
            if count == 0:
                simd.axpy4(stop - first, values, columns, out)
