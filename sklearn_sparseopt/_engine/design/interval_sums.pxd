cdef enum:
    INTERCEPT = 0  # the number of the empty interval

cdef struct Interval:
    Py_ssize_t start, stop
    double sign


cdef inline Py_ssize_t number_of(Interval run, Py_ssize_t size) noexcept nogil:
    """A signed interval of a chain of `size` columns, as one integer."""
    return 2 * (run.start * (size + 1) + run.stop) + (run.sign < 0)


cdef inline Interval interval_of(Py_ssize_t number, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t ends = number // 2
    return Interval(ends // (size + 1), ends % (size + 1), 1 - 2 * (number % 2))
