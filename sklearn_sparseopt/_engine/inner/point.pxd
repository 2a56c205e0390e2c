cimport cython

from ..working_set cimport WorkingSet
from .blocks cimport Blocks
from .forms cimport Form
from .lagrangian cimport Lagrangian


@cython.final
cdef class Point:
    cdef WorkingSet working
    cdef Form form
    cdef Blocks blocks
    cdef Lagrangian rows
    cdef double[:, ::1] points, by_slot
    cdef Py_ssize_t width, n_rows, size, point_size  # size = width + n_rows
    cdef double* x  # the present point
    cdef double* multipliers  # its third part
    cdef double* state  # its fourth
    cdef double* trial
    # By slot:
    cdef double* origin  # where the model is centred
    cdef double* moved  # the step from there, as `model` last found it
    cdef double* start  # the model's products at the origin
    cdef double* products  # and at the last check
    cdef double* corr  # those products less the multipliers' share
    cdef double* remainder  # of the last Newton step, which the values rounded off
    cdef double* work
    cdef double loss, length  # the loss at the origin, and the dual point's norm there
    cdef double cost  # of a sweep

    cdef int resize(self, Blocks blocks, point) except -1
    cdef int choose_form(self, point) except -1
    cdef int sweep(
        self, const Py_ssize_t[::1] order, bint visits_all, double* moves
    ) except -1 nogil
    cdef double model(self, const double* point) except? -1 nogil
    cdef double objective(self, const double* point) except? -1 nogil
    cdef int head_for(self, const double* values) except -1 nogil
    cdef int move_trial(self, const double* values) except -1 nogil
    cdef void accept(self) noexcept nogil
    cdef bint accept_if_lower(self) except -1 nogil
    cdef int correlate(self) except -1 nogil
    cdef int add_remainder(self) except -1 nogil
