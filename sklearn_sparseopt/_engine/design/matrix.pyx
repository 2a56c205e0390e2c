"""The design as compiled loops see it: weighted, centred, and read where it lies.

`gather` takes one more column than there are features. It is the intercept's, and holds
the square roots of the sample weights.
"""
import numpy as np


cdef class Matrix:
    def __cinit__(self):
        self.scratch, self.gram = Scratch(), None

    def remember_gram(self, gram):
        """Let working sets look up the products of columns."""
        self.gram = gram

    def correlate(self, const double[:, ::1] vectors, chosen=None):
        """``vectors @ A``, or its `chosen` columns."""
        if chosen is None:
            chosen = np.arange(self.n_features, dtype=np.intp)
        cdef const Py_ssize_t[::1] columns = chosen
        cdef Py_ssize_t size = columns.shape[0], count = vectors.shape[0]
        result = np.empty((count, size))
        cdef double[:, ::1] out = result
        if size and count:
            with nogil:
                self.read(Reading(
                    &columns[0], size, &vectors[0, 0], count, self.n_samples,
                    &out[0, 0], size,
                ))
        return result

    def dot(self, const Py_ssize_t[::1] columns, const double[::1] values):
        """``A[:, columns] @ values``."""
        result = np.zeros(self.n_samples)
        cdef double[::1] out = result
        if columns.shape[0]:
            with nogil:
                self.add(&columns[0], &values[0], columns.shape[0], &out[0])
        return result

    def copy_columns(self, const Py_ssize_t[::1] columns, double[:, ::1] out):
        """Write ``A[:, columns].T`` to `out`."""
        if columns.shape[0]:
            with nogil:
                self.gather(&columns[0], columns.shape[0], &out[0, 0])

    cdef int read(self, Reading job) except -1 nogil:
        """Multiply some distinct columns by some vectors."""
        raise NotImplementedError

    cdef int gather(
        self, const Py_ssize_t* columns, Py_ssize_t count, double* out
    ) except -1 nogil:
        """Write the columns, one after the other."""
        raise NotImplementedError

    cdef int add(
        self, const Py_ssize_t* columns, const double* values, Py_ssize_t count,
        double* out,
    ) except -1 nogil:
        """Add the columns, times their `values`, to `out`."""
        raise NotImplementedError
