cdef enum:
    LONGEST_WINDOW = 32

cdef struct Window:
    # The dual points at some neighbouring strengths, a row for each.
    Py_ssize_t count
    const double* lams
    const double* thetas
    const double* multipliers
