"""Half the negative binomial deviance. See `log_link` for the terms.

With ``r = 1 / dispersion``, a count ``y`` has the size ``y`` and the *share*
``q = y / (y + r)``. A count of 0 has its reference ``m`` as its size, and the share
``m / r``::

    l(d) = log(1 + q (exp(d) - 1)) / q - d,    or log(1 + q exp(d)) / q at a count of 0

This is the logistic loss of ``y`` successes and ``r`` failures, which are its masses.
"""
cimport cython

from ..._linalg.simd.loops cimport simd
from .log_link cimport BLOCK, SplitLogLink, Terms, add_divergences

cdef double LARGEST_LOG = 600  # beyond it, the loss is straight to the last digit


@cython.final
cdef class NegativeBinomial(SplitLogLink):
    """No digits are lost as long as the share of a positive count is at most a half."""

    cdef const double[::1] shares

    def __init__(self, y, unit, sizes, shift, shares):
        super().__init__(y, unit, sizes, shift)
        self.shares, self.cost = shares, 25 * len(y)
        self.calibrate(8)

    cdef void find_ratios(
        self, Py_ssize_t n, const double* d, double* ratios
    ) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(n):
            ratios[i] = min(d[i], LARGEST_LOG)
        simd.exponentials(n, ratios)

    cdef void find_terms(
        self, Py_ssize_t first, Py_ssize_t n, const double* d, Terms* out
    ) noexcept nogil:
        cdef Py_ssize_t i
        cdef double[BLOCK] ratios, terms, sums, logs
        cdef double inverse, failures
        cdef const double* q = &self.shares[first]
        cdef const double* is_positive = &self.is_positive[first]
        self.find_ratios(n, d, ratios)
        for i in range(n):
            terms[i] = q[i] * (ratios[i] - is_positive[i])
            sums[i] = 1 + terms[i]
        simd.logarithms(n, sums, logs)
        for i in range(n):
            logs[i] += d[i] - min(d[i], LARGEST_LOG)
        for i in range(n):
            inverse = 1 / sums[i]
            failures = (1 - is_positive[i] * q[i]) * inverse
            # This restores what rounding took from the sum.
            logs[i] += (terms[i] - (sums[i] - 1)) * inverse
            out.values[i] = logs[i] / q[i] - is_positive[i] * d[i]
            out.slopes[i] = failures * (ratios[i] - is_positive[i])
            out.curvatures[i] = failures * (ratios[i] * inverse)

    cdef bint add_slacks(
        self, Py_ssize_t first, Py_ssize_t n, const double* d, const double* changes,
        double* out,
    ) noexcept nogil:
        """What the expected successes gain, the expected failures lose."""
        cdef Py_ssize_t i
        cdef double[BLOCK] successes, failures, losses
        cdef double inverse
        cdef const double* q = &self.shares[first]
        cdef const double* is_positive = &self.is_positive[first]
        self.find_ratios(n, d, successes)
        for i in range(n):
            inverse = 1 / (1 + q[i] * (successes[i] - is_positive[i]))
            successes[i] *= inverse
            failures[i] = (1 / q[i] - is_positive[i]) * inverse
            losses[i] = -changes[i]
        return (
            add_divergences(n, 1, successes, changes, out)
            and add_divergences(n, 1, failures, losses, out)
        )
