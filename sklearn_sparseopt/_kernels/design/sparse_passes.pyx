"""Passes over a compressed sparse matrix that SciPy has no single call for."""


def survey(
    const double[::1] data, const index[::1] indices, const index[::1] indptr,
    const double[::1] s, double[::1] sums, double[::1] squares,
):
    """For a CSC matrix ``X``, write ``s @ X`` and ``s @ X**2``."""
    cdef Py_ssize_t j, k
    cdef double total, square, weighted
    with nogil:
        for j in range(indptr.shape[0] - 1):
            total = square = 0
            for k in range(indptr[j], indptr[j + 1]):
                weighted = s[indices[k]] * data[k]
                total += weighted
                square += weighted * data[k]
            sums[j], squares[j] = total, square


def correlate(
    const double[::1] data, const index[::1] indices, const index[::1] indptr,
    const double[::1] r, double[::1] out,
):
    """For a CSC matrix, add ``r @ X`` to `out`."""
    cdef Py_ssize_t j
    with nogil:
        for j in range(out.shape[0] if data.shape[0] else 0):
            out[j] += column_dot(&data[0], &indices[0], indptr[j], indptr[j + 1], &r[0])


def gram(
    const double[::1] data, const index[::1] indices, const index[::1] indptr,
    const double[::1] s, double[:, ::1] out,
):
    """For a CSR matrix with sorted rows, fill a zeroed ``out`` with ``X' S X``.

    Summing the rows' outer products costs the square of the density.
    """
    cdef Py_ssize_t i, a, b, stop
    cdef double weighted
    cdef double* row
    with nogil:
        for i in range(indptr.shape[0] - 1):
            stop = indptr[i + 1]
            for a in range(indptr[i], stop):
                weighted, row = s[i] * data[a], &out[indices[a], 0]
                for b in range(a, stop):
                    row[indices[b]] += weighted * data[b]
        for a in range(out.shape[0]):
            for b in range(a):
                out[a, b] = out[b, a]


def subtract_symmetric(double[:, ::1] out, const double[::1] u, const double[::1] v):
    """Subtract ``outer(u, v) + outer(v, u)`` in place, which centres a Gram matrix."""
    cdef Py_ssize_t a, b
    with nogil:
        for a in range(out.shape[0]):
            for b in range(out.shape[0]):
                out[a, b] -= u[a] * v[b] + v[a] * u[b]


def combine(
    const double[::1] data, const index[::1] indices, const index[::1] indptr,
    const Py_ssize_t[::1] columns, const double[::1] values, double[::1] out,
):
    """For a CSC matrix, add ``X[:, columns] @ values`` to ``out``."""
    cdef Py_ssize_t c, j, k
    cdef double value
    with nogil:
        for c in range(columns.shape[0]):
            j, value = columns[c], values[c]
            if value != 0:
                for k in range(indptr[j], indptr[j + 1]):
                    out[indices[k]] += value * data[k]


def scatter(
    const double[::1] data, const index[::1] indices, const index[::1] indptr,
    const Py_ssize_t[::1] columns, double[:, ::1] out,
):
    """For a CSC matrix, add ``X[:, columns].T`` to ``out``."""
    cdef Py_ssize_t c, k
    with nogil:
        for c in range(columns.shape[0]):
            for k in range(indptr[columns[c]], indptr[columns[c] + 1]):
                out[c, indices[k]] += data[k]
