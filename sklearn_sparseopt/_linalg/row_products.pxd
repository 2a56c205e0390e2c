from .blas cimport View


cdef int multiply_rows(View a, View b, View out) except -1 nogil
