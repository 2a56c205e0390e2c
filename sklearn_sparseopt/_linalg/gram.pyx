"""A Gram matrix, as the active-set method reads it: a row at a time."""


cdef class Gram:
    @staticmethod
    def whole(matrix):
        cdef const double[:, ::1] entries = matrix
        cdef const double[::1] diagonal = matrix.diagonal().copy()
        cdef Gram gram = Gram()
        gram.size, gram.arrays = entries.shape[0], (entries, diagonal)
        if gram.size:
            gram.entries, gram.diagonal = &entries[0, 0], &diagonal[0]
        return gram

    cdef const double* row(self, Py_ssize_t j) noexcept nogil:
        return self.entries + j * self.size
