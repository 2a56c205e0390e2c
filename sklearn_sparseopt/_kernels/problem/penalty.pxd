cimport cython

cdef struct Entries:
    # Some variables of a problem, with one number for each.
    const Py_ssize_t* variables
    const double* values
    Py_ssize_t count

cdef struct Candidates:
    # Factors for a dual point, and the penalty's conjugate at each.
    Py_ssize_t count
    double[2] scales, conjugates

cdef struct Term:
    # l1 |w| + ridge w**2 / 2, from lower to upper.
    double l1, ridge, lower, upper
    bint is_free  # at every strength


cdef class Penalty:
    cdef double lam

    cdef double value(self, Entries coef) except? -1 nogil
    cdef int dual_candidates(
        self, Entries corr, const double* roundoff, double limit, Candidates* out
    ) except -1 nogil


cdef class Separable(Penalty):
    cdef readonly bint has_ridge

    cdef Term term(self, Py_ssize_t j) noexcept nogil
    cdef double conjugate(
        self, Entries corr, const double* roundoff, double scale
    ) noexcept nogil


@cython.final
cdef class ElasticNet(Separable):
    cdef const double[:, :] box
    cdef double l1_ratio
