from libc.math cimport INFINITY

cdef struct Verdict:
    # `verdicts.pyx` states the meanings. In Python, a row of five numbers.
    double objective, gap, floor, excused, noise


cdef inline bint meets(Verdict verdict, double tol) noexcept nogil:
    """Whether a solver may stop."""
    cdef double allowed = max(tol * verdict.objective, verdict.floor)
    return verdict.gap <= allowed and verdict.objective + allowed < INFINITY


cdef inline double negligible(double objective) noexcept nogil:
    """Rounding error up to this size is not worth a warning, whatever `tol` is."""
    return 1e-11 * objective


cdef inline Verdict no_verdict() noexcept nogil:
    """That of a point which is infeasible, or was never found."""
    return Verdict(INFINITY, INFINITY, 0, 0, 0)
