from .._linalg.scratch cimport IndexList, Scratch
from .design.column_cache cimport ColumnCache, Weights
from .loss.loss cimport Loss


cdef void write_symmetric(
    double** gram, const Py_ssize_t* slots, Py_ssize_t count, const double* rows,
    Py_ssize_t width,
) noexcept nogil


cdef class Hessian:
    cdef ColumnCache cache
    cdef Loss loss
    cdef Py_ssize_t n_slots  # of the Gram matrix, some perhaps still to be loaded
    cdef double** gram
    cdef double* squares  # the Gram matrix's own diagonal, without the ridge
    cdef double drift  # the share of a sample's curvature that a refresh lets pass
    cdef bint keeps_gram
    cdef bint is_diagonal
    cdef Weights weights
    cdef double* shared  # the coupling, if it spans all samples
    cdef Scratch scratch, lists, for_gram, for_squares, for_weights

    cdef int start(self, const double* eta, double damping) except -1 nogil
    cdef int resize(self, Py_ssize_t width) except -1 nogil
    cdef int retain(self, IndexList kept) except -1 nogil
    cdef int keep_gram(self) except -1 nogil
    cdef void drop_gram(self) noexcept nogil
    cdef int fill_gram(self) except -1 nogil
    cdef void restore_diagonal(self) noexcept nogil
    cdef int load(
        self, const Py_ssize_t* slots, const Py_ssize_t* variables, Py_ssize_t count
    ) except -1 nogil
    cdef Py_ssize_t refresh(self, const double* eta, double damping) except -1 nogil
    cdef bint follow_scale(self, const double* diagonal) noexcept nogil
    cdef Py_ssize_t list_changes(
        self, const double* diagonal, Py_ssize_t* rows
    ) noexcept nogil
    cdef int update_rows(
        self, Weights new, Py_ssize_t* rows, Py_ssize_t count
    ) except -1 nogil
    cdef int add_shared(self, double sign) except -1 nogil
    cdef int subtract_product(
        self, const double* theta, const double* change, double* out
    ) except -1 nogil
    cdef int multiply(self, const double* change, double* out) except -1 nogil
    cdef int write_diagonal(self, double* out) except -1 nogil
