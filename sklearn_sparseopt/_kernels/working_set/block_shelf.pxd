from .shelf cimport Shelf


cdef class BlockShelf(Shelf):
    cdef object design
    cdef double[:, ::1] columns, arrivals
    cdef Py_ssize_t n_arrivals, capacity

    cdef void gather(
        self, const Py_ssize_t* newcomers, Py_ssize_t count, double* out
    ) noexcept nogil
    cdef void multiply(
        self, double* block, Py_ssize_t count, double* out
    ) noexcept nogil
