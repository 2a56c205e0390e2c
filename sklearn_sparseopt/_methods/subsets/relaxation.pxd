cdef struct Duals:
    double price  # of a place
    double multiplier  # of the sum


cdef class Relaxation:
    cdef object rows_of
    cdef double[:, ::1] rows
    cdef Py_ssize_t[::1] slots, owners, movers
    cdef Py_ssize_t n_fetched, n_movers
    cdef const double[::1] target, diagonal, ridges, lower, upper, normal
    cdef double constant, total, work
    cdef double[::1] coef, corr, gains
    cdef unsigned char[::1] is_chosen
    cdef Duals duals

    cdef int fetch(self, const Py_ssize_t* columns, Py_ssize_t count) except -1 nogil
    cdef const double* row(
        self, const Py_ssize_t* columns, Py_ssize_t count
    ) except NULL nogil
    cdef double measure(self, const Py_ssize_t* live, Py_ssize_t count) except? -1 nogil
    cdef double knee(self, Py_ssize_t j, double side) noexcept nogil
    cdef int sweep(self) except -1 nogil
    cdef double places_used(self, double* value) noexcept nogil
