cimport cython

from .forms cimport Form


@cython.final
cdef class TaskForm(Form):
    cdef Form inner
    cdef double[:, ::1] grams  # of each panel
    cdef double[:, ::1] products, moves  # of the open panel, a row for each column
    cdef Py_ssize_t first, count  # its columns

    cdef int write_overlaps(
        self, const Py_ssize_t* columns, Py_ssize_t count, double* out
    ) except -1 nogil
