cdef struct View:
    # A matrix with entry (i, j) at data[i * row_step + j * column_step]. One step is 1.
    double* data
    Py_ssize_t n_rows, n_columns, row_step, column_step


cdef inline View by_rows(
    const double* data, Py_ssize_t n_rows, Py_ssize_t n_columns, Py_ssize_t row_step
) noexcept nogil:
    return View(<double*>data, n_rows, n_columns, row_step, 1)


cdef inline View transposed(View a) noexcept nogil:
    return View(a.data, a.n_columns, a.n_rows, a.column_step, a.row_step)


cdef void multiply(View a, View b, View out, bint adds, double factor=*) noexcept nogil
cdef int multiply_on_threads(View a, View b, View out, bint adds) except -1 nogil
cdef void write_lower_gram(
    View rows, double* out, bint adds, double factor=*
) noexcept nogil
