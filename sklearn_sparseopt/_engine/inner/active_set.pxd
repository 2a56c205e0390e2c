cimport cython

from ..._linalg.cholesky cimport Cholesky
from ..._linalg.gram cimport Gram
from ..._linalg.scratch cimport Scratch
from .tableau cimport Tableau


@cython.final
cdef class ActiveSet:
    cdef Py_ssize_t n_coefs, n_rows, size, n_skipped, idle_steps
    cdef readonly Py_ssize_t n_steps
    cdef unsigned int seed
    cdef double travel  # the size of the moves so far, which rounding error follows
    cdef double stand_in  # the squared pivot lent to a dependent last column, or zero
    cdef Gram gram
    cdef Cholesky factor
    cdef Tableau tableau
    cdef const double[:, ::1] given_rows
    cdef Scratch memory  # of the vectors below

    # One entry for each coefficient, then one for each slack.
    cdef double* x
    cdef double* lower
    cdef double* upper
    cdef double* lam
    cdef double* low  # the two kinks of a variable's term
    cdef double* high
    cdef double* roundoff  # rounding error of the given gradient
    cdef double* norm
    cdef double* priority
    cdef double* side  # a moving variable keeps below its kinks (-1), between or above
    cdef double* left  # slopes of the penalty at a resting variable, else infinite
    cdef double* right
    cdef double* gradient
    cdef double* reduced  # the gradient once the basic variables follow
    cdef double* moved  # since the gradient was given
    cdef double* unapplied  # since the gradient was refreshed
    cdef double* stops  # two for each moving variable: below it, and above
    cdef double* work
    cdef double* column
    cdef double* direction  # of the free variables, then of the basic ones
    cdef Py_ssize_t* free
    cdef Py_ssize_t* skipped
    cdef int* order  # room for LAPACK

    @staticmethod
    cdef ActiveSet blank()
    cdef int resize(
        self, const double* rows, Py_ssize_t n_rows, Py_ssize_t rank
    ) except -1 nogil
    cdef void start(self) noexcept nogil
    cdef void choose_basis(self) noexcept nogil
    cdef void factorize(self) noexcept nogil
    cdef void write_hessian(self, Py_ssize_t count) noexcept nogil
    cdef void begin(self) noexcept nogil
    cdef void resume(self) noexcept nogil
    cdef bint iterate(self, Py_ssize_t max_steps) noexcept nogil
    cdef void descend(self) noexcept nogil
    cdef Py_ssize_t find_direction(self) noexcept nogil
    cdef Py_ssize_t variable(self, Py_ssize_t position) noexcept nogil
    cdef double limit(self, Py_ssize_t j, double direction) noexcept nogil
    cdef void move(self, Py_ssize_t j, double distance) noexcept nogil
    cdef void release(self, Py_ssize_t position) noexcept nogil
    cdef void exchange(self, Py_ssize_t row) noexcept nogil
    cdef Py_ssize_t best_pivot(self, Py_ssize_t row, Py_ssize_t count) noexcept nogil
    cdef void refresh(self) noexcept nogil
    cdef void aim(self) noexcept nogil
    cdef Py_ssize_t price(self) noexcept nogil
    cdef bint admit_violators(self) noexcept nogil
    cdef bint admit(self, Py_ssize_t j, double share) noexcept nogil
    cdef (double, double) inherited_errors(
        self, double threshold, double floor
    ) noexcept nogil
    cdef void drop_stand_in(self) noexcept nogil
    cdef double tolerance(self, Py_ssize_t j) noexcept nogil
    cdef double hessian_column(self, Py_ssize_t j, Py_ssize_t count) noexcept nogil
    cdef double pivot_floor(self, Py_ssize_t j) noexcept nogil
    cdef double pivot_square(self, Py_ssize_t j) noexcept nogil
    cdef bint is_interior(self, Py_ssize_t j) noexcept nogil
    cdef bint is_at_kink(self, Py_ssize_t j) noexcept nogil
    cdef double side_towards(self, Py_ssize_t j, double sign) noexcept nogil
    cdef void rest(self, Py_ssize_t j) noexcept nogil
    cdef void hide(self, Py_ssize_t j) noexcept nogil
    cdef void restore_feasibility(self) noexcept nogil
