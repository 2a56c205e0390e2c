from ..._linalg.scratch cimport Scratch
from .matrix cimport Matrix

cdef struct Weights:
    # For each sample, the matrix diag(diagonal) - outer(coupling, coupling) over the
    # outputs. Entries list output after output, and `coupling` may be NULL.
    double* diagonal
    double* coupling
    Py_ssize_t n_samples
    bint is_identity

cdef struct Change:
    # From `old` weights, times `kept`, to `new` ones, on some increasing rows.
    Weights old, new
    double kept
    const Py_ssize_t* rows
    Py_ssize_t count


cdef inline double weight(
    Weights h, Py_ssize_t a, Py_ssize_t b, Py_ssize_t i
) noexcept nogil:
    cdef double found = h.diagonal[a * h.n_samples + i] if a == b else 0
    if h.coupling:
        found -= h.coupling[a * h.n_samples + i] * h.coupling[b * h.n_samples + i]
    return found


cdef inline double weight_change(
    const Change* change, Py_ssize_t a, Py_ssize_t b, Py_ssize_t i
) noexcept nogil:
    return weight(change.new, a, b, i) - change.kept * weight(change.old, a, b, i)


cdef class ColumnCache:
    cdef Matrix matrix
    cdef Py_ssize_t n_samples, n_outputs, stride, width
    cdef readonly double cost  # of reading all members once
    cdef Py_ssize_t* columns  # by slot, as are the next two
    cdef Py_ssize_t* outputs
    cdef double* norms
    cdef Py_ssize_t* order  # the slots, sorted by output
    cdef Py_ssize_t* starts  # where each output begins in `order`
    cdef Scratch scratch, by_slot, by_output

    cdef int resize(self, Py_ssize_t width) except -1 nogil
    cdef int load(
        self, const Py_ssize_t* slots, const Py_ssize_t* variables, Py_ssize_t count,
        Weights h, double* products,
    ) except -1 nogil
    cdef int retain(self, const Py_ssize_t* kept, Py_ssize_t count) except -1 nogil
    cdef const double* dense_columns(self) noexcept nogil
    cdef void sort_slots(self) noexcept nogil
    cdef int take_in(
        self, const Py_ssize_t* slots, Py_ssize_t count, Weights h, double* products
    ) except -1 nogil
    cdef int correlate(
        self, const double* thetas, Py_ssize_t count, double* out
    ) except -1 nogil
    cdef int combine(
        self, const double* values, Py_ssize_t step, Py_ssize_t count, double* out
    ) except -1 nogil
    cdef int add_rows(self, const Change* change, double* lower) except -1 nogil
    cdef int copy_member(self, Py_ssize_t slot, double* out) except -1 nogil
    cdef void copy_rows(
        self, const Py_ssize_t* rows, Py_ssize_t count, double* out
    ) noexcept nogil
    cdef void weigh_rows(
        self, const Change* part, Py_ssize_t output, const double* rows, double* out
    ) noexcept nogil
