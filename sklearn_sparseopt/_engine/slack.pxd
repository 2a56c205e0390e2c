cdef struct Slack:
    # One of the three parts of a duality gap, as computed, and its rounding error.
    double value, rounding
