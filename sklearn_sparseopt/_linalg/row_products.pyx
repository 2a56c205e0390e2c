"""``a @ b.T`` for two matrices that are stored by rows, where `a` has few of them.

BLAS would first copy both into a layout of its own, which then takes about as long as
the arithmetic. These loops read the rows where they lie.
"""
from .blas cimport multiply_on_threads, transposed
from .parallel cimport share_out
from .simd.loops cimport simd

cdef enum:
    FEW_ROWS = 48  # of `a`; for more, BLAS's copies pay
    CACHED_LENGTH = 768  # of three rows of `a` and four of `b`

cdef struct Product:
    View a, b, out


cdef int multiply_rows(View a, View b, View out) except -1 nogil:
    """Write ``a @ b.T`` to `out`, which is stored by rows. It may use threads."""
    cdef Product job = Product(a, b, out)
    cdef double cost = <double>b.n_rows * b.n_columns * (1 + a.n_rows / 10.0)
    if a.n_rows <= FEW_ROWS and simd.has_many_registers:
        return share_out(multiply_piece, &job, b.n_rows, cost, 16)
    return multiply_on_threads(a, transposed(b), out, False)


cdef void multiply_piece(void* job, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    """Multiply a range of the rows of `b`."""
    cdef Product own = (<Product*>job)[0]
    cdef Py_ssize_t k, done = 0, n = own.b.n_columns
    while done < n:
        for k in range(first, stop, 4):
            add_four(own, k, min(4, stop - k), done, min(CACHED_LENGTH, n - done))
        done += CACHED_LENGTH


cdef inline void add_four(
    Product job, Py_ssize_t first, Py_ssize_t count, Py_ssize_t done, Py_ssize_t length
) noexcept nogil:
    """For up to four rows of `b`, add the next `length` terms to the `done` so far."""
    cdef Py_ssize_t c, k, t, last = job.a.n_rows - 1
    cdef const double* rows_of_b[4]
    cdef const double* rows_of_a[3]
    cdef double[12] sums
    cdef double* out
    for c in range(4):  # a short block repeats its last row
        rows_of_b[c] = job.b.data + (first + min(c, count - 1)) * job.b.row_step + done
    for t in range(0, last + 1, 3):
        for k in range(3):
            rows_of_a[k] = job.a.data + min(t + k, last) * job.a.row_step + done
        simd.cross_dots(length, rows_of_b, rows_of_a, sums)
        for k in range(min(3, last + 1 - t)):
            out = job.out.data + (t + k) * job.out.row_step + first
            for c in range(count):
                out[c] = sums[4 * k + c] + (out[c] if done else 0)
