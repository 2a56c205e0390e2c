cimport cython

cdef struct IndexList:
    const Py_ssize_t* items
    Py_ssize_t count


cdef double* reallocate(double* memory, Py_ssize_t size) except NULL nogil
cdef void release(double* memory) noexcept nogil
cdef int check_memory(
    double size, const char* purpose, Py_ssize_t count, const char* remedy
) except -1 nogil
cdef object array_of(const void* data, Py_ssize_t count, dtype)


@cython.final
cdef class Scratch:
    cdef double* memory
    cdef Py_ssize_t size

    cdef double* get(self, Py_ssize_t size) except NULL nogil
    cdef double* zeros(self, Py_ssize_t size) except NULL nogil
    cdef Py_ssize_t* indices(self, Py_ssize_t size) except NULL nogil
    cdef double* grow(self, Py_ssize_t size) except NULL nogil
    cdef double** table(self, Py_ssize_t height, Py_ssize_t width) except NULL nogil
    cdef double** zero_table(
        self, Py_ssize_t height, Py_ssize_t width
    ) except NULL nogil
    cdef double** retable(
        self, Py_ssize_t height, Py_ssize_t width, Py_ssize_t kept_height,
        Py_ssize_t kept_width,
    ) except NULL nogil
    cdef void clear(self) noexcept nogil
