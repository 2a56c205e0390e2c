cimport cython

from ..._linalg.scratch cimport IndexList, Scratch
from ..penalty.group_norm cimport Entry
from ..penalty.penalty cimport Term
from ..working_set cimport WorkingSet
from .forms cimport Form
from .lagrangian cimport Lagrangian

cdef enum Kind:
    UNSEEN  # its matrix is not known, or is out of date
    ROUND  # `matrices` has its eigenvectors
    GENERAL  # `matrices` has its curvature

cdef struct Block:
    Py_ssize_t first, count  # its slots
    Py_ssize_t place  # in `matrices`
    double radius
    Kind kind
    bint is_turned  # round, by the Newton step that is being found


@cython.final
cdef class Blocks:
    cdef WorkingSet working
    cdef Form form
    cdef Lagrangian rows
    cdef Scratch scratch
    cdef object memory
    cdef Py_ssize_t count
    cdef Block* items
    cdef double* matrices
    cdef Entry* entries  # room for the largest block
    cdef double* slopes  # likewise
    # By slot:
    cdef Term* terms
    cdef double* scales
    cdef double* model_diagonal  # the curvature of the model alone
    cdef double* diagonal  # with that of the rows' terms
    cdef double* analysed  # `diagonal`, when the block's matrix was found
    cdef double* eigenvalues

    cdef void inherit(self, Blocks old, IndexList kept) noexcept
    cdef void set_strength(self) noexcept nogil
    cdef int follow_hessian(self) except -1 nogil
    cdef void follow_rows(self) noexcept nogil
    cdef bint forget(self) noexcept nogil
    cdef double length(self, const Block* block, const double* w) noexcept nogil
    cdef double value(self, const double* x) noexcept nogil
    cdef void write_responses(
        self, const double* x, double resting_share, double* out
    ) noexcept nogil
    cdef bint rests(
        self, const Block* block, const double* slopes, double factor
    ) noexcept nogil
    cdef bint minimize(
        self, Block* block, const double* w, const double* corr, double* out
    ) except -1 nogil
    cdef void minimize_uniform(
        self, const Block* block, const double* w, const double* corr, double* out
    ) noexcept nogil
    cdef void minimize_round(
        self, const Block* block, const double* w, const double* corr, double* out
    ) noexcept nogil
    cdef void minimize_general(
        self, const Block* block, const double* w, const double* corr, double* out
    ) noexcept nogil
    cdef double rescale(self, const Block* block, double* w) noexcept nogil
    cdef bint is_round(self, const Block* block) noexcept nogil
    cdef int analyse(self, Block* block) except -1 nogil


cdef inline bint is_zero(const double* values, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        if values[k] != 0:
            return False
    return True
