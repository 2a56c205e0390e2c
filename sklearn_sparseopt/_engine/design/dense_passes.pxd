from ..._linalg.simd.loops cimport TypedLoops
from .matrix cimport Reading

cdef struct Dense:
    # X, with steps counted in entries, and the rows that have weight.
    const char* data
    const TypedLoops* loops  # for its type of entry
    bint is_double, is_weighted
    Py_ssize_t itemsize, height, row_step, column_step
    const Py_ssize_t* rows
    const double* scale
    Py_ssize_t n_rows
    # What the first reading of a column needs, and what it finds.
    const double* weights
    Py_ssize_t origin  # the row that moments are taken about, or -1 if not centred
    double* means
    double* norms


cdef inline const char* address(
    const Dense* X, Py_ssize_t i, Py_ssize_t j
) noexcept nogil:
    return X.data + (i * X.row_step + j * X.column_step) * X.itemsize


cdef inline bint is_constant(const Dense* X, Py_ssize_t j) noexcept nogil:
    return X.norms[j] == 0 and X.origin >= 0


cpdef double rounding_norm(double mean, Py_ssize_t n_rows) noexcept nogil
cdef void read_one(const Dense* X, Reading job) noexcept nogil
cdef void gather_rows(
    const Dense* X, const Py_ssize_t* columns, Py_ssize_t count, Py_ssize_t first,
    Py_ssize_t stop, double* out,
) noexcept nogil
cdef void centre_rows(const Dense* X, Py_ssize_t size, double* out) noexcept nogil
cdef void add_columns(
    const Dense* X, const Py_ssize_t* columns, const double* values, Py_ssize_t count,
    double* out,
) noexcept nogil
