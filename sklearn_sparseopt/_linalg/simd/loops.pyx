"""Chooses, on import, the quickest loops that the processor runs."""
import numpy as np

# The types of entry that `simd.typed` has loops for, in the order of table.h.
DTYPES = tuple(map(np.dtype, "f8 f4 b1 i1 u1 i2 u2 i4 u4 i8 u8".split()))


cdef extern from "table.h":
    const Table* so_baseline_table()
    const Table* so_avx2_table()


cdef const Table* tables[2]
tables[0], tables[1] = so_avx2_table(), so_baseline_table()


def instruction_sets():
    """The names of those that can be used here, the quickest first."""
    cdef int k
    return [tables[k].instructions.decode() for k in range(2) if tables[k] != NULL]


def use(name):
    """Switch to another instruction set. No fit may be running."""
    global simd
    cdef int k
    for k in range(2):
        if tables[k] != NULL and tables[k].instructions.decode() == name:
            simd = tables[k][0]
            return
    raise ValueError(f"The loops in {name!r} cannot be used here.")


use(instruction_sets()[0])
