"""A design as compiled loops see it, with the columns of a working set at hand."""


cdef class Shelf:
    cdef int read(
        self, const Py_ssize_t* columns, Py_ssize_t count, const double* theta,
        double* out,
    ) except -1 nogil:
        """Write the design's products with `theta` to `out`, at the given columns."""
        raise NotImplementedError

    cdef int resize(self, const Py_ssize_t* members, Py_ssize_t width) except -1:
        """Follow a longer list of members, which the caller owns."""
        self.members, self.width = members, width
        return 0

    cdef int load(
        self, const Py_ssize_t* places, const Py_ssize_t* newcomers, Py_ssize_t count,
        double* products,
    ) except -1 nogil:
        """Take in listed members, and write their products with all, a row for each."""
        raise NotImplementedError

    cdef void correlate(self, const double* theta, double* out) noexcept nogil:
        """Write the members' products with `theta`."""

    cdef void add(self, double sign, const double* values, double* out) noexcept nogil:
        """Add the members' columns, times `sign` and their `values`."""

    cdef double cost(self) noexcept nogil:
        """Of reading the members once."""
        return self.width * self.column_cost
