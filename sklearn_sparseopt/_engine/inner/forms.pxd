cimport cython

from ..._linalg.scratch cimport Scratch
from ..hessian cimport Hessian
from ..working_set cimport WorkingSet

cdef struct Directions:
    # Direction k moves `lengths[k]` slots from `firsts[k]` on, by their `weights`.
    Py_ssize_t count
    Py_ssize_t* firsts
    Py_ssize_t* lengths
    double* weights  # by slot


cdef class Form:
    cdef WorkingSet working
    cdef Hessian hessian
    cdef Scratch scratch
    cdef const double* start  # the products at a step of zero
    cdef Py_ssize_t state_size
    cdef double cost  # of a sweep over all members

    cdef int prepare(self) except -1 nogil
    cdef int write_gram(
        self, Py_ssize_t first, Py_ssize_t count, double* out
    ) except -1 nogil
    cdef void open(self, double* state) noexcept nogil
    cdef void correlate(
        self, Py_ssize_t first, Py_ssize_t count, double* state, double* out
    ) noexcept nogil
    cdef void add(
        self, Py_ssize_t first, Py_ssize_t count, const double* moves, double* state
    ) noexcept nogil
    cdef int settle(self, double* state) except -1 nogil
    cdef int correlate_all(self, const double* state, double* out) except -1 nogil
    cdef int add_all(self, const double* moves, double* state) except -1 nogil
    cdef double energy(self, const double* step, const double* state) except? -1 nogil
    cdef int reduce(self, Directions along, double* out) except -1 nogil
    cdef double reduction_cost(self, double count, double n_moved) noexcept nogil


@cython.final
cdef class GramForm(Form):
    pass


cdef class ColumnForm(Form):
    cdef double[:, ::1] memory
    cdef double* weights  # the diagonal that sweeps take for H
    cdef double* inverses  # their reciprocals
    cdef Py_ssize_t size  # of a predictor
    cdef bint is_identity

    cdef int write_image(
        self, Py_ssize_t first, Py_ssize_t count, const double* weights, double* zeros,
        double* out,
    ) except -1 nogil


@cython.final
cdef class DenseForm(ColumnForm):
    cdef const double* columns
    cdef const Py_ssize_t* outputs
