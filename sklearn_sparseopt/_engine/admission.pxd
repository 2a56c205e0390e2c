cimport cython

from .inner.choice cimport SolverChoice
from .pricing.pricer cimport Choice, Pricer
from .proximal_newton cimport ProximalNewton
from .window cimport Window
from .working_set cimport WorkingSet


@cython.final
cdef class Admission:
    cdef ProximalNewton newton
    cdef WorkingSet working
    cdef Pricer pricer
    cdef SolverChoice solvers
    cdef double block_size  # the mean number of variables in a block
    cdef bint are_columns  # whether the variables are columns, and not intervals
    cdef bint is_dense
    cdef Py_ssize_t n_variables
    cdef Py_ssize_t length, longest  # of a window: the present one, and at most
    cdef double wasted  # the work on strengths of this window that was done again
    cdef double batch  # the columns that the last search read at a time
    cdef Choice newcomers  # that it found
    cdef Py_ssize_t n_staying  # its violators that are likely to end up in use
    # On the way down to a single strength:
    cdef double level  # the strength of the last solve
    cdef double next_level  # one above the target to solve at next; else zero
    cdef bint is_changing  # whether many blocks are still to enter

    cdef Py_ssize_t longest_window(self) noexcept nogil
    cdef double pass_cost(self) noexcept nogil
    cdef Py_ssize_t open_window(
        self, const double* pending, Py_ssize_t n_pending
    ) except -1 nogil
    cdef double window_span(self) noexcept nogil
    cdef int admit_upcoming(self, double lam) except -1 nogil
    cdef Py_ssize_t n_upcoming(self) noexcept nogil
    cdef bint takes_the_rest(self, double n_expected) noexcept nogil
    cdef int admit_the_rest(self) except -1 nogil
    cdef double search(self, Window window, bint is_thorough) except -1 nogil
    cdef double batch_size(self) noexcept nogil
    cdef Py_ssize_t n_newcomers(self) noexcept nogil
    cdef Py_ssize_t n_bound_to_stay(self, double n_seen) noexcept nogil
    cdef int admit(self, bint may_drop) except -1 nogil
    cdef void plan_descent(self, double lam) noexcept nogil
