"""Matrix products through BLAS."""
from scipy.linalg.cython_blas cimport dgemm, dsyrk

from .parallel cimport share_out

cdef struct Product:
    View a, b, out
    bint adds


cdef void multiply(View a, View b, View out, bint adds, double factor=1) noexcept nogil:
    """Write or add ``factor * a @ b`` to `out`, which is stored by rows."""
    cdef int m = <int>a.n_rows, n = <int>b.n_columns, k = <int>a.n_columns
    cdef int lda = leading(a), ldb = leading(b), ldc = leading(out)
    cdef double beta = adds
    cdef char flag_a = b"N" if is_by_rows(a) else b"T"
    cdef char flag_b = b"N" if is_by_rows(b) else b"T"
    dgemm(
        &flag_b, &flag_a, &n, &m, &k, &factor, b.data, &ldb, a.data, &lda, &beta,
        out.data, &ldc,
    )


cdef void write_lower_gram(
    View rows, double* out, bint adds, double factor=1
) noexcept nogil:
    """Write or add the lower triangle of ``factor * rows @ rows.T`` to `out`."""
    cdef int n = <int>rows.n_rows, k = <int>rows.n_columns, step = leading(rows)
    cdef double beta = adds
    cdef char flag = b"T" if is_by_rows(rows) else b"N"
    dsyrk("U", &flag, &n, &k, &factor, rows.data, &step, &beta, out, &n)


cdef inline bint is_by_rows(View a) noexcept nogil:
    return a.column_step == 1 and (a.row_step >= a.n_columns or a.n_rows == 1)


cdef inline int leading(View a) noexcept nogil:
    if is_by_rows(a):
        return <int>max(a.row_step, a.n_columns, 1)
    return <int>max(a.column_step, a.n_rows, 1)


cdef int multiply_on_threads(View a, View b, View out, bint adds) except -1 nogil:
    cdef Product job = Product(a, b, out, adds)
    # Reading an entry from memory takes as long as about ten multiplications.
    cdef double cost = <double>b.n_rows * b.n_columns * (1 + a.n_rows / 10.0)
    # Each piece packs all of `a` again, so it needs many columns to spread that over.
    cdef Py_ssize_t shortest = max(16, min(4 * a.n_rows, b.n_columns // 2))
    return share_out(multiply_columns, &job, b.n_columns, cost, shortest)


cdef void multiply_columns(void* job, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    cdef Product part = (<Product*>job)[0]
    part.b.data += first * part.b.column_step
    part.out.data += first
    part.b.n_columns = part.out.n_columns = stop - first
    multiply(part.a, part.b, part.out, part.adds)
