"""A cache that copies its members side by side into one dense block."""
cimport cython
from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from ..._linalg.blas cimport View, by_rows, multiply_on_threads
from ..._linalg.parallel cimport share_out
from ..._linalg.row_products cimport multiply_rows
from ..._linalg.scratch cimport Scratch, check_memory
from ..._linalg.simd.loops cimport FLOAT64, simd
from .column_cache cimport ColumnCache, Weights, weight
from .matrix cimport COLUMN_OVERHEAD

cdef enum:
    AHEAD = 128  # entries that are fetched early
    # Newcomers that meet the members at a time. A band's own pairs are formed twice, so
    # it is short; unless the members are many, and are better read once.
    SHORT_BAND = 24
    LONG_BAND = 256
    GATHERED = 128  # members of one output that are copied side by side at a time

cdef struct Sweep:
    View block
    const Py_ssize_t* outputs
    const double* given
    double* out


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
            if are_scattered or slots[0] + count < self.width:
                return self.correlate(fresh, count, products)
            return self.cross_last(count, products)
        for k in range(count):
            known = &self.matrix.gram[columns[k], 0]
            for i in range(self.width):
                products[k * self.width + i] = known[self.columns[i]]
        return 0

    cdef int cross_last(self, Py_ssize_t count, double* products) except -1 nogil:
        """The products of the last `count` members with all, each pair formed once."""
        cdef Py_ssize_t i, k, length, stop, top = 0
        cdef Py_ssize_t n = self.n_samples, width = self.width, old = width - count
        while top < count:
            length = LONG_BAND if old + top > LONG_BAND else SHORT_BAND
            length = min(length, count - top)
            stop = old + top + length
            multiply_rows(
                by_rows(self.member(old + top), length, n, n),
                by_rows(self.block, stop, n, n),
                by_rows(products + top * width, length, stop, width),
            )
            for i in range(top):
                for k in range(top, top + length):
                    products[i * width + old + k] = products[k * width + old + i]
            top += length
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
                multiply_rows(
                    by_rows(scaled, count, n, n), others,
                    by_rows(found, count, others.n_rows, band),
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
        if count > 1 and self.n_outputs == 1:
            return multiply_rows(
                by_rows(thetas, count, n, n), self.members(),
                by_rows(out, count, width, width),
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
