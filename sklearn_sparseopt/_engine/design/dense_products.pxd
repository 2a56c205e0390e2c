from .dense_passes cimport Dense
from .matrix cimport Reading

cdef enum:
    DOZEN = 12

cdef bint takes_dozens(const Dense* X) noexcept nogil
cdef void read_by_dozens(const Dense* X, Reading job) noexcept nogil
cdef void read_by_blas(const Dense* X, Reading job, bint in_place) noexcept nogil
