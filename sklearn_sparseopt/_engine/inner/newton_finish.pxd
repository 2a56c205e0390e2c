cimport cython

from ..._linalg.scratch cimport Scratch
from ..constraints cimport Constraints
from ..working_set cimport WorkingSet
from .active_set cimport ActiveSet
from .blocks cimport Block, Blocks
from .forms cimport Directions

cdef enum Scope:
    FREE, RADIAL, FULL

cdef struct Iterate:
    const double* x
    const double* corr  # minus the gradient of the model and of the multipliers' term
    const double* values  # of the rows
    const double* multipliers
    double roundoff  # in the product of a column of length one


@cython.final
cdef class NewtonFinish:
    cdef WorkingSet working
    cdef Constraints constraints
    cdef const Py_ssize_t* starts  # of their columns; NULL if there are no rows
    cdef Blocks blocks
    cdef Scratch scratch
    cdef Scope scope
    cdef Directions along
    cdef Py_ssize_t n_moved  # slots
    cdef Py_ssize_t n_rows  # that the directions touch
    cdef Py_ssize_t* owners  # by direction, its block
    cdef Py_ssize_t* rows  # those rows
    cdef Py_ssize_t* places  # by row, its position among them or -1
    cdef bint ignored_rows  # in the last step
    cdef ActiveSet solver
    cdef Scratch for_matrix, for_vectors
    cdef double** matrix  # the curvature along the directions
    cdef double** entries  # of the rows, along the directions
    cdef double** vectors

    cdef double plan(self, Scope scope, const double* x) except -1 nogil
    cdef void add_direction(
        self, Py_ssize_t g, Py_ssize_t first, Py_ssize_t count, const double* x
    ) noexcept nogil
    cdef bint mark_turned(self, const double* x, const double* target) noexcept nogil
    cdef void clear_marks(self) noexcept nogil
    cdef bint can_rescale(self, const Block* block, const double* x) noexcept nogil
    cdef int solve(
        self, Iterate at, double* target, double* changes, double* remainder
    ) except -1 nogil
    cdef void describe_rescaling(self, Iterate at, Py_ssize_t k) noexcept nogil
    cdef void describe_variable(self, Iterate at, Py_ssize_t k) noexcept nogil
    cdef void describe_rows(self, Iterate at) noexcept nogil
    cdef bint are_rows_weak(self) noexcept nogil
    cdef int pivot(self) except -1 nogil
