"""Chooses, on import, the quickest loops that the processor runs."""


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
