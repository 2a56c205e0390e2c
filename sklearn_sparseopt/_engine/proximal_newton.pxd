from .._linalg.scratch cimport Scratch
from .certificate cimport Certificate
from .inner.solver cimport InnerSolver
from .loss.loss cimport Loss, Prediction
from .ties cimport Ties
from .verdicts cimport Verdict
from .window cimport LONGEST_WINDOW
from .working_set cimport WorkingSet

cdef struct Point:
    double* eta
    double* theta
    double loss


cdef class ProximalNewton:
    cdef WorkingSet working
    cdef InnerSolver inner  # another may take over between solves
    cdef Certificate certificate
    cdef Ties ties
    cdef Loss loss
    cdef Point here, trial
    cdef bint is_current  # whether `here` belongs to the working set's coefficients
    cdef bint is_stiff  # whether its models are badly conditioned, and its solves dear
    cdef double damping, signalled, tol
    cdef Scratch scratch, vectors, for_state, for_points, for_thetas, for_multipliers
    # The last solve, with a row for each of its `count` strengths:
    cdef Py_ssize_t count, stride
    cdef double[LONGEST_WINDOW] lams
    cdef double** points  # laid out as the inner solver's `x`, and `stride` apart
    cdef double** thetas
    cdef double** multipliers
    cdef double cost  # in entries of a dense pass
    cdef double objective  # at the first strength
    cdef bint has_failed
    cdef Py_ssize_t n_solved  # strengths, before the inner solver gave up

    cdef int solve(
        self, const double* lams, Py_ssize_t count, double tol
    ) except -1 nogil
    cdef void rewind(self, Py_ssize_t t) noexcept nogil
    cdef void start_afresh(self) noexcept nogil
    cdef int certify(
        self, const double* limits, Py_ssize_t count, Verdict* out
    ) except -1 nogil
    cdef int judge(
        self, Py_ssize_t t, const double* values, Prediction at, const double* products,
        double limit, Verdict* out,
    ) except -1 nogil
    cdef int combine(
        self, const double* points, Py_ssize_t count, double* out
    ) except -1 nogil
    cdef int solve_window(self) except -1 nogil
    cdef int stay_at_zero(self) except -1 nogil
    cdef void set_strength(self, Py_ssize_t t) noexcept nogil
    cdef int pose(self) except -1 nogil
    cdef int minimize_model(self) except -1 nogil
    cdef int record(self, Py_ssize_t t) except -1 nogil
    cdef int predict_window(self) except -1 nogil
    cdef double loss_after(self, const double* change, Py_ssize_t t) noexcept nogil
    cdef bint converge(self, Py_ssize_t t, bint predicts) except -1 nogil
    cdef int estimate_gap(self, Py_ssize_t t, Verdict* found) except -1 nogil
    cdef int adapt(self, double length, bint is_stale) except -1 nogil
    cdef double step(
        self, Py_ssize_t t, const double* theta, double* energy
    ) except? -1 nogil
    cdef double search(self, double* origin, const double* change) except? -1 nogil
    cdef double penalty_at(self, const double* point) except? -1 nogil
