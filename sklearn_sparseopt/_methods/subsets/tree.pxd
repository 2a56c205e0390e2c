cdef class Tree:
    cdef object referee
    cdef Py_ssize_t k, n_chosen
    cdef Py_ssize_t[::1] chosen
    cdef double cutoff, work
    cdef readonly double lower_bound
    cdef readonly long long n_nodes
    cdef readonly bint is_stopped

    cdef bint closes(self, double bound) noexcept nogil
    cdef int visit(self, double cost) except -1 nogil
    cdef int offer(
        self, const Py_ssize_t* others, Py_ssize_t count, double bound
    ) except -1 nogil
