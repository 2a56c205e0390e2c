"""Which points of a traced path are knots, and their non-zero coefficients.

The tracer also stops where only the multipliers turn. The direction of the coefficients
is fixed by the *pattern* of a piece: its signs, its coefficients at a bound, and its
active constraints. So a point is a knot if the pieces on its two sides differ in that.
"""
cimport cython

import numpy as np

cdef enum:
    NON_ZERO = 1
    NEGATIVE = 2  # only where a penalty tells the two signs apart
    AT_LOWER = 4
    AT_UPPER = 8
    N_STATES = 16


@cython.final
cdef class Patterns:
    """Compares each piece with the one before it, from batch to batch.

    The rows of `box` are the coefficients' weights and bounds. `lower` and `upper` are
    the limits of the constraints.
    """

    cdef const double[:, :] box
    cdef const double[:] lower, upper
    # A pattern lists ``variable * N_STATES + state`` for each state that is not zero,
    # so it does not depend on the working set.
    cdef Py_ssize_t[::1] last
    cdef Py_ssize_t length  # of `last`; -1 before the first piece

    def __init__(self, box, lower, upper):
        self.box, self.lower, self.upper, self.length = box, lower, upper, -1
        self.last = np.empty(box.shape[1] + len(lower), dtype=np.intp)

    def turns(
        self, const Py_ssize_t[::1] index, const double[:, :] coefs,
        const double[:, :] slacks,
    ):
        """Whether the pattern changes at each point. The last one counts as a change.

        `coefs` has a row for each point, on the increasing columns `index`.
        """
        result = np.ones(coefs.shape[0], dtype=bool)
        cdef unsigned char[::1] out = result.view(np.uint8)
        cdef Py_ssize_t i, k, count, state, size = self.box.shape[1]
        cdef double middle
        cdef bint is_new
        with nogil:
            for k in range(coefs.shape[0] - 1):
                count, is_new = 0, False
                for i in range(index.shape[0]):
                    middle = (coefs[k, i] + coefs[k + 1, i]) / 2
                    if middle != 0:
                        state = self.state(index[i], middle)
                        is_new |= self.note(count, index[i], state)
                        count += 1
                for i in range(slacks.shape[1]):
                    middle = (slacks[k, i] + slacks[k + 1, i]) / 2
                    state = at_limits(middle, self.lower[i], self.upper[i])
                    if state:
                        is_new |= self.note(count, size + i, state)
                        count += 1
                out[k], self.length = is_new or count != self.length, count
        return result

    cdef inline Py_ssize_t state(self, Py_ssize_t j, double coef) noexcept nogil:
        cdef Py_ssize_t sign = NON_ZERO + NEGATIVE * (coef < 0) * (self.box[0, j] > 0)
        return sign + at_limits(coef, self.box[1, j], self.box[2, j])

    cdef inline bint note(
        self, Py_ssize_t place, Py_ssize_t variable, Py_ssize_t state
    ) noexcept nogil:
        """Write an entry of the new pattern over the last one; say if they differ."""
        cdef Py_ssize_t entry = variable * N_STATES + state
        cdef bint differs = place >= self.length or self.last[place] != entry
        self.last[place] = entry
        return differs


cdef inline Py_ssize_t at_limits(double x, double lower, double upper) noexcept nogil:
    return AT_LOWER * (x <= lower) + AT_UPPER * (x >= upper)


def non_zeros(const Py_ssize_t[::1] index, const double[:, :] coefs):
    """The count in each row of `coefs`, then all their columns and values, row by row.

    The columns of `coefs` are named by `index`.
    """
    cdef Py_ssize_t i, k, start, total = 0, room = coefs.shape[0] * coefs.shape[1]
    found = np.empty(len(coefs), np.intp), np.empty(room, np.intp), np.empty(room)
    cdef Py_ssize_t[::1] counts = found[0], columns = found[1]
    cdef double[::1] values = found[2]
    with nogil:
        for k in range(coefs.shape[0]):
            start = total
            for i in range(coefs.shape[1]):
                columns[total], values[total] = index[i], coefs[k, i]
                total += coefs[k, i] != 0
            counts[k] = total - start
    return found[0], found[1][:total], found[2][:total]
