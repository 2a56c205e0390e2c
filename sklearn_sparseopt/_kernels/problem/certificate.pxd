cimport cython

from ..linalg.parallel cimport Scratch
from .constraints cimport Constraints
from .loss cimport Loss
from .penalty cimport Entries, Penalty

cdef struct Pair:
    # A primal point, with the loss there and its columns' norms; and a dual point.
    Entries coef
    double loss
    const double* norms
    const double* theta
    const double* multipliers
    const double* products  # of those columns with theta
    double limit  # a factor at which the dual point violates no other column

cdef struct Verdict:
    double objective, gap, floor


cdef inline bint meets(Verdict verdict, double tol) noexcept nogil:
    cdef double allowed = tol * verdict.objective + verdict.floor
    return verdict.gap <= allowed and allowed - allowed == 0


@cython.final
cdef class Certificate:
    cdef readonly Loss loss
    cdef Penalty penalty
    cdef Constraints constraints
    cdef readonly double precision
    cdef Scratch scratch

    cdef int judge(self, Pair pair, Verdict* out) except -1 nogil
    cdef double dual_loss(self, Pair pair, double scale) except? -1 nogil
    cdef void tidy(self, double* theta, double* multipliers) noexcept nogil
    cdef void reduce(
        self, Pair pair, double length, double* corr, double* roundoff
    ) noexcept nogil
    cdef double gradient_blur(self, Pair pair) noexcept nogil
    cdef double floor(self, Pair pair, double length, double objective) noexcept nogil
