"""The active-set method on all columns, for one target after another.

It takes any weights, bounds and constraints. The Gram matrix finds each solution, and
the columns themselves refine and certify it.
"""
cimport cython
from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from ..._engine.certificate cimport Certificate, Pair
from ..._engine.design.matrix cimport Matrix, Reading
from ..._engine.inner.active_set cimport ActiveSet
from ..._engine.loss.loss cimport Prediction
from ..._engine.penalty.penalty cimport Entries, Separable
from ..._engine.verdicts cimport Verdict, meets
from ..._linalg.simd.loops cimport simd

import numpy as np

cdef int MOST_SOLVES = 3  # the later ones only win back digits


@cython.final
cdef class BatchActiveSet:
    """Every target starts where `solver` stands. Its Gram matrix includes the ridge.

    Each is copied into `target` in turn, which the `certificate`'s loss must read.
    """

    cdef ActiveSet solver
    cdef Matrix matrix
    cdef Certificate certificate
    cdef Py_ssize_t[::1] columns
    cdef double[::1] target, origin, ridges, products, eta, theta, change

    def __init__(
        self, ActiveSet solver, Matrix matrix, Certificate certificate, target
    ):
        cdef Py_ssize_t j, size = matrix.n_features
        cdef Separable penalty = certificate.penalty
        self.solver, self.matrix, self.certificate = solver, matrix, certificate
        self.target, self.columns = target, np.arange(size, dtype=np.intp)
        self.origin = np.array(<double[:solver.size]>solver.x)
        self.ridges, self.products = np.empty((2, size))
        self.eta, self.theta, self.change = np.empty((3, matrix.n_samples))
        for j in range(size):
            solver.lam[j], self.ridges[j] = penalty.term(j).l1, penalty.term(j).ridge

    def solve(self, const double[:, ::1] targets, double tol):
        """Rows of coefficients, of multipliers and of verdicts."""
        cdef Py_ssize_t t, count = targets.shape[0], size = self.matrix.n_features
        result = np.zeros((count, self.solver.size + 1)), np.empty((count, 5))
        cdef double[:, ::1] points = result[0], verdicts = result[1]
        with nogil:
            for t in range(count):
                self.set_out(&targets[t, 0])
                self.converge(tol, &points[t, size], <Verdict*>&verdicts[t, 0])
                memcpy(&points[t, 0], self.solver.x, size * sizeof(double))
        return result[0][:, :size], result[0][:, size:self.solver.size], result[1]

    cdef int set_out(self, const double* target) except -1 nogil:
        cdef Py_ssize_t n = self.matrix.n_samples
        memcpy(&self.target[0], target, n * sizeof(double))
        self.certificate.loss.null_value = simd.dot(n, target, target) / 2
        memcpy(self.solver.x, &self.origin[0], self.solver.size * sizeof(double))
        self.solver.start()
        self.combine(self.solver.x, &self.eta[0])
        self.certificate.loss.evaluate(&self.eta[0], &self.theta[0])
        return self.correlate()

    cdef int converge(
        self, double tol, double* multipliers, Verdict* out
    ) except -1 nogil:
        cdef Py_ssize_t i, size = self.matrix.n_features
        cdef Pair pair = Pair(
            Entries(&self.columns[0], self.solver.x, size),
            Prediction(&self.eta[0], &self.change[0], 0), &self.matrix.norms[0],
            &self.theta[0], multipliers, &self.products[0], 1,
        )
        for _ in range(MOST_SOLVES):
            self.minimize()
            for i in range(self.solver.n_rows):
                multipliers[i] = -self.solver.reduced[size + i]
            self.certificate.tidy(&self.theta[0], multipliers)
            self.correlate()
            self.combine(self.solver.x, &self.eta[0])
            pair.at.value = self.certificate.loss.evaluate(
                &self.eta[0], &self.change[0]
            )
            self.certificate.judge(pair, out)
            if meets(out[0], tol):
                break
        return 0

    cdef int minimize(self) except -1 nogil:
        """The dual point follows the step, so it keeps digits that the point loses."""
        cdef Py_ssize_t j, n = self.matrix.n_samples
        cdef const double* x = self.solver.x
        cdef double unit = sqrt(simd.dot(n, &self.theta[0], &self.theta[0]))
        unit *= self.certificate.precision / 2
        for j in range(self.matrix.n_features):
            self.solver.gradient[j] = self.ridges[j] * x[j] - self.products[j]
            self.solver.roundoff[j] = unit * self.matrix.norms[j]
        self.solver.begin()
        self.solver.iterate(100 + 10 * self.solver.size)
        self.combine(self.solver.moved, &self.change[0])
        simd.axpy(n, -1, &self.change[0], &self.theta[0])
        return 0

    cdef int combine(self, const double* values, double* out) except -1 nogil:
        memset(out, 0, self.matrix.n_samples * sizeof(double))
        return self.matrix.add(&self.columns[0], values, self.matrix.n_features, out)

    cdef int correlate(self) except -1 nogil:
        cdef Py_ssize_t size = self.matrix.n_features
        return self.matrix.read(
            Reading(&self.columns[0], size, &self.theta[0], 1, 0, &self.products[0], 0)
        )
