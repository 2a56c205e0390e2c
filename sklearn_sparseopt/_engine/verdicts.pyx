"""What the certificate says of a point, and the two questions that are asked of that.

A verdict is five numbers:

objective
    Its value at the point, as computed.
gap
    An upper bound on the true objective less the optimum, rounding error included.
floor
    The gap that rounding error alone can leave. More iterations would not lower it.
excused
    The gap that gives no warning, whatever `tol` is. As a rule it is the floor, up to
    1e-11 of the objective. No gap is small beside an objective of zero, so a fit that
    is perfect but for rounding is excused the whole floor.
noise
    The rounding error of `objective`. Objectives that differ by less cannot be ranked.

A solver stops once the verdict *meets* `tol`: ``gap <= max(tol * objective, floor)``.
The fit is quiet only if it also *proves* `tol`: ``gap <= tol * objective + excused``.
"""
from libc.math cimport INFINITY

import numpy as np

NO_VERDICT = (INFINITY, INFINITY, 0.0, 0.0, 0.0)


cdef inline bint proves(Verdict verdict, double tol) noexcept nogil:
    return verdict.gap <= tol * verdict.objective + verdict.excused < INFINITY


def is_met(double objective, double gap, double floor, double tol):
    return meets(Verdict(objective, gap, floor, 0, 0), tol)


def is_proven(double objective, double gap, double excused, double tol):
    return proves(Verdict(objective, gap, 0, excused, 0), tol)


def unproven(const double[:, ::1] verdicts, double tol):
    """The positions of the rows that do not prove the tolerance."""
    cdef Py_ssize_t t, count = 0
    result = np.empty(verdicts.shape[0], dtype=np.intp)
    cdef Py_ssize_t[::1] positions = result
    with nogil:
        for t in range(verdicts.shape[0]):
            if not proves((<Verdict*>&verdicts[t, 0])[0], tol):
                positions[count] = t
                count += 1
    return result[:count]
