from ..._linalg.scratch cimport IndexList, Scratch
from ..constraints cimport Constraints
from ..window cimport LONGEST_WINDOW
from .history cimport Epoch, History
from .pricer cimport Choice, Pricer

cdef struct Blocks:
    # What the loops over blocks read. They take a copy, which stays in registers.
    const double* weights
    Py_ssize_t step  # in `weights`; 0 if all are equal
    double level  # the l1 strength at the head of the window
    # How fast a reach can change with theta (by unit), and with the multipliers (by
    # block; NULL if there are no constraints). For a column, these are its lengths.
    const double* norms
    const double* row_norms
    unsigned char* is_member
    double* reaches


cdef inline double threshold(Blocks blocks, Py_ssize_t b) noexcept nogil:
    return blocks.level * blocks.weights[b * blocks.step]


cdef inline bint is_tiny(double norm) noexcept nogil:
    """Whether a norm may have lost digits to underflow."""
    return (norm < 1e-140) & (norm > 0)


cdef class BlockPricer(Pricer):
    cdef Constraints constraints
    cdef History history
    cdef Scratch by_block, flags
    cdef Blocks blocks
    cdef double l1_ratio  # the share of a strength that a reach is held against
    cdef bint skips_repeats  # whether one of several equal columns is enough
    # Unit u has the blocks u + k * n_each, for k below n_shared.
    cdef Py_ssize_t n_outputs, n_shared, n_each
    # By strength: the rounding error of a unit column and of a unit constraint, and the
    # factor at which no block read so far violates.
    cdef double[LONGEST_WINDOW] roundoffs, row_roundoffs, scales
    cdef int* read_in  # by unit, the epoch of its last reading
    # The units of this epoch, and by position a score for each of their blocks:
    cdef Py_ssize_t n_listed, n_scored
    cdef Py_ssize_t* listed
    cdef double* scores

    cdef int lay_out(self, Py_ssize_t n_shared, Py_ssize_t n_each) except -1
    cdef int price(self, Py_ssize_t first, Py_ssize_t count) except -1 nogil
    cdef const double* forecast(self, IndexList members, double lam) except NULL nogil
    cdef void mark_members(self, IndexList members) noexcept nogil
    cdef int list_variables(self, IndexList blocks, IndexList* out) except -1 nogil
    cdef int best(self, Py_ssize_t count, Choice* out) except -1 nogil
    cdef int upcoming(
        self, Py_ssize_t count, IndexList members, double lam, Choice* out
    ) except -1 nogil
    cdef int all_others(self, IndexList members, Choice* out) except -1 nogil
    cdef void note_members(self, IndexList members) noexcept nogil
    cdef int choose_highest(
        self, const double* scores, Py_ssize_t size, Py_ssize_t count, Choice* out
    ) except -1 nogil
    cdef double limit(self, Py_ssize_t t) noexcept nogil
    cdef int begin(self) except -1 nogil
    cdef Epoch* now(self) noexcept nogil
    cdef double in_units(self, double n_columns) noexcept nogil
    cdef int watch(self, Py_ssize_t count) except -1 nogil
    cdef int advance(self, double count) except -1 nogil
    cdef double* read(self, IndexList columns, Py_ssize_t n_spare) except NULL nogil
    cdef void visit(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil
    cdef Py_ssize_t list_doubts(
        self, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t* listed
    ) noexcept nogil
