cimport cython

from ..window cimport Window

cdef enum:
    MOST_EPOCHS = 128

cdef struct Epoch:
    # A window of dual points, each times the first strength over its own.
    Py_ssize_t count
    double* lams  # which owns the memory of all three
    double* thetas
    double* multipliers
    # How the newest epoch's points stand to these, once `measured_in` is that epoch.
    double scale, distance, shift
    int measured_in


@cython.final
cdef class History:
    cdef int now, oldest
    cdef Py_ssize_t n_samples, n_outputs, n_rows, room, n_stored
    cdef double precision
    cdef Epoch[MOST_EPOCHS] epochs

    cdef int append(self, Window window) except -1 nogil
    cdef void forget_oldest(self, Epoch* heir) noexcept nogil
    cdef void write_roundoffs(self, double* columns, double* rows) noexcept nogil
    cdef void measure(self, Epoch* then) noexcept nogil
    cdef void compare(self, Epoch* then, Py_ssize_t s, Py_ssize_t t) noexcept nogil


cdef inline Epoch* epoch_at(History history, int epoch) noexcept nogil:
    return &history.epochs[<unsigned int>epoch % MOST_EPOCHS]
