cimport cython

from ..design.sparse cimport Column
from .forms cimport ColumnForm

cdef struct Member:
    Column column
    Py_ssize_t output
    double overlap  # of its stored entries with the intercept's column, under D
    double mean  # the multiple of the intercept's column that is nearest to it, or zero

cdef struct Output:
    double square  # of the intercept's column, under D
    double along  # that column's product with the stored part of the state
    double deferred  # its multiple that the state has yet to lose
    Py_ssize_t intercept  # its slot, or -1


@cython.final
cdef class SparseForm(ColumnForm):
    cdef Member* members  # by slot
    cdef Output* outputs
    cdef const double* unit  # the intercept's column
    cdef double* spread  # zeros, but for one column in the middle of `write_gram`
    cdef Py_ssize_t n_samples, n_outputs
    cdef bint is_shifted  # whether any offset or mean is not zero
    cdef object lists
