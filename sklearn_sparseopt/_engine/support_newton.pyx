"""Unpenalised fits on a window of supports, on one working set.

Neighbouring supports of a path differ by a few columns. Each is posed as a weighted
lasso, in which its own columns are free and the other members have a prohibitive
weight. The inner solver then updates its factor from one support to the next, and the
Hessian carries over, as they do from strength to strength.

If that lasso leaves the other members at zero, its duality gap holds for the fit on the
support too, since the two then share their objective and the lasso has more freedom.
"""
cimport cython

from .._linalg.scratch cimport IndexList, array_of
from .certificate cimport Certificate
from .loss.loss cimport Prediction
from .proximal_newton cimport ProximalNewton
from .verdicts cimport Verdict
from .window cimport LONGEST_WINDOW
from .working_set cimport WorkingSet

import numpy as np

cdef object FLOAT = np.dtype(np.float64), INDEX = np.dtype(np.intp)
# A finite optimum is a few steps from its neighbour's. A support that takes this many
# may have none, and would drag the rest of its window out of range.
cdef int MOST_STEPS = 20


@cython.final
cdef class SupportNewton(ProximalNewton):
    """Rewrites `weights`, which are those of the working set's penalty.

    `prohibitive` is the weight that keeps out a column of length one.
    """

    cdef double[::1] weights
    cdef double prohibitive
    cdef const unsigned char[:, ::1] is_free  # a row for each support, by slot
    cdef int n_steps  # on the present support

    def __init__(
        self, WorkingSet working, Certificate certificate, eta, weights, prohibitive
    ):
        super().__init__(working, certificate, eta)
        self.weights, self.prohibitive = weights, prohibitive

    def members(self):
        """Their variables, and their present values."""
        cdef Py_ssize_t width = self.working.width
        if width == 0:
            return np.empty(0, INDEX), np.empty(0)
        variables = array_of(self.working.variables, width, INDEX)
        return variables, array_of(self.inner.x, width, FLOAT)

    def gram(self):
        """The members' Gram matrix, under the loss's curvature at a recent point."""
        cdef Py_ssize_t width = self.working.width
        entries = array_of(self.working.hessian.gram[0], width * width, FLOAT)
        return entries.reshape(width, width)

    def renew(self, const Py_ssize_t[::1] kept, const Py_ssize_t[::1] newcomers):
        """Keep the members in some increasing slots, and add variables at zero."""
        cdef IndexList old = listed(kept), new = listed(newcomers)
        with nogil:
            self.inner.renew(old, new, NULL)

    def fit(self, const unsigned char[:, ::1] is_free, double tol):
        """Rows of values, verdicts, dual points and predictors.

        There is one for each leading support, up to and including any that the solver
        did not finish.
        """
        cdef Py_ssize_t t, count = is_free.shape[0], size = self.loss.size
        cdef double[LONGEST_WINDOW] ones
        cdef Verdict[LONGEST_WINDOW] verdicts
        self.is_free = is_free
        for t in range(count):  # they serve as the strengths, and the pricer's limits
            ones[t] = 1
        with nogil:
            self.solve(ones, count, tol)
            count = self.count = min(self.n_solved + 1, count)
            self.certify(ones, count, verdicts)
        return (
            rows_of(self.points[0], count, self.stride)[:, :self.working.width],
            rows_of(<double*>verdicts, count, sizeof(Verdict) // sizeof(double)),
            rows_of(self.thetas[0], count, size),
            rows_of(self.vectors.memory, count, size),  # where `certify` left them
        )

    def go_back(self, Py_ssize_t t):
        """Return to one solution of the last window, and shed its rounding errors."""
        self.rewind(t)
        self.start_afresh()

    cdef void free_support(self, Py_ssize_t t) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.working.width):
            self.weights[self.working.variables[k]] = (
                0 if self.is_free[t, k]
                else self.prohibitive * (self.working.norms[k] or 1)
            )

    cdef void set_strength(self, Py_ssize_t t) noexcept nogil:
        self.n_steps = 0
        self.free_support(t)
        ProximalNewton.set_strength(self, t)

    cdef int minimize_model(self) except -1 nogil:
        self.n_steps += 1
        ProximalNewton.minimize_model(self)
        self.inner.has_given_up |= self.n_steps >= MOST_STEPS
        return 0

    cdef int record(self, Py_ssize_t t) except -1 nogil:
        self.has_failed |= self.inner.has_given_up  # which ends the window
        return ProximalNewton.record(self, t)

    cdef int judge(
        self, Py_ssize_t t, const double* values, Prediction at, const double* products,
        double limit, Verdict* out,
    ) except -1 nogil:
        self.free_support(t)
        return ProximalNewton.judge(self, t, values, at, products, limit, out)


cdef IndexList listed(const Py_ssize_t[::1] items) noexcept:
    cdef const Py_ssize_t* first = NULL
    if items.shape[0]:
        first = &items[0]
    return IndexList(first, items.shape[0])


cdef object rows_of(const double* numbers, Py_ssize_t height, Py_ssize_t width):
    return array_of(numbers, height * width, FLOAT).reshape(height, width)
