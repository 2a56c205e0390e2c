cimport cython


@cython.final
cdef class Cholesky:
    cdef readonly Py_ssize_t size, capacity
    cdef double[:, ::1] upper
    cdef double[::1] carried

    cdef void factorize(self, Py_ssize_t size, const double* floors) noexcept nogil
    cdef void factorize_some(
        self, Py_ssize_t size, const double* floors, Py_ssize_t* labels, double* work,
        int* order,
    ) noexcept nogil
    cdef void forward(self, double* v) noexcept nogil
    cdef void backward(self, double* v) noexcept nogil
    cdef void append(self, const double* column, double pivot) noexcept nogil
    cdef void remove(self, Py_ssize_t position) noexcept nogil
    cdef void eliminate(self, Py_ssize_t position, const double* ratios) noexcept nogil
    cdef void zero_below(
        self, Py_ssize_t row, Py_ssize_t first, double* top, double* bottom
    ) noexcept nogil
