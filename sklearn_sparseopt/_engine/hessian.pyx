"""A stand-in ``H`` for the loss's Hessian, and the members' Gram matrix ``A'HA``.

A new Gram matrix costs as much as dozens of steps with an old one. So a refresh takes
in only the samples whose curvature has moved by more than a share: none for the squared
loss, those that crossed the threshold for Huber's, and a few for the logistic loss.

Sweeps on a wide working set are quicker without the Gram matrix. It is then dropped,
and ``H`` is the true Hessian at the last refresh.
"""
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset

from .._linalg.simd.loops cimport simd
from .design.column_cache cimport Change, weight

# Newcomers that are loaded at a time. A sparse cache meets their own pairs twice.
cdef Py_ssize_t DENSE_BATCH = 256, SPARSE_BATCH = 32
cdef double LARGEST_FACTOR = 10  # on the Gram matrix, and so on its rounding errors
cdef enum:
    SAMPLED = 31


cdef class Hessian:
    def __init__(self, ColumnCache cache, Loss loss, double drift):
        self.cache, self.loss, self.drift = cache, loss, drift
        self.scratch, self.lists, self.for_weights = Scratch(), Scratch(), Scratch()
        self.for_gram, self.for_squares = Scratch(), Scratch()
        self.keeps_gram, self.is_diagonal = True, loss.n_blocks == 0
        cdef double** rows = self.for_weights.table(1 + (loss.n_blocks > 0), loss.size)
        cdef double* coupling = rows[1] if loss.n_blocks else NULL
        self.weights = Weights(rows[0], NULL, cache.n_samples, False)
        if loss.n_blocks == 1:
            self.shared = coupling
        else:
            self.weights.coupling = coupling

    cdef int start(self, const double* eta, double damping) except -1 nogil:
        """Take the curvature at `eta`, before there are members."""
        cdef Py_ssize_t i
        cdef double* coupling = self.shared if self.shared else self.weights.coupling
        self.loss.hessian(eta, damping, self.weights.diagonal, coupling)
        self.weights.is_identity = self.weights.coupling == NULL
        for i in range(self.loss.size):
            self.weights.is_identity &= self.weights.diagonal[i] == 1
        return 0

    cdef int resize(self, Py_ssize_t width) except -1 nogil:
        cdef Py_ssize_t old = self.cache.width
        if self.keeps_gram:
            self.gram = self.for_gram.retable(width, width, old, old)
            self.squares, self.n_slots = self.for_squares.grow(width), width
        return self.cache.resize(width)

    cdef int retain(self, IndexList kept) except -1 nogil:
        """Drop all members but those in some increasing slots. `resize` must follow."""
        cdef Py_ssize_t i, k
        for i in range(kept.count if self.keeps_gram else 0):
            self.squares[i] = self.squares[kept.items[i]]
            for k in range(kept.count):
                self.gram[i][k] = self.gram[kept.items[i]][kept.items[k]]
        return self.cache.retain(kept.items, kept.count)

    cdef int keep_gram(self) except -1 nogil:
        """Form the Gram matrix of the present members, and maintain it from now on."""
        self.keeps_gram, self.n_slots = True, self.cache.width
        self.gram = self.for_gram.table(self.n_slots, self.n_slots)
        self.squares = self.for_squares.get(self.n_slots)
        return self.fill_gram() if self.n_slots else 0

    cdef void drop_gram(self) noexcept nogil:
        self.keeps_gram, self.gram = False, NULL
        self.for_gram.clear()
        self.scratch.clear()

    cdef int fill_gram(self) except -1 nogil:
        cdef Py_ssize_t i, n = self.cache.n_samples
        cdef Py_ssize_t* rows = <Py_ssize_t*>self.lists.get(n)
        cdef bint is_identity = self.weights.is_identity
        for i in range(n):
            rows[i] = i
        self.update_rows(self.weights, rows, n)
        self.weights.is_identity = is_identity
        if self.shared:
            self.add_shared(-1)
        for i in range(self.cache.width):
            self.squares[i] = self.gram[i][i]
        return 0

    cdef void restore_diagonal(self) noexcept nogil:
        """Take out the ridge term, which pivots add to the Gram matrix in place."""
        cdef Py_ssize_t i
        for i in range(self.cache.width):
            self.gram[i][i] = self.squares[i]

    cdef int load(
        self, const Py_ssize_t* slots, const Py_ssize_t* variables, Py_ssize_t count
    ) except -1 nogil:
        """Put `variables` in the cache's `slots`, and fill in their Gram entries."""
        cdef Py_ssize_t i, k, width, done = 0
        if not self.keeps_gram:
            return self.cache.load(slots, variables, count, self.weights, NULL)
        cdef Py_ssize_t most = DENSE_BATCH
        if self.cache.dense_columns() == NULL:
            most = SPARSE_BATCH
        cdef double* products = self.scratch.get((min(count, most) + 1) * self.n_slots)
        cdef double* along
        while done < count:
            i = min(most, count - done)
            self.cache.load(slots, variables, i, self.weights, products)
            width, along = self.cache.width, products + i * self.cache.width
            if self.shared:
                self.cache.correlate(self.shared, 1, along)
                for k in range(i):
                    simd.axpy(width, -along[slots[k]], along, products + k * width)
            write_symmetric(self.gram, slots, i, products, width)
            for k in range(i):
                self.squares[slots[k]] = products[k * width + slots[k]]
            slots, variables, done = slots + i, variables + i, done + i
        return 0

    cdef Py_ssize_t refresh(self, const double* eta, double damping) except -1 nogil:
        """Move near the curvature at `eta`, and return how many samples that took."""
        cdef Py_ssize_t i, count, size = self.loss.size, n = self.cache.n_samples
        if not self.keeps_gram:
            self.start(eta, damping)
            return n
        cdef double* fresh = self.lists.get(2 * size + n)
        cdef Py_ssize_t* rows = <Py_ssize_t*>(fresh + 2 * size)
        cdef double* coupling = fresh + size if self.weights.coupling else NULL
        self.loss.hessian(eta, damping, fresh, fresh + size)
        self.restore_diagonal()
        is_scaled = self.follow_scale(fresh)
        count = self.list_changes(fresh, rows)
        if 2 * count > n:  # starting anew also sheds the rounding errors so far
            count = n
            for i in range(n):
                rows[i] = i
        if self.shared:
            self.add_shared(1)
        if count:
            self.update_rows(Weights(fresh, coupling, n, False), rows, count)
        if self.shared:  # it must match the diagonal that is kept
            for i in range(size):
                self.shared[i] = sqrt(self.weights.diagonal[i] / fresh[i])
                self.shared[i] *= fresh[size + i]
            self.add_shared(-1)
        for i in range(self.cache.width):
            self.squares[i] = self.gram[i][i]
        return count + (is_scaled or self.shared != NULL)

    cdef bint follow_scale(self, const double* diagonal) noexcept nogil:
        """Take in a factor that all curvatures share, as when classes separate.

        Under the square-root loss, no other change is left to the samples.
        """
        cdef Py_ssize_t i, size = self.loss.size, width = self.cache.width
        cdef double* old = self.weights.diagonal
        cdef double factor = median_ratio(size, diagonal, old)
        cdef Py_ssize_t gain = 0
        for i in range(size):
            gain += has_moved(self.drift, old[i], diagonal[i])
            gain -= has_moved(self.drift, factor * old[i], diagonal[i])
        if 16 * gain <= size or not 0 < factor < LARGEST_FACTOR:
            return False
        for i in range(size):
            old[i] *= factor
        cdef double* coupling = self.shared if self.shared else self.weights.coupling
        for i in range(size if coupling else 0):
            coupling[i] *= sqrt(factor)
        for i in range(width * width):
            self.gram[0][i] *= factor
        self.weights.is_identity = False
        return True

    cdef Py_ssize_t list_changes(
        self, const double* diagonal, Py_ssize_t* rows
    ) noexcept nogil:
        cdef Py_ssize_t i, k, count = 0, n = self.cache.n_samples
        cdef const double* old = self.weights.diagonal
        cdef bint is_listed
        for i in range(n):
            is_listed = False
            for k in range(self.cache.n_outputs):
                is_listed |= has_moved(self.drift, old[k * n + i], diagonal[k * n + i])
            rows[count] = i
            count += is_listed
        return count

    cdef int update_rows(
        self, Weights new, Py_ssize_t* rows, Py_ssize_t count
    ) except -1 nogil:
        cdef Py_ssize_t a, b, i, k, n = self.cache.n_samples, width = self.cache.width
        cdef Change change = Change(self.weights, new, count < n, rows, count)
        cdef double* lower = self.scratch.get(width * width)
        cdef double value
        memset(lower, 0, width * width * sizeof(double))
        if width:
            self.cache.add_rows(&change, lower)
        for a in range(width):
            i = self.cache.order[a]
            for b in range(a + 1):
                k = self.cache.order[b]
                value = lower[a * width + b] + (self.gram[i][k] if count < n else 0)
                self.gram[i][k] = self.gram[k][i] = value
        for k in range(self.cache.n_outputs):
            for a in range(count):
                i = k * n + rows[a]
                self.weights.diagonal[i] = new.diagonal[i]
                if new.coupling:
                    self.weights.coupling[i] = new.coupling[i]
        self.weights.is_identity = False
        return 0

    cdef int add_shared(self, double sign) except -1 nogil:
        cdef Py_ssize_t k, width = self.cache.width
        cdef double* along = self.scratch.get(width)
        if width:
            self.cache.correlate(self.shared, 1, along)
        for k in range(width):
            simd.axpy(width, sign * along[k], along, self.gram[k])
        return 0

    cdef int subtract_product(
        self, const double* theta, const double* change, double* out
    ) except -1 nogil:
        """Write ``theta - H change`` to `out`, which may be `theta`."""
        cdef Py_ssize_t i, k, size = self.loss.size, n = self.cache.n_samples
        cdef const double* diagonal = self.weights.diagonal
        cdef const double* coupling = self.weights.coupling
        cdef double* sums
        for i in range(size):
            out[i] = theta[i] - diagonal[i] * change[i]
        if self.shared:
            simd.axpy(size, simd.dot(size, self.shared, change), self.shared, out)
        if coupling:
            sums = self.lists.get(n)
            memset(sums, 0, n * sizeof(double))
            for k in range(self.cache.n_outputs):
                for i in range(n):
                    sums[i] += coupling[k * n + i] * change[k * n + i]
            for k in range(self.cache.n_outputs):
                for i in range(n):
                    out[k * n + i] += coupling[k * n + i] * sums[i]
        return 0

    cdef int multiply(self, const double* change, double* out) except -1 nogil:
        """Write ``H change`` to `out`."""
        cdef Py_ssize_t i
        if self.is_diagonal:
            simd.multiply(self.loss.size, self.weights.diagonal, change, out)
            return 0
        memset(out, 0, self.loss.size * sizeof(double))
        self.subtract_product(out, change, out)
        for i in range(self.loss.size):
            out[i] = -out[i]
        return 0

    cdef int write_diagonal(self, double* out) except -1 nogil:
        """Write a diagonal matrix that curves at least as ``H`` on any one output."""
        cdef Py_ssize_t i, k, n = self.cache.n_samples
        memcpy(out, self.weights.diagonal, self.loss.size * sizeof(double))
        for k in range(self.cache.n_outputs if self.weights.coupling else 0):
            for i in range(n):  # the floor is for a difference that cancels
                out[i] = max(weight(self.weights, k, k, i), 1e-12 * out[i])
            out += n
        return 0


cdef double median_ratio(
    Py_ssize_t size, const double* new, const double* old
) noexcept nogil:
    """Of ``new / old``, over a few evenly spaced samples."""
    cdef Py_ssize_t i, k, count = min(size, <Py_ssize_t>SAMPLED)
    cdef double[SAMPLED] ratios
    cdef double ratio
    for k in range(count):
        ratio, i = new[k * size // count] / old[k * size // count], k
        while i and ratios[i - 1] > ratio:
            ratios[i], i = ratios[i - 1], i - 1
        ratios[i] = ratio
    return ratios[count // 2]


cdef inline bint has_moved(double drift, double old, double new) noexcept nogil:
    return fabs(new - old) > drift * new


cdef void write_symmetric(
    double** gram, const Py_ssize_t* slots, Py_ssize_t count, const double* rows,
    Py_ssize_t width,
) noexcept nogil:
    cdef Py_ssize_t i, k
    for i in range(width):
        for k in range(count):
            gram[i][slots[k]] = rows[k * width + i]
    for k in range(count):
        memcpy(&gram[slots[k]][0], rows + k * width, width * sizeof(double))
