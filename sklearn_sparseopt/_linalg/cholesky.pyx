"""A Cholesky factor ``H = R'R`` that follows ``H`` as columns come and go.

``R`` is upper triangular and stored by rows, so that rotations and both triangular
solves run over contiguous memory. Every update costs O(size**2).
"""
cimport cython
from libc.math cimport sqrt
from libc.string cimport memmove, memset
from scipy.linalg.cython_lapack cimport dpotrf, dpstrf

from .simd.loops cimport simd


@cython.final
cdef class Cholesky:
    """The factor, and a vector ``carried = inv(R') b`` that `remove` keeps current."""

    def __cinit__(self):
        self.memory = Scratch()

    cdef int reset(self, Py_ssize_t capacity) except -1 nogil:
        """Become empty, with room for `capacity` columns."""
        # An odd row length keeps a column from falling into a single cache set.
        self.size, self.capacity, self.stride = 0, capacity, (capacity + 1) | 1
        self.upper = self.memory.table(capacity + 2, self.stride)
        self.carried = self.upper[capacity + 1]
        memset(self.carried, 0, self.stride * sizeof(double))
        return 0

    cdef void factorize(self, Py_ssize_t size, const double* floors) noexcept nogil:
        """Factor the matrix written in `upper`, up to its first dependent column."""
        cdef int n = <int>size, ld = <int>self.stride, info = 0
        cdef Py_ssize_t i
        dpotrf("L", &n, self.upper[0], &ld, &info)
        self.size = 0
        if info != 0:
            return  # LAPACK does not promise what it leaves behind
        for i in range(size):
            if self.upper[i][i] * self.upper[i][i] <= floors[i]:
                return
            self.size += 1

    cdef void factorize_some(
        self, Py_ssize_t size, const double* floors, Py_ssize_t* labels, double* work,
        int* order,
    ) noexcept nogil:
        """Factor as many columns of the matrix in `upper` as are independent.

        Their `labels` move to the front. `work` has room for twice `size` entries.
        """
        cdef int n = <int>size, ld = <int>self.stride, rank = 0, info = 0
        cdef Py_ssize_t i, k
        cdef double least = 1
        for k in range(size):
            work[k] = 1 / sqrt(floors[k]) if floors[k] > 0 else 0
        for i in range(size):
            for k in range(i, size):
                self.upper[i][k] = self.upper[i][k] * work[i] * work[k]
        dpstrf("L", &n, self.upper[0], &ld, order, &rank, &least, work, &info)
        self.size = rank if self.upper[0][0] > least else 0
        for k in range(size):
            work[k], work[size + k] = sqrt(floors[order[k] - 1]), labels[order[k] - 1]
        for i in range(size):
            labels[i] = <Py_ssize_t>work[size + i]
            for k in range(i, self.size):
                self.upper[i][k] *= work[k]

    cdef void forward(self, double* v) noexcept nogil:
        """Overwrite ``v`` with ``inv(R') v``."""
        simd.solve_transposed(self.size, self.upper[0], self.stride, v)

    cdef void backward(self, double* v) noexcept nogil:
        """Overwrite ``v`` with ``inv(R) v``."""
        simd.solve(self.size, self.upper[0], self.stride, v)

    cdef void append(self, const double* column, double pivot) noexcept nogil:
        """Add a last column, given `forward` of its entries in ``H``."""
        cdef Py_ssize_t i
        for i in range(self.size):
            self.upper[i][self.size] = column[i]
        self.upper[self.size][self.size] = pivot
        self.size += 1

    cdef void remove(self, Py_ssize_t position) noexcept nogil:
        """Delete a row and column of ``H``."""
        cdef Py_ssize_t i, first
        self.size -= 1
        for i in range(self.size + 1):
            first = max(position, i - 1)
            memmove(
                &self.upper[i][first], &self.upper[i][first + 1],
                (self.size - first) * sizeof(double),
            )
        for i in range(position, self.size):
            self.zero_below(i, i + 1, &self.upper[i][i], &self.upper[i + 1][i])

    cdef void eliminate(self, Py_ssize_t position, const double* ratios) noexcept nogil:
        """Subtract ``ratios[j]`` times one column of ``R`` from each, then delete it.

        Rotating that column onto the first axis confines the change to one row.
        The carried vector is lost.
        """
        cdef Py_ssize_t i, n = self.size
        cdef double top, bottom
        for i in range(position - 1, -1, -1):
            top, bottom = self.upper[i][position], self.upper[i + 1][position]
            self.upper[i + 1][i] = 0
            self.zero_below(i, i, &top, &bottom)
        simd.axpy(n, -self.upper[0][position], ratios, self.upper[0])
        for i in range(position):
            self.zero_below(i, i + 1, &self.upper[i][i], &self.upper[i + 1][i])
        self.remove(position)

    cdef void zero_below(
        self, Py_ssize_t row, Py_ssize_t first, double* top, double* bottom
    ) noexcept nogil:
        """Rotate two rows from column `first` on, as it takes to zero `bottom`."""
        cdef double length = sqrt(top[0] * top[0] + bottom[0] * bottom[0])
        if length == 0:
            return
        cdef double c = top[0] / length, s = bottom[0] / length
        top[0], bottom[0] = length, 0
        simd.rotate(
            self.size - first, c, s, &self.upper[row][first],
            &self.upper[row + 1][first],
        )
        cdef double upper = self.carried[row], lower = self.carried[row + 1]
        self.carried[row] = c * upper + s * lower
        self.carried[row + 1] = c * lower - s * upper
