from .dense_passes cimport Dense
from .matrix cimport Reading

cdef enum:
    DOZEN = 12

cdef void read_several(const Dense* X, Reading job, bint has_small_means) noexcept nogil
