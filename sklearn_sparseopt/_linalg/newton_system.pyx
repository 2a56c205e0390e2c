"""Direct solves of the semismooth Newton system ``(I + B B') d = g``.

``B`` has a row for each sample and a column for each free direction of the penalty.
`Bt` is its transpose, stored by rows. Both solves overwrite ``g`` with ``d``, and
return False if the system is singular in double precision.
"""
from scipy.linalg.cython_blas cimport dsyrk
from scipy.linalg.cython_lapack cimport dposv

from .simd.loops cimport simd

import numpy as np


cdef bint solve_shifted(
    char* transpose, const double[:, ::1] Bt, double[:, ::1] work, double* v
) noexcept nogil:
    """Solve with ``I + B B'`` ("N") or ``I + B'B`` ("T"), whichever fits `work`."""
    cdef int i, info = 0, one = 1, size = <int>work.shape[0], ld = <int>Bt.shape[1]
    cdef int inner = <int>Bt.shape[0] if transpose[0] == b"N" else ld
    cdef double unit = 1, zero = 0
    dsyrk(
        "L", transpose, &size, &inner, &unit, <double*>&Bt[0, 0], &ld, &zero,
        &work[0, 0], &size,
    )
    for i in range(size):
        work[i, i] += 1
    dposv("L", &size, &one, &work[0, 0], &size, v, &size, &info)
    return info == 0


def solve_cholesky(const double[:, ::1] Bt, double[::1] g):
    """Factor the system as it stands: for ``B`` wider than it is tall."""
    cdef double[:, ::1] work = np.empty((g.shape[0], g.shape[0]))
    cdef bint solved
    with nogil:
        solved = solve_shifted("N", Bt, work, &g[0])
    return solved


def solve_woodbury(const double[:, ::1] Bt, double[::1] g):
    """Use ``d = g - B inv(I + B'B) B'g``: for ``B`` taller than it is wide."""
    cdef Py_ssize_t k, width = Bt.shape[0], n = Bt.shape[1]
    cdef double[:, ::1] work = np.empty((width, width))
    cdef double[::1] inner = np.empty(width)
    cdef bint solved
    with nogil:
        for k in range(width):
            inner[k] = simd.dot(n, &Bt[k, 0], &g[0])
        solved = solve_shifted("T", Bt, work, &inner[0])
        for k in range(width):
            simd.axpy(n, -inner[k], &Bt[k, 0], &g[0])
    return solved
