cdef class HessianOperator:
    cdef int move_to(self, const double* eta) except -1 nogil
    cdef int multiply(self, double* vectors, Py_ssize_t count) except -1 nogil


cdef class Loss:
    cdef readonly Py_ssize_t size
    cdef readonly Py_ssize_t n_blocks  # of the curvature's coupling; 0 if diagonal
    cdef readonly double null_value, typical_curvature
    cdef readonly double cost  # of an evaluation, in entries of a dense pass
    cdef readonly bint is_smooth, has_conjugate
    cdef bint is_continued  # by a lower function, far from any optimum
    cdef readonly bint is_quadratic  # it spares work, and no certificate reads it

    cdef double evaluate(self, const double* eta, double* theta) except? -1 nogil
    cdef double conjugate(self, const double* theta, double scale) except? -1 nogil
    cdef double largest_scale(self, const double* theta) except? -1 nogil
    cdef int hessian(
        self, const double* eta, double damping, double* diagonal, double* coupling
    ) except -1 nogil
