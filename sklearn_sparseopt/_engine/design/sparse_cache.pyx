"""A cache that reads its members where they lie in a sparse matrix."""
cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int32_t
from libc.string cimport memset

from ..._linalg.scratch cimport Scratch
from ..._linalg.simd.loops cimport simd
from .column_cache cimport Change, ColumnCache, Weights, weight, weight_change
from .matrix cimport COLUMN_OVERHEAD, Reading
from .sparse cimport OCTET, Column, Sparse, SparseMatrix, column_of

import numpy as np

cdef double ENTRY_COST = 2.5  # in entries of a dense pass
cdef double BLAS_SPEED = 14  # multiplications in the time of one scattered addition
# Tall columns are met a tile of rows at a time, so that what they touch stays in cache.
cdef Py_ssize_t SHORTEST_TILE = 4096, MOST_UNTILED = 16384
cdef double ENTRIES_PER_TILE = 128  # of a typical member, beside two searches for them

cdef struct ByRows:
    # The members' entries in some rows, with each member's place in sorted order.
    Py_ssize_t first, stop  # of the range in which the rows lie
    Py_ssize_t* stops
    int32_t* places
    double* data

cdef struct Tile:
    Py_ssize_t first, height
    double* spread  # zeros, but for a few columns in the middle of `cross_tile`


