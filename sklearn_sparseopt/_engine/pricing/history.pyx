"""Earlier dual points, by which an old reading of a column can still clear it.

With ``s r0`` the multiple of an earlier point that is nearest to ``r``, and ``c`` the
column ``a``'s entries in the constraints, whose multipliers were ``nu0``::

    |(a'r - c'nu) - s (a'r0 - c'nu0)| <= |a| |r - s r0| + |c| |nu - s nu0|
"""
cimport cython
from libc.math cimport INFINITY, sqrt

from ..._linalg.simd.loops cimport simd

import numpy as np

cdef double TINY = 1e-280  # a smaller square may have lost digits to underflow
cdef int FEWEST_EPOCHS = 3


@cython.final
cdef class History:
    """Keeps about `room` numbers. Epochs count from one."""

    def __init__(self, n_samples, n_outputs, n_rows, precision, room):
        self.n_samples, self.n_outputs, self.n_rows = n_samples, n_outputs, n_rows
        self.precision, self.room, self.oldest, self.arrays = precision, room, 1, []

    cdef int append(self, const double[::1] lams, thetas, multipliers) except -1:
        cdef Py_ssize_t t, i, count = lams.shape[0]
        cdef const double[:, ::1] points = thetas
        cdef const double[:, :] given = multipliers
        cdef double[:, ::1] scaled, nus = np.empty((count, self.n_rows + 1))
        if count > 1:
            points = scaled = np.divide(lams[0], lams)[:, np.newaxis] * thetas
        for t in range(count):
            for i in range(self.n_rows):
                nus[t, i] = given[t, i] * (lams[0] / lams[t] if t else 1)
        self.now += 1
        self.n_stored += count * points.shape[1]
        while self.now - self.oldest >= FEWEST_EPOCHS and (
            self.n_stored > self.room or self.now - self.oldest >= MOST_EPOCHS
        ):
            self.n_stored -= epoch_at(self, self.oldest).count * points.shape[1]
            self.oldest += 1
            del self.arrays[0]
        self.arrays.append((lams, points, nus))
        epoch_at(self, self.now)[0] = Epoch(
            count, &lams[0], &points[0, 0], &nus[0, 0], 0, 0, 0, 0
        )
        return 0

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
            vector = now.multipliers + t * (m + 1)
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
        old, new = then.multipliers + s * (m + 1), now.multipliers + t * (m + 1)
        then.shift = max(then.shift, sqrt(simd.distance(m, new, scale, old)))
