cdef struct Prediction:
    # A predictor, with minus the loss's gradient there, and the loss's value.
    const double* eta
    const double* descent
    double value


cdef class HessianOperator:
    cdef int move_to(self, const double* eta) except -1 nogil
    cdef int multiply(self, double* vectors, Py_ssize_t count) except -1 nogil
    cdef int write_bound(self, double* diagonal) except -1 nogil


cdef class Loss:
    cdef readonly Py_ssize_t size
    cdef readonly Py_ssize_t n_blocks  # of the curvature's coupling; 0 if diagonal
    cdef readonly double null_value, typical_curvature
    cdef readonly double cost  # of an evaluation, in entries of a dense pass
    cdef readonly bint is_smooth, has_conjugate
    cdef readonly bint ignores_shifts  # of all scores by one constant
    cdef bint is_continued  # by a lower function, far from any optimum
    cdef bint is_likelihood  # so that its size does not depend on the units of y
    cdef readonly bint is_quadratic  # it spares work, and no gap depends on it
    cdef double cancellation  # the rounding error of a value, however small that is
    cdef double distortion  # the share by which it may differ from the true loss

    cdef double evaluate(self, const double* eta, double* theta) except? -1 nogil
    cdef double slack(
        self, Prediction at, const double* theta, double scale, double precision,
        double* rounding,
    ) except? -1 nogil
    cdef double bend(self, Prediction at, double blur) noexcept nogil
    cdef double conjugate(self, const double* theta, double scale) except? -1 nogil
    cdef double largest_scale(self, const double* theta) except? -1 nogil
    cdef int hessian(
        self, const double* eta, double damping, double* diagonal, double* coupling
    ) except -1 nogil