@cython.final
cdef class SparseCache(ColumnCache):
    cdef Sparse* X
    cdef bint is_centred
    cdef int32_t[::1] positions  # of the rows in a list, from 1; 0 if not listed
    cdef Scratch vectors

    def __init__(self, SparseMatrix matrix, n_outputs, stride):
        super().__init__(matrix, n_outputs, stride)
        self.X, self.is_centred, self.vectors = &matrix.X, matrix.is_centred, Scratch()
        self.positions = np.zeros(self.n_samples, dtype=np.int32)

    cdef inline Column member(self, Py_ssize_t slot) noexcept nogil:
        return column_of(self.X, self.columns[slot])

    cdef inline Column part(
        self, Py_ssize_t slot, Py_ssize_t first, Py_ssize_t stop
    ) noexcept nogil:
        """A member's entries in a range of rows."""
        cdef Column a = self.member(slot)
        cdef Py_ssize_t k = find_row(a, first) if first else 0
        cdef Py_ssize_t end = find_row(a, stop) if stop < self.n_samples else a.length
        return Column(a.data + k, a.rows + k, end - k, a.offset)

    cdef Py_ssize_t tile_height(self) noexcept nogil:
        if self.n_samples <= MOST_UNTILED:
            return self.n_samples
        cdef double share = ENTRIES_PER_TILE * ENTRY_COST * self.width / self.cost
        cdef double height = max(SHORTEST_TILE, share * self.n_samples)
        return <Py_ssize_t>min(self.n_samples, height)

    cdef int take_in(
        self, const Py_ssize_t* slots, Py_ssize_t count, Weights h, double* products
    ) except -1 nogil:
        cdef Py_ssize_t j, k, length
        for k in range(count):
            j = self.columns[slots[k]]
            self.norms[slots[k]] = (
                self.matrix.norms[j] if j < self.X.n_features else sqrt(self.n_samples)
            )
        self.cost = 0
        for k in range(self.width):
            self.cost += ENTRY_COST * self.member(k).length + COLUMN_OVERHEAD
        if products and (h.is_identity or not self.is_centred):
            return self.cross(slots, count, h, products)
        k = 0
        while products and k < count:
            length = min(OCTET, count - k)
            self.cross_filled(slots + k, length, h, products + k * self.width)
            k += OCTET
        return 0

    cdef int cross(
        self, const Py_ssize_t* slots, Py_ssize_t count, Weights h, double* out
    ) except -1 nogil:
        """Write each newcomer's weighted products with all members."""
        cdef Py_ssize_t k, slot, first = 0, height = self.tile_height()
        cdef double* spread = self.vectors.get((height * self.n_outputs + 1) * OCTET)
        spread += -(<size_t>spread // sizeof(double)) % OCTET  # align the rows
        memset(spread, 0, height * self.n_outputs * OCTET * sizeof(double))
        memset(out, 0, count * self.width * sizeof(double))
        while first < self.n_samples:
            k = 0
            while k < count:
                self.cross_tile(
                    slots + k, min(OCTET, count - k), h, Tile(first, height, spread),
                    out + k * self.width,
                )
                k += OCTET
            first += height
        for k in range(count if self.is_centred else 0):
            for slot in range(self.width):
                if self.outputs[slot] == self.outputs[slots[k]]:
                    out[k * self.width + slot] -= self.overlap(slot, slots[k])
        return 0

    cdef void cross_tile(
        self, const Py_ssize_t* slots, Py_ssize_t count, Weights h, Tile tile,
        double* out,
    ) noexcept nogil:
        """Spread a few columns out, so that one run over the members serves all."""
        cdef Py_ssize_t k, slot, row
        cdef double[OCTET] sums
        cdef Column a
        for k in range(count):
            self.write_lane(slots[k], h, 1, tile, k)
        for slot in range(self.width):
            a = self.part(slot, tile.first, tile.first + tile.height)
            row = self.outputs[slot] * tile.height - tile.first
            simd.pick(a.length, a.data, a.rows, tile.spread + row * OCTET, sums)
            for k in range(count):
                out[k * self.width + slot] += sums[k]
        for k in range(count):
            self.write_lane(slots[k], h, 0, tile, k)

    cdef inline double overlap(self, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
        """What centring takes from the product of two members' stored entries."""
        cdef double first = self.member(a).offset, second = self.member(b).offset
        if self.X.n_features in (self.columns[a], self.columns[b]):
            return self.n_samples * (first + second)
        return self.n_samples * first * second

    cdef void write_lane(
        self, Py_ssize_t slot, Weights h, double factor, Tile tile, Py_ssize_t lane
    ) noexcept nogil:
        cdef Py_ssize_t k, row, output, own = self.outputs[slot]
        cdef Column a = self.part(slot, tile.first, tile.first + tile.height)
        for output in range(self.n_outputs):
            row = output * tile.height - tile.first
            for k in range(a.length):
                tile.spread[(row + a.rows[k]) * OCTET + lane] = (
                    a.data[k] * weight(h, own, output, a.rows[k]) if factor else 0
                )

    cdef int cross_filled(
        self, const Py_ssize_t* slots, Py_ssize_t count, Weights h, double* out
    ) except -1 nogil:
        """As `cross`, where weights and centring together call for dense columns."""
        cdef Py_ssize_t i, k, output, n = self.n_samples, size = n * self.n_outputs
        cdef double* vectors = self.vectors.get(count * size + n)
        cdef double* column = vectors + count * size
        for k in range(count):
            self.matrix.gather(&self.columns[slots[k]], 1, column)
            for output in range(self.n_outputs):
                for i in range(n):
                    vectors[k * size + output * n + i] = column[i] * weight(
                        h, self.outputs[slots[k]], output, i
                    )
        return self.correlate(vectors, count, out)

    cdef int correlate(
        self, const double* thetas, Py_ssize_t count, double* out
    ) except -1 nogil:
        cdef Py_ssize_t k, t, first, n = self.n_samples, width = self.width
        cdef double* found = self.scratch.get((count + 1) * width)
        cdef Py_ssize_t* columns = <Py_ssize_t*>(found + count * width)
        for k in range(width):
            columns[k] = self.columns[self.order[k]]
        for k in range(self.n_outputs):
            first = self.starts[k]
            self.matrix.read(Reading(
                columns + first, self.starts[k + 1] - first, thetas + k * n, count,
                n * self.n_outputs, found + first, width,
            ))
        for t in range(count):
            for k in range(width):
                out[t * width + self.order[k]] = found[t * width + k]
        return 0

    cdef int combine(
        self, const double* values, Py_ssize_t step, Py_ssize_t count, double* out
    ) except -1 nogil:
        cdef Py_ssize_t k, t, first, n = self.n_samples, width = self.width
        cdef double* own = self.scratch.get(2 * width)
        cdef Py_ssize_t* columns = <Py_ssize_t*>(own + width)
        memset(out, 0, count * n * self.n_outputs * sizeof(double))
        for t in range(count):
            for k in range(width):
                own[k] = values[t * step + self.order[k]]
                columns[k] = self.columns[self.order[k]]
            for k in range(self.n_outputs):
                first = self.starts[k]
                self.matrix.add(
                    columns + first, own + first, self.starts[k + 1] - first,
                    out + (t * self.n_outputs + k) * n,
                )
        return 0

    cdef void copy_rows(
        self, const Py_ssize_t* rows, Py_ssize_t count, double* out
    ) noexcept nogil:
        cdef Py_ssize_t i, k, place
        cdef Column a
        self.list_rows(rows, count, True)
        for place in range(self.width):
            a = self.member(self.order[place])
            for i in range(count):
                out[i] = -a.offset * self.X.intercept.data[rows[i]] if a.offset else 0
            for k in range(find_row(a, rows[0]), find_row(a, rows[count - 1] + 1)):
                if self.positions[a.rows[k]]:
                    out[self.positions[a.rows[k]] - 1] += a.data[k]
            out += count
        self.list_rows(rows, count, False)

    cdef void list_rows(
        self, const Py_ssize_t* rows, Py_ssize_t count, bint is_listed
    ) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(count):
            self.positions[rows[i]] = <int32_t>(i + 1) * is_listed

    cdef int add_rows(self, const Change* change, double* lower) except -1 nogil:
        cdef Change part = change[0]
        cdef Py_ssize_t done = 0
        if self.is_centred and not self.can_centre_afterwards(change):
            return ColumnCache.add_rows(self, change, lower)
        while done < change.count:
            part.rows = change.rows + done
            part.count = min(self.tile_height(), change.count - done)
            self.add_tile(&part, lower)
            done += part.count
        if self.is_centred:
            self.subtract_overlaps(change.new.diagonal[0], lower)
        return 0

    cdef bint can_centre_afterwards(self, const Change* change) noexcept nogil:
        """Whether `overlap` applies to a change, and sparse products are quicker.

        It applies if all rows gain the same weight, as under the squared loss.
        """
        cdef Py_ssize_t i
        cdef double density = self.cost / ENTRY_COST / self.n_samples / self.width
        if change.kept or change.new.coupling or self.n_outputs > 1:
            return False
        for i in range(self.n_samples):
            if change.new.diagonal[i] != change.new.diagonal[0]:
                return False
        return BLAS_SPEED * density * density < 1

    cdef void subtract_overlaps(self, double factor, double* lower) noexcept nogil:
        cdef Py_ssize_t a, b
        for a in range(self.width):
            for b in range(a + 1):
                lower[b] -= factor * self.overlap(self.order[a], self.order[b])
            lower += self.width

    cdef int add_tile(self, const Change* change, double* lower) except -1 nogil:
        """Summing the rows' outer products costs the square of their density."""
        cdef Py_ssize_t i, n = change.count
        cdef ByRows table = ByRows(
            change.rows[0], change.rows[n - 1] + 1,
            <Py_ssize_t*>self.vectors.get(n + 2), NULL, NULL,
        )
        self.list_rows(change.rows, n, True)
        cdef double pairs = self.count_entries(table, n)
        cdef Py_ssize_t room = table.stops[n + 1]
        cdef bint is_full = BLAS_SPEED * pairs >= <double>n * self.width * self.width
        if is_full and not self.is_centred:  # dense rows would be centred twice
            self.list_rows(change.rows, n, False)
            return ColumnCache.add_rows(self, change, lower)
        table.data = self.scratch.get(2 * room + self.n_outputs)
        table.places = <int32_t*>(table.data + room + self.n_outputs)
        self.transpose(table)
        self.list_rows(change.rows, n, False)
        for i in range(n):
            self.add_outer(change, table, i, table.data + room, lower)
        return 0

    cdef double count_entries(self, ByRows table, Py_ssize_t n) noexcept nogil:
        """Set ``stops[i + 1]`` to where listed row ``i`` begins; count the pairs."""
        cdef Py_ssize_t* stops = table.stops
        cdef Py_ssize_t i, k, slot
        cdef double pairs = 0
        cdef Column a
        memset(stops, 0, (n + 2) * sizeof(Py_ssize_t))
        for slot in range(self.width):
            a = self.part(slot, table.first, table.stop)
            for k in range(a.length):
                stops[self.positions[a.rows[k]] + 1] += 1
        stops[1] = 0
        for i in range(2, n + 2):
            pairs += <double>stops[i] * stops[i]
            stops[i] += stops[i - 1]
        return pairs

    cdef void transpose(self, ByRows table) noexcept nogil:
        """Fill in the entries, which moves ``stops[i + 1]`` to the end of row ``i``."""
        cdef Py_ssize_t i, k, place
        cdef Column a
        for place in range(self.width):
            a = self.part(self.order[place], table.first, table.stop)
            for k in range(a.length):
                i = self.positions[a.rows[k]]
                if i:
                    table.places[table.stops[i]] = <int32_t>place
                    table.data[table.stops[i]] = a.data[k]
                    table.stops[i] += 1

    cdef void add_outer(
        self, const Change* change, ByRows table, Py_ssize_t i, double* factors,
        double* lower,
    ) noexcept nogil:
        cdef Py_ssize_t a, b, other, stop, output = -1, first = table.stops[i]
        cdef Py_ssize_t row = change.rows[i]
        cdef double value
        cdef double* line
        for a in range(first, table.stops[i + 1]):
            if table.places[a] >= self.starts[output + 1]:
                output = self.outputs[self.order[table.places[a]]]
                for other in range(output + 1):
                    factors[other] = weight_change(change, output, other, row)
            line, b = lower + table.places[a] * self.width, first
            for other in range(output + 1):
                value, stop = factors[other] * table.data[a], self.starts[other + 1]
                while b <= a and table.places[b] < stop:
                    line[table.places[b]] += value * table.data[b]
                    b += 1


cdef Py_ssize_t find_row(Column a, Py_ssize_t row) noexcept nogil:
    """The first entry at or below a row."""
    cdef Py_ssize_t middle, low = 0, high = a.length
    while low < high:
        middle = (low + high) // 2
        if a.rows[middle] < row:
            low = middle + 1
        else:
            high = middle
    return low
