cdef class Residuals:
    cdef readonly Py_ssize_t width, n_outputs, length
    cdef const double[:, ::1] start  # the state at zero, a row for each output

    cdef void correlate(
        self, Py_ssize_t first, Py_ssize_t count, const double* state, double* out
    ) noexcept nogil
    cdef void subtract(
        self, Py_ssize_t first, Py_ssize_t count, const double* moves, double* state
    ) noexcept nogil
    cdef void settle(self, double* state) noexcept nogil
    cdef double product(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil
    cdef void overlaps(
        self, const Py_ssize_t* runs, Py_ssize_t count, const double* weights,
        double* out, double* work,
    ) noexcept nogil
    cdef double square(self, const double* coef, const double* state) noexcept nogil
