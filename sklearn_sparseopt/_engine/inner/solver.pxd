from ..working_set cimport WorkingSet


cdef class InnerSolver:
    cdef WorkingSet working
    cdef double* x  # the members' values, and then those of the constraints' rows
    cdef double* moved  # the members' step in the last `minimize`
    cdef Py_ssize_t size  # of `x`
    cdef bint is_prepared  # false once the Hessian has changed
    cdef public bint is_rough  # whether a solve only aims to find better members
    cdef readonly bint has_given_up  # it then does no more until this is cleared
    cdef const double[:] slacks, first_multipliers  # at the start

    cdef int renew(self, kept, newcomers, values) except -1
    cdef int rebuild(self, point, kept) except -1
    cdef void set_strength(self, double lam) noexcept nogil
    cdef int pose(self, double loss, const double* theta) except -1 nogil
    cdef int minimize(self, double tol) except -1 nogil
    cdef void read_dual(self, double* multipliers, double* products) noexcept nogil
    cdef void move_to(self, const double* point) noexcept nogil
    cdef void start_afresh(self) noexcept nogil
