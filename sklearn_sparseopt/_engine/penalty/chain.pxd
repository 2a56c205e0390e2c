# What lies between two neighbours of a working set, or beyond one of its ends.
cdef enum Edge:
    OPEN = 0  # the end of the whole chain
    LINKED = 1  # nothing: they are neighbours in the whole chain too
    PINNED = 2  # coefficients that are held at zero
