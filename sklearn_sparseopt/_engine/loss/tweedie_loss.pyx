"""Half the Tweedie deviance, for ``1 < power <= 2``. See `log_link` for the terms.

With the rates ``a = power - 1`` and ``b = 2 - power``, a sample's size is
``reference**b``, and::

    l(d) = (exp(b d) - 1) / b + (exp(-a d) - 1) / a,    or exp(b d) / b at a target of 0

Its slope is a *rising* mass, ``exp(b d)``, less a *falling* one, ``exp(-a d)``. The
Gamma model is the limit ``b = 0``, where the first term is ``d``.
"""
cimport cython
from libc.math cimport expm1

from ..._linalg.simd.loops cimport simd
from .log_link cimport BLOCK, SplitLogLink, Terms, add_divergences

# Below this rate, subtracting 1 from an exponential would lose too many digits.
cdef double SLOW_RATE = 0.05


cdef struct Exponential:
    # Of a block: (exp(rate d) - 1) / rate, and its first two derivatives.
    double[BLOCK] values
    double[BLOCK] masses
    double[BLOCK] curvatures


cdef void exponentiate(
    Py_ssize_t n, double rate, const double* d, const double* cap, Exponential* out
) noexcept nogil:
    """Past ``rate * d = cap`` it is continued as a parabola."""
    cdef Py_ssize_t i
    cdef double[BLOCK] powers, excess
    if rate == 0:
        for i in range(n):
            out.values[i], out.masses[i], out.curvatures[i] = d[i], 1, 0
        return
    cdef double inverse = 1 / rate
    for i in range(n):
        powers[i] = min(rate * d[i], cap[i])
        excess[i] = rate * d[i] - powers[i]
    simd.exponentials(n, powers)
    for i in range(n):
        out.values[i] = powers[i] * (1 + excess[i] * (1 + excess[i] / 2))
        out.values[i] = (out.values[i] - 1) * inverse
        out.masses[i] = powers[i] * (1 + excess[i])
        out.curvatures[i] = rate * powers[i]
    for i in range(n if -SLOW_RATE < rate < SLOW_RATE else 0):
        if rate * d[i] < 1:
            out.values[i] = expm1(rate * d[i]) * inverse


@cython.final
cdef class Tweedie(SplitLogLink):
    """Nothing is certified while an exponent is beyond its `cap`."""

    cdef const double[::1] cap
    cdef double rise, fall

    def __init__(self, y, unit, sizes, shift, cap, double power):
        super().__init__(y, unit, sizes, shift)
        self.cap, self.rise, self.fall = cap, 2 - power, power - 1
        self.cost, self.is_continued = 20 * len(y), True
        self.calibrate(8 / max(min(self.rise or 1, self.fall), SLOW_RATE))

    cdef void find_terms(
        self, Py_ssize_t first, Py_ssize_t n, const double* d, Terms* out
    ) noexcept nogil:
        cdef Py_ssize_t i
        cdef Exponential up, down
        cdef const double* is_positive = &self.is_positive[first]
        cdef double at_zero = 1 / self.rise if self.rise else 0
        exponentiate(n, self.rise, d, &self.cap[first], &up)
        exponentiate(n, -self.fall, d, &self.cap[first], &down)
        for i in range(n):
            out.values[i] = up.values[i] - is_positive[i] * down.values[i]
            out.values[i] += (1 - is_positive[i]) * at_zero
            out.slopes[i] = up.masses[i] - is_positive[i] * down.masses[i]
            out.curvatures[i] = up.curvatures[i] - is_positive[i] * down.curvatures[i]

    cdef bint add_slacks(
        self, Py_ssize_t first, Py_ssize_t n, const double* d, const double* changes,
        double* out,
    ) noexcept nogil:
        """The masses share a change as they share the curvature.

        That is exact if there is one mass, and otherwise right to the third order.
        """
        cdef Py_ssize_t i
        cdef Exponential up, down
        cdef double[BLOCK] gains, losses
        cdef const double* cap = &self.cap[first]
        cdef const double* is_positive = &self.is_positive[first]
        for i in range(n):
            if max(self.rise * d[i], -self.fall * d[i] * is_positive[i]) > cap[i]:
                return False
        exponentiate(n, self.rise, d, cap, &up)
        exponentiate(n, -self.fall, d, cap, &down)
        for i in range(n):
            down.masses[i] *= is_positive[i]
            losses[i] = self.fall * down.masses[i]
            losses[i] *= -changes[i] / (losses[i] + up.curvatures[i])
            gains[i] = changes[i] + losses[i]
        if self.rise == 0:
            return add_divergences(n, 1, down.masses, losses, out)
        for i in range(n):  # a mass that would be negative leaves the rest to the other
            if losses[i] < -down.masses[i]:
                gains[i], losses[i] = changes[i] - down.masses[i], -down.masses[i]
            elif gains[i] < -up.masses[i] and is_positive[i]:
                gains[i], losses[i] = -up.masses[i], -changes[i] - up.masses[i]
        return (
            add_divergences(n, 1 / self.rise, up.masses, gains, out)
            and add_divergences(n, 1 / self.fall, down.masses, losses, out)
        )
