"""The columns of a working set, each in a slot, and their products.

A variable is a column of the design for one output, such as a class. Variables and the
entries of a predictor list output after output.
"""
from libc.string cimport memset

from ..._linalg.blas cimport by_rows, multiply_on_threads, transposed
from ..._linalg.simd.loops cimport simd

cdef enum:
    ROWS = 256  # that are copied and weighted at a time
    BAND = 48  # rows of a triangle that are multiplied at a time


cdef class ColumnCache:
    """Each of `n_outputs` has `stride` variables."""

    def __init__(self, Matrix matrix, Py_ssize_t n_outputs, Py_ssize_t stride):
        self.matrix, self.n_samples, self.scratch = matrix, matrix.n_samples, Scratch()
        self.n_outputs, self.stride = n_outputs, stride
        self.by_slot, self.by_output = Scratch(), Scratch()
        self.starts = <Py_ssize_t*>self.by_output.zeros(n_outputs + 2)

    cdef int resize(self, Py_ssize_t width) except -1 nogil:
        """Make room for `width` slots, which `load` then fills in order."""
        cdef double** lists = self.by_slot.retable(4, width, 3, self.width)
        self.columns, self.outputs = <Py_ssize_t*>lists[0], <Py_ssize_t*>lists[1]
        self.norms, self.order = lists[2], <Py_ssize_t*>lists[3]
        self.sort_slots()
        return 0

    cdef int load(
        self, const Py_ssize_t* slots, const Py_ssize_t* variables, Py_ssize_t count,
        Weights h, double* products,
    ) except -1 nogil:
        """Fill some slots. Unless NULL, `products` gets a weighted row for each."""
        cdef Py_ssize_t k
        for k in range(count):
            self.columns[slots[k]] = variables[k] % self.stride
            self.outputs[slots[k]] = variables[k] // self.stride
            self.width = max(self.width, slots[k] + 1)
        self.sort_slots()
        return self.take_in(slots, count, h, products)

    cdef int retain(self, const Py_ssize_t* kept, Py_ssize_t count) except -1 nogil:
        """Move the members in some increasing slots to the front, and drop the rest."""
        cdef Py_ssize_t k
        for k in range(count):
            self.columns[k] = self.columns[kept[k]]
            self.outputs[k], self.norms[k] = self.outputs[kept[k]], self.norms[kept[k]]
        self.cost, self.width = self.cost * count / max(self.width, 1), count
        self.sort_slots()
        return 0

    cdef const double* dense_columns(self) noexcept nogil:
        """The members' columns, one after the other; NULL if they are sparse."""
        return NULL

    cdef void sort_slots(self) noexcept nogil:
        cdef Py_ssize_t k
        cdef Py_ssize_t* starts = self.starts
        memset(starts, 0, (self.n_outputs + 2) * sizeof(Py_ssize_t))
        for k in range(self.width):
            starts[self.outputs[k] + 2] += 1
        for k in range(self.n_outputs):
            starts[k + 2] += starts[k + 1]
        for k in range(self.width):
            self.order[starts[self.outputs[k] + 1]] = k
            starts[self.outputs[k] + 1] += 1

    cdef int take_in(
        self, const Py_ssize_t* slots, Py_ssize_t count, Weights h, double* products
    ) except -1 nogil:
        """The rest of `load`, which also sets `norms` and `cost`."""
        raise NotImplementedError

    cdef int correlate(
        self, const double* thetas, Py_ssize_t count, double* out
    ) except -1 nogil:
        """Write the members' products with `count` vectors, a row for each."""
        raise NotImplementedError

    cdef int combine(
        self, const double* values, Py_ssize_t step, Py_ssize_t count, double* out
    ) except -1 nogil:
        """Write the members' combination by `count` rows of values, `step` apart."""
        raise NotImplementedError

    cdef int add_rows(self, const Change* change, double* lower) except -1 nogil:
        """Add the change of the Gram matrix to a lower triangle, in sorted order."""
        cdef Py_ssize_t output, first, stop, done, width = self.width
        cdef double* left = self.scratch.get(2 * ROWS * width)
        cdef double* right = left + ROWS * width
        cdef Change part = change[0]
        done = 0
        while done < change.count:
            part.rows, part.count = change.rows + done, min(ROWS, change.count - done)
            self.copy_rows(part.rows, part.count, left)
            for output in range(self.n_outputs):
                self.weigh_rows(&part, output, left, right)
                first = self.starts[output]
                while first < self.starts[output + 1]:
                    stop = min(first + BAND, self.starts[output + 1])
                    multiply_on_threads(
                        by_rows(
                            left + first * part.count, stop - first, part.count,
                            part.count,
                        ),
                        transposed(by_rows(right, stop, part.count, part.count)),
                        by_rows(lower + first * width, stop - first, stop, width), True,
                    )
                    first += BAND
            done += ROWS
        return 0

    cdef int copy_member(self, Py_ssize_t slot, double* out) except -1 nogil:
        self.matrix.gather(&self.columns[slot], 1, out)
        return 0

    cdef void copy_rows(
        self, const Py_ssize_t* rows, Py_ssize_t count, double* out
    ) noexcept nogil:
        """Write some increasing rows of each member, in sorted order."""

    cdef void weigh_rows(
        self, const Change* part, Py_ssize_t output, const double* rows, double* out
    ) noexcept nogil:
        """Scale copied rows for their products with the members of one output."""
        cdef Py_ssize_t i, k, other, n = part.count
        cdef double[ROWS] factors
        for other in range(output + 1):
            for i in range(n):
                factors[i] = weight_change(part, output, other, part.rows[i])
            for k in range(self.starts[other], self.starts[other + 1]):
                simd.multiply(n, factors, rows + k * n, out + k * n)
