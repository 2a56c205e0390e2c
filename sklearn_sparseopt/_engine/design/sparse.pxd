cimport cython
from libc.stdint cimport int32_t

from .matrix cimport Matrix

cdef enum:
    OCTET = 8  # vectors whose entries in one row fill a cache line

cdef struct Column:
    # The stored entries. The column is these, less `offset` times the intercept's.
    const double* data
    const int32_t* rows
    Py_ssize_t length
    double offset

cdef struct Sparse:
    const double* data
    const int32_t* rows
    const Py_ssize_t* starts
    const double* offsets
    Py_ssize_t n_features
    Column intercept


cdef inline Column column_of(const Sparse* X, Py_ssize_t j) noexcept nogil:
    if j == X.n_features:
        return X.intercept
    cdef Py_ssize_t first = X.starts[j]
    return Column(X.data + first, X.rows + first, X.starts[j + 1] - first, X.offsets[j])


cdef inline double stored_dot(Column a, const double* r) noexcept nogil:
    cdef Py_ssize_t k = 0
    cdef double even = 0, odd = 0  # two sums, so that additions wait less on each other
    while k + 3 < a.length:
        even += a.data[k] * r[a.rows[k]] + a.data[k + 1] * r[a.rows[k + 1]]
        odd += a.data[k + 2] * r[a.rows[k + 2]] + a.data[k + 3] * r[a.rows[k + 3]]
        k += 4
    while k < a.length:
        even += a.data[k] * r[a.rows[k]]
        k += 1
    return even + odd


cdef inline void add_stored(Column a, double value, double* out) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(a.length):
        out[a.rows[k]] += value * a.data[k]


@cython.final
cdef class SparseMatrix(Matrix):
    cdef Sparse X
    cdef bint is_centred
    cdef object arrays
