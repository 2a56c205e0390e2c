from .loss cimport Loss

cdef enum:
    BLOCK = 256


cdef struct Terms:
    # Of a block of samples, as functions of d and in units of each sample's size.
    double[BLOCK] values
    double[BLOCK] slopes
    double[BLOCK] curvatures


cdef class LogLink(Loss):
    cdef const double[::1] unit, inverse, sizes, shift, is_positive

    cdef void calibrate(self, double rounding)
    cdef void find_terms(
        self, Py_ssize_t first, Py_ssize_t n, const double* d, Terms* out
    ) noexcept nogil
    cdef void log_ratios(
        self, Py_ssize_t first, Py_ssize_t n, const double* eta, double* d
    ) noexcept nogil
    cdef double weighted_sum(
        self, Py_ssize_t first, Py_ssize_t n, double* values
    ) noexcept nogil
    cdef void prox_block(
        self, Py_ssize_t first, Py_ssize_t n, double step, double* v, double* jacobian
    ) noexcept nogil


cdef class SplitLogLink(LogLink):
    cdef bint add_slacks(
        self, Py_ssize_t first, Py_ssize_t n, const double* d, const double* changes,
        double* out,
    ) noexcept nogil


cdef bint add_divergences(
    Py_ssize_t n, double factor, const double* masses, const double* changes,
    double* out,
) noexcept nogil
