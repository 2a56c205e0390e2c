"""The members' Gram matrix, for a Hessian that is known only by its products.

It cannot follow single samples, so it is formed anew or not at all: when the predictor
has moved far, or when the steps since have cost as much as a new one would.
"""
cimport cython
from libc.string cimport memcpy

from .._linalg.simd.loops cimport simd
from .design.column_cache cimport ColumnCache
from .hessian cimport Hessian, write_symmetric
from .loss.loss cimport HessianOperator, Loss

import numpy as np

cdef enum:
    BATCH = 48  # columns that are copied and multiplied at a time

cdef double FARTHEST = 1  # the root mean square of the predictor's change


@cython.final
cdef class OperatorHessian(Hessian):
    cdef HessianOperator operator
    cdef double[::1] anchor  # the predictor that the operator belongs to
    cdef double spent

    def __init__(self, ColumnCache cache, Loss loss, double drift):
        super().__init__(cache, loss, drift)
        self.operator, self.anchor = loss.operator(), np.empty(loss.size)
        self.is_diagonal = False

    cdef int start(self, const double* eta, double damping) except -1 nogil:
        memcpy(&self.anchor[0], eta, self.loss.size * sizeof(double))
        self.spent = 0
        return self.operator.move_to(eta)

    cdef int load(
        self, const Py_ssize_t* slots, const Py_ssize_t* variables, Py_ssize_t count
    ) except -1 nogil:
        if count:
            self.cache.load(slots, variables, count, self.weights, NULL)
        return self.fill(slots, count) if self.keeps_gram else 0

    cdef int fill_gram(self) except -1 nogil:
        return self.fill(self.cache.order, self.cache.width)

    cdef int fill(self, const Py_ssize_t* slots, Py_ssize_t count) except -1 nogil:
        """Write the Gram entries of some members."""
        cdef Py_ssize_t k, length, n = self.loss.size, width = self.cache.width
        cdef double* products = self.scratch.get(min(count, BATCH) * (width + n) + 1)
        cdef double* columns = products + min(count, BATCH) * width
        while count:
            length = min(count, BATCH)
            for k in range(length):
                self.cache.copy_member(slots[k], columns + k * n)
            self.operator.multiply(columns, length)
            self.cache.correlate(columns, length, products)
            write_symmetric(self.gram, slots, length, products, width)
            for k in range(length):
                self.squares[slots[k]] = max(products[k * width + slots[k]], 0)
            slots, count = slots + length, count - length
        return 0

    cdef Py_ssize_t refresh(self, const double* eta, double damping) except -1 nogil:
        cdef Py_ssize_t n = self.loss.size
        cdef double width = self.cache.width
        cdef double distance = simd.distance(n, eta, 1, &self.anchor[0]) / n
        cdef double cost = width * (self.cache.cost / 8 + self.loss.cost / 3)
        cost += width * width * (3 + width / 40)
        self.spent += 2 * (self.cache.cost + self.loss.cost + width * width)
        cdef bint is_far = distance > FARTHEST**2 or damping == 1
        cdef bint is_due = self.spent > cost and distance > (self.drift / 10) ** 2
        if self.keeps_gram and self.drift and not (is_far or is_due):
            return 0
        self.start(eta, damping)
        if self.keeps_gram:
            self.fill_gram()
        return n

    cdef int subtract_product(
        self, const double* theta, const double* change, double* out
    ) except -1 nogil:
        cdef Py_ssize_t i, n = self.loss.size
        cdef double* product = self.lists.get(n)
        memcpy(product, change, n * sizeof(double))
        self.operator.multiply(product, 1)
        for i in range(n):
            out[i] = theta[i] - product[i]
        return 0

    cdef int write_diagonal(self, double* out) except -1 nogil:
        return self.operator.write_bound(out)
