cimport cython

from .penalty cimport Entries


@cython.final
cdef class Tangent:
    cdef const double[:] full_weights, scales
    cdef const double[::1] full_radii
    cdef const Py_ssize_t[::1] labels
    cdef double[::1] weights, radii
    cdef double concavity, knee, n_samples, l1_share, norm_share
    cdef bint has_groups
    cdef readonly double offset
    cdef double change

    cdef void move_to(self, Entries coef, double lam) noexcept nogil
    cdef void reweigh_groups(self, Entries coef, double alpha) noexcept nogil
    cdef void reweigh(
        self, double* weight, double full, double size, double strength
    ) noexcept nogil
