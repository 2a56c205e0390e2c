"""Working memory that compiled loops can take without the GIL.

A NumPy array would need the GIL, and folds on other threads would wait for it. Sizes
count doubles. An index takes the room of one.
"""
cimport cython
from cpython.bytearray cimport PyByteArray_FromStringAndSize
from cpython.mem cimport PyMem_RawFree, PyMem_RawRealloc
from libc.string cimport memcpy, memset

import numpy as np

from .memory import require_memory

cdef extern from *:
    """
    #ifdef __linux__
    #include <sys/mman.h>
    #include <unistd.h>
    #endif
    static void ask_for_huge_pages(void *start, size_t length) {
    #ifdef MADV_HUGEPAGE
        size_t lead = (size_t)start % (size_t)sysconf(_SC_PAGESIZE);
        madvise((char *)start - lead, length + lead, MADV_HUGEPAGE);
    #endif
    }
    """
    void ask_for_huge_pages(void* start, size_t length) nogil

# From 4 MB on, as in NumPy. Faulting small pages in costs as much as filling them.
cdef Py_ssize_t HUGE = 1 << 19
cdef double NEGLIGIBLE = 1 << 16  # half a megabyte is not worth a check


cdef double* reallocate(double* memory, Py_ssize_t size) except NULL nogil:
    """As C's ``realloc``, which moves the pages of a large block without a copy."""
    memory = <double*>PyMem_RawRealloc(memory, (size + 1) * sizeof(double))
    if memory == NULL:
        with gil:
            raise MemoryError(f"Unable to allocate {8 * size / 2**30:,.1f} GiB.")
    if size >= HUGE:
        ask_for_huge_pages(memory, (size + 1) * sizeof(double))
    return memory


cdef void release(double* memory) noexcept nogil:
    PyMem_RawFree(memory)


cdef int check_memory(
    double size, const char* purpose, Py_ssize_t count, const char* remedy
) except -1 nogil:
    """Refuse work that cannot fit. `count` replaces the braces in `purpose`."""
    if size > NEGLIGIBLE:
        with gil:
            require_memory(size, purpose.decode().format(count), remedy.decode())
    return 0


cdef object array_of(const void* data, Py_ssize_t count, dtype):
    """A copy of `count` numbers, as a NumPy array."""
    copy = PyByteArray_FromStringAndSize(<char*>data, count * dtype.itemsize)
    return np.frombuffer(copy, dtype)


@cython.final
cdef class Scratch:
    """One block, which grows on demand. Only `grow` and `retable` keep its contents."""

    def __dealloc__(self):
        release(self.memory)

    cdef double* get(self, Py_ssize_t size) except NULL nogil:
        if size >= self.size:
            self.clear()
            self.memory = reallocate(NULL, size)
            self.size = size + 1
        return self.memory

    cdef double* zeros(self, Py_ssize_t size) except NULL nogil:
        return <double*>memset(self.get(size), 0, size * sizeof(double))

    cdef Py_ssize_t* indices(self, Py_ssize_t size) except NULL nogil:
        return <Py_ssize_t*>self.get(size)

    cdef double* grow(self, Py_ssize_t size) except NULL nogil:
        if size >= self.size:
            size = max(size, self.size + self.size // 8)
            self.memory = reallocate(self.memory, size)
            self.size = size + 1
        return self.memory

    cdef double** table(self, Py_ssize_t height, Py_ssize_t width) except NULL nogil:
        """Pointers to the rows of a C-contiguous matrix, and one to its end."""
        return point_to_rows(self.get(table_size(height, width)), height, width)

    cdef double** zero_table(
        self, Py_ssize_t height, Py_ssize_t width
    ) except NULL nogil:
        return point_to_rows(self.zeros(table_size(height, width)), height, width)

    cdef double** retable(
        self, Py_ssize_t height, Py_ssize_t width, Py_ssize_t kept_height,
        Py_ssize_t kept_width,
    ) except NULL nogil:
        """A new `table`, with the top left corner of the last one."""
        cdef Py_ssize_t i, size = table_size(height, width)
        cdef double** rows = point_to_rows(reallocate(NULL, size), height, width)
        for i in range(kept_height if kept_width else 0):
            memcpy(rows[i], (<double**>self.memory)[i], kept_width * sizeof(double))
        release(self.memory)
        self.memory, self.size = <double*>rows, size + 1
        return rows

    cdef void clear(self) noexcept nogil:
        release(self.memory)
        self.memory, self.size = NULL, 0


cdef inline Py_ssize_t table_size(Py_ssize_t height, Py_ssize_t width) noexcept nogil:
    return height + 1 + height * width


cdef double** point_to_rows(
    double* memory, Py_ssize_t height, Py_ssize_t width
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double** rows = <double**>memory
    for i in range(height + 1):
        rows[i] = memory + height + 1 + i * width
    return rows
