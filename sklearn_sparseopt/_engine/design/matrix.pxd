from ..._linalg.scratch cimport Scratch

cdef enum:
    COLUMN_OVERHEAD = 16  # as costly as reading so many entries

cdef struct Reading:
    # out[t * out_step + k] is the product of column columns[k] with vector t.
    const Py_ssize_t* columns
    Py_ssize_t count
    const double* vectors
    Py_ssize_t n_vectors, vector_step
    double* out
    Py_ssize_t out_step


cdef class Matrix:
    cdef readonly Py_ssize_t n_samples, n_features
    cdef readonly Py_ssize_t lanes  # vectors that one pass serves at little extra cost
    cdef readonly Py_ssize_t stray_cost  # of a column read alone, for each entry
    cdef readonly double column_cost  # of a typical column, in entries of a dense pass
    cdef double[::1] norms  # negative for a column that was never read
    cdef const double[:, ::1] gram  # None, unless it is known
    cdef Scratch scratch

    cdef int read(self, Reading job) except -1 nogil
    cdef int gather(
        self, const Py_ssize_t* columns, Py_ssize_t count, double* out
    ) except -1 nogil
    cdef int add(
        self, const Py_ssize_t* columns, const double* values, Py_ssize_t count,
        double* out,
    ) except -1 nogil
