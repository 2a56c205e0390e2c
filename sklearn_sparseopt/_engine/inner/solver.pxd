from ..._linalg.scratch cimport IndexList, Scratch
from ..working_set cimport WorkingSet


cdef class InnerSolver:
    cdef WorkingSet working
    cdef double* x  # the members' values, and then those of the constraints' rows
    cdef double* moved  # the members' step in the last `minimize`
    cdef Py_ssize_t size  # of `x`
    cdef bint is_prepared  # false once the Hessian has changed
    cdef bint is_rough  # whether a solve only aims to find better members
    cdef bint may_give_way  # to another solver, which is likely to be quicker then
    cdef bint is_stiff  # whether the model is known to be badly conditioned
    cdef bint has_given_up  # it then does no more until this is cleared
    cdef Scratch lists, for_point

    cdef int take_over(self, const double* values) except -1 nogil
    cdef int extend(self, IndexList newcomers, const double* values) except -1 nogil
    cdef Py_ssize_t replace(
        self, IndexList newcomers, const double* scores
    ) except -1 nogil
    cdef IndexList all_slots(self) noexcept nogil
    cdef double* room_for_point(self, Py_ssize_t width) except NULL nogil
    cdef int renew(
        self, IndexList kept, IndexList newcomers, const double* values
    ) except -1 nogil
    cdef int rebuild(self, const double* point, IndexList kept) except -1 nogil
    cdef void set_strength(self, double lam) noexcept nogil
    cdef int pose(self, double loss, const double* theta) except -1 nogil
    cdef int minimize(self, double tol) except -1 nogil
    cdef void read_dual(self, double* multipliers, double* products) noexcept nogil
    cdef void move_to(self, const double* point) noexcept nogil
    cdef void start_afresh(self) noexcept nogil
