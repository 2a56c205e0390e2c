cimport cython

from .scratch cimport Scratch


@cython.final
cdef class Cholesky:
    cdef Py_ssize_t size, capacity, stride
    cdef Scratch memory
    cdef double** upper
    cdef double* carried

    cdef int reset(self, Py_ssize_t capacity) except -1 nogil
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
