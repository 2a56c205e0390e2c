"""Earlier dual points, by which an old reading of a column can still clear it.

With ``s r0`` the multiple of an earlier point that is nearest to ``r``, and ``c`` the
column ``a``'s entries in the constraints, whose multipliers were ``nu0``::

    |(a'r - c'nu) - s (a'r0 - c'nu0)| <= |a| |r - s r0| + |c| |nu - s nu0|
"""
cimport cython
from libc.math cimport INFINITY, sqrt

from ..._linalg.scratch cimport reallocate, release
from ..._linalg.simd.loops cimport simd

cdef double TINY = 1e-280  # a smaller square may have lost digits to underflow
cdef int FEWEST_EPOCHS = 3


@cython.final
cdef class History:
    """Keeps about `room` numbers. Epochs count from one."""

    def __init__(self, n_samples, n_outputs, n_rows, precision, room):
        self.n_samples, self.n_outputs, self.n_rows = n_samples, n_outputs, n_rows
        self.precision, self.room, self.oldest = precision, room, 1

    def __dealloc__(self):
        cdef int k
        for k in range(MOST_EPOCHS):
            release(self.epochs[k].lams)

    cdef int append(self, Window window) except -1 nogil:
        cdef Py_ssize_t t, count = window.count, m = self.n_rows
        cdef Py_ssize_t size = self.n_samples * self.n_outputs
        cdef double factor
        self.now += 1
        self.n_stored += count * size
        cdef Epoch* new = epoch_at(self, self.now)
        while self.now - self.oldest >= FEWEST_EPOCHS and (
            self.n_stored > self.room or self.now - self.oldest >= MOST_EPOCHS
        ):
            self.forget_oldest(new)
        new.lams = reallocate(new.lams, count * (1 + size + m))
        new.thetas, new.multipliers = new.lams + count, new.lams + count * (1 + size)
        new.count, new.measured_in = count, 0
        for t in range(count):
            new.lams[t] = window.lams[t]
            factor = window.lams[0] / window.lams[t] if t else 1
            copy_scaled(size, factor, window.thetas + t * size, new.thetas + t * size)
            copy_scaled(m, factor, window.multipliers + t * m, new.multipliers + t * m)
        return 0

    cdef void forget_oldest(self, Epoch* heir) noexcept nogil:
        """Its memory goes to `heir`, which spares the page faults of a new block."""
        cdef Epoch* old = epoch_at(self, self.oldest)
        self.n_stored -= old.count * self.n_samples * self.n_outputs
        self.oldest += 1
        if old != heir:
            release(heir.lams)
            heir.lams, old.lams = old.lams, NULL

    cdef void write_roundoffs(self, double* columns, double* rows) noexcept nogil:
        """For each newest point, the rounding error of its product with a column of
        length one: of the design, and of the constraints.
        """
        cdef Py_ssize_t t, m = self.n_rows, size = self.n_samples * self.n_outputs
        cdef Epoch* now = epoch_at(self, self.now)
        cdef const double* vector
        for t in range(now.count):
            vector = now.thetas + t * size
            columns[t] = self.precision * sqrt(simd.dot(size, vector, vector))
            vector = now.multipliers + t * m
            rows[t] = self.precision * sqrt(simd.dot(m, vector, vector))

    cdef void measure(self, Epoch* then) noexcept nogil:
        """Bound all of the newest points, each by the one at the nearest strength."""
        cdef Py_ssize_t t, s = 0
        cdef Epoch* now = epoch_at(self, self.now)
        then.scale = then.distance = then.shift = 0
        then.measured_in = self.now
        for t in range(now.count):
            while s + 1 < then.count and then.lams[s] > now.lams[t]:
                s += 1
            self.compare(then, s, t)

    cdef void compare(self, Epoch* then, Py_ssize_t s, Py_ssize_t t) noexcept nogil:
        cdef Py_ssize_t k, n = self.n_samples, m = self.n_rows
        cdef Py_ssize_t size = n * self.n_outputs
        cdef Epoch* now = epoch_at(self, self.now)
        cdef const double* old = then.thetas + s * size
        cdef const double* new = now.thetas + t * size
        cdef double square = simd.dot(size, old, old), own = simd.dot(size, new, new)
        if not (TINY < square < INFINITY and TINY < own < INFINITY):
            then.distance = INFINITY
            return
        cdef double scale = max(simd.dot(size, old, new) / square, 0), distance = 0
        for k in range(self.n_outputs):
            distance = max(distance, simd.distance(n, new + k * n, scale, old + k * n))
        # The rounding error is that of the reading, and of the lines above.
        distance = sqrt(distance) + 4 * self.precision * sqrt(own)
        then.scale, then.distance = max(then.scale, scale), max(then.distance, distance)
        old, new = then.multipliers + s * m, now.multipliers + t * m
        then.shift = max(then.shift, sqrt(simd.distance(m, new, scale, old)))


cdef void copy_scaled(
    Py_ssize_t size, double factor, const double* values, double* out
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        out[i] = factor * values[i]
