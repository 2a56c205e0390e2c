cdef enum:
    COLUMN_OVERHEAD = 16  # as costly as reading so many entries


cdef class Shelf:
    cdef Py_ssize_t n_samples, n_features
    cdef Py_ssize_t stray_cost  # of a column read apart from its neighbours, per entry
    cdef double column_cost  # of reading a typical column, in entries of a dense pass
    cdef double[::1] norms  # negative for a column that was never read
    cdef const Py_ssize_t* members
    cdef Py_ssize_t width

    cdef int read(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* theta,
        double* out,
    ) except -1 nogil
    cdef int resize(self, const Py_ssize_t* members, Py_ssize_t width) except -1
    cdef int load(
        self, const Py_ssize_t* places, const Py_ssize_t* newcomers, Py_ssize_t count,
        double* products,
    ) except -1 nogil
    cdef void correlate(self, const double* theta, double* out) noexcept nogil
    cdef void add(self, double sign, const double* values, double* out) noexcept nogil
    cdef double cost(self) noexcept nogil
