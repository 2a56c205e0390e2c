cimport cython

from .._linalg.scratch cimport Scratch
from .constraints cimport Constraints
from .loss.loss cimport Loss, Prediction
from .penalty.penalty cimport Entries, Penalty
from .slack cimport Slack
from .verdicts cimport Verdict

cdef struct Pair:
    # A primal point, with its predictor and its columns' norms; and a dual point.
    Entries coef
    Prediction at
    const double* norms
    const double* theta
    const double* multipliers
    const double* products  # of those columns with theta
    double limit  # a factor at which the dual point violates no other column

cdef struct Scales:
    double level  # the length of a gradient, at an objective of this size
    double unit  # the rounding error of theta's product with a column of norm one
    double least_norm  # of a column; it stands in for that of a column of zeros

cdef struct Rounding:
    # The errors that the head of `certificate.pyx` derives, at one pair.
    double sums
    double blur  # the length of the predictor's error
    double bend  # how far that can move the loss's gradient
    double hidden  # what the correlations' errors add to the root of the gap


@cython.final
cdef class Certificate:
    cdef readonly Loss loss
    cdef Penalty penalty
    cdef Constraints constraints
    cdef readonly double precision
    cdef Scratch scratch

    cdef int judge(self, Pair pair, Verdict* out) except -1 nogil
    cdef Slack row_slack(
        self, Pair pair, const double* activity, double objective
    ) noexcept nogil
    cdef Slack gap_at(
        self, Pair pair, double scale, Slack loss, Slack penalty, Slack rows,
        Rounding errors,
    ) noexcept nogil
    cdef void excuse(self, double loss, double penalty, Verdict* out) noexcept nogil
    cdef void tidy(self, double* theta, double* multipliers) noexcept nogil
    cdef Scales scales_at(self, Pair pair, double objective) noexcept nogil
    cdef void reduce(
        self, Pair pair, Scales scales, double* corr, double* roundoff
    ) noexcept nogil
    cdef double tilt(
        self, Pair pair, Scales scales, const double* corr, const double* moved
    ) noexcept nogil
    cdef double gradient_blur(self, Pair pair) noexcept nogil
