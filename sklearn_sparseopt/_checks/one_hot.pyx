"""The loops that write a table's columns into the arrays of a CSC matrix.

A factor's column is given as *codes*: each row's place among the column's distinct
values, or -1 for a missing one. Arrays over those values have the missing one last.
"""
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t

import numpy as np

ctypedef fused Code:
    int8_t
    int16_t
    int32_t
    int64_t


def count_codes(const Code[:] codes, Py_ssize_t n_values):
    """The rows that have each value. The other loops trust codes that this has seen."""
    result = np.zeros(n_values + 1, dtype=np.intp)
    cdef Py_ssize_t[::1] counts = result
    cdef Py_ssize_t i, code
    with nogil:
        for i in range(codes.shape[0]):
            code = codes[i]
            if not -1 <= code < n_values:
                raise ValueError("A categorical column of X has a code out of range.")
            counts[code if code >= 0 else n_values] += 1
    return result


def place_rows(const Code[:] codes, Py_ssize_t[::1] starts, int32_t[::1] rows):
    """List each value's rows from its entry of `starts` on, unless that is negative."""
    cdef Py_ssize_t i, code, missing = starts.shape[0] - 1
    with nogil:
        for i in range(codes.shape[0]):
            code = codes[i] if codes[i] >= 0 else missing
            if starts[code] >= 0:
                rows[starts[code]] = <int32_t>i
                starts[code] += 1


def place_numbers(const double[:, :] block, int32_t[::1] rows, double[::1] values):
    """List the entries that are not zero, column after column."""
    cdef Py_ssize_t i, j, count = 0
    with nogil:
        for j in range(block.shape[1]):
            for i in range(block.shape[0]):
                if block[i, j] != 0:
                    rows[count], values[count] = <int32_t>i, block[i, j]
                    count += 1
