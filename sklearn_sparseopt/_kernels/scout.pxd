cimport cython

from .roster cimport Roster

cdef enum:
    MOST_EPOCHS = 128  # that are remembered

cdef struct Drift:
    double scale, distance
    int valid_in


@cython.final
cdef class Scout:
    cdef Roster roster
    cdef object memory  # owns what the pointers below share
    cdef double lam, margin
    cdef bint are_alike  # one weight, no bounds at zero and no constraints
    cdef int epoch, n_remembered
    cdef Py_ssize_t size, chunk, n_chunks, stride
    cdef Py_ssize_t n_visited, epoch_start  # in chunks
    cdef Py_ssize_t n_listed, n_judged, n_violators  # in this epoch
    cdef Drift[MOST_EPOCHS] drifts
    cdef double* history
    # By column:
    cdef const double* norms
    cdef double* products
    cdef int* read_in
    cdef int* seated_in
    # By position in this epoch's list:
    cdef Py_ssize_t* listed
    cdef double* scores

    cdef Py_ssize_t circles(self) noexcept nogil
    cdef bint has_checked_all(self) noexcept nogil
    cdef void begin(self, Py_ssize_t n_watched) noexcept nogil
    cdef int advance(self, double count) except -1 nogil
    cdef Py_ssize_t best(
        self, Py_ssize_t count, Py_ssize_t* columns, double* scores
    ) noexcept nogil
    cdef object estimates(self)
    cdef void watch(self, Py_ssize_t count) noexcept nogil
    cdef void visit(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil
    cdef void judge(self) noexcept nogil
    cdef double excess(self, Py_ssize_t j, double product) noexcept nogil
    cdef double* residual(self, int epoch) noexcept nogil
    cdef Drift* drift(self, int epoch) noexcept nogil
    cdef void measure(self, int epoch, Drift* drift) noexcept nogil
