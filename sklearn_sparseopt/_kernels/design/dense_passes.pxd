from cython cimport floating

cdef enum:
    PANEL = 8192  # columns whose running sums stay in cache while the rows stream by

cdef struct Reading:
    const double* weights
    double weight_total
    Py_ssize_t origin  # the row that moments are taken about, or -1 if not centred
    double* means
    double* norms
    double* work  # room for two panels
    Py_ssize_t* strays  # room for all columns of a reading
    const double* r
    double r_total
    double* out
    bint is_finite

cdef void read_columns(
    const floating[:, :] X, const Py_ssize_t* columns, Py_ssize_t count, Reading* job
) noexcept nogil
cdef void gather_columns(
    const floating[:, :] X, const double* shift, const Py_ssize_t* rows,
    const double* scale, Py_ssize_t n, const Py_ssize_t* columns, Py_ssize_t count,
    double* out,
) noexcept nogil
