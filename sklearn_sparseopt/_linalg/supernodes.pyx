"""The sparse factors ``L D L'`` of a symmetric matrix, on a pattern that is known.

A *supernode* is a run of columns of ``L`` that have the same rows below them. It is
stored as a dense panel, so BLAS does most of the work; see Ng and Peyton, "Block sparse
Cholesky algorithms on advanced uniprocessor computers". On the graph of an image, that
is three times as fast as working column by column. There is no pivoting.
"""
cimport cython
from libc.math cimport fabs
from libc.string cimport memset

from .blas cimport by_rows, multiply

import numpy as np

cdef enum:
    WIDEST = 48  # columns of a supernode, which are eliminated without BLAS
    WORTH_BLAS = 600  # multiplications

cdef struct Supernode:
    Py_ssize_t first, width, height  # the height counts the rows of its own columns
    const Py_ssize_t* rows
    double* panel  # column after column, with D on the diagonal
    # While factoring: its rows that have updated their columns, the first supernode
    # that waits to update it, and the next that waits for the same one as it does.
    Py_ssize_t n_done, waiting, behind


@cython.final
cdef class Supernodes:
    """`starts` and `rows` are the pattern of ``L`` by columns, with its diagonal.

    Each column's rows are sorted. The matrix has the entries at `entry_rows` and
    `entry_columns`, in its lower triangle.
    """

    cdef Py_ssize_t count
    cdef const Py_ssize_t[::1] rows
    cdef Py_ssize_t[::1] owners, places, positions  # of each column; entry; and row
    cdef unsigned char[::1] memory
    cdef Supernode* items
    cdef double[::1] panels, scaled, update

    def __init__(self, starts, rows, entry_rows, entry_columns):
        cdef Py_ssize_t k, size = len(starts) - 1
        heights = np.diff(starts)
        parents = rows[np.minimum(starts[:size] + 1, len(rows) - 1)]
        is_first = np.ones(size, dtype=bool)
        is_first[1:] = parents[: size - 1] != range(1, size)
        is_first[1:] |= np.diff(heights) != -1
        is_first[::WIDEST] = True
        firsts = np.flatnonzero(is_first)
        owners = np.cumsum(is_first, dtype=np.intp) - 1
        widths = np.diff(firsts, append=size)
        offsets = np.append(0, np.cumsum(widths * heights[firsts]))
        self.count, self.rows, self.owners = len(firsts), rows, owners
        self.panels = np.empty(offsets[self.count])
        self.scaled = np.empty(WIDEST * WIDEST)
        self.update = np.empty(WIDEST * heights.max())
        self.positions = np.empty(size, np.intp)
        self.memory = np.empty(self.count * sizeof(Supernode), np.uint8)
        self.items = <Supernode*>&self.memory[0]
        cdef const Py_ssize_t[:, :] table = np.array(
            [firsts, widths, heights[firsts], starts[firsts], offsets[: self.count]]
        )
        for k in range(self.count):
            self.items[k] = Supernode(
                table[0, k], table[1, k], table[2, k], &self.rows[table[3, k]],
                &self.panels[table[4, k]], 0, -1, -1,
            )
        self.places = np.empty(len(entry_rows), np.intp)
        self.locate(entry_rows, entry_columns)

    cdef void locate(
        self, const Py_ssize_t[::1] rows, const Py_ssize_t[::1] columns
    ) noexcept nogil:
        """Find each entry's place in the panels, by bisection among the rows."""
        cdef Py_ssize_t k, low, high, middle
        cdef Supernode* node
        for k in range(rows.shape[0]):
            node = self.items + self.owners[columns[k]]
            low, high = 0, node.height - 1
            while low < high:
                middle = (low + high) // 2
                if node.rows[middle] < rows[k]:
                    low = middle + 1
                else:
                    high = middle
            low += (columns[k] - node.first) * node.height
            self.places[k] = node.panel - &self.panels[0] + low

    def factorize(self, const double[::1] values):
        """Of the matrix with these entries. A zero pivot raises RuntimeError."""
        cdef Py_ssize_t k
        cdef bint is_regular = True
        with nogil:
            memset(&self.panels[0], 0, self.panels.shape[0] * sizeof(double))
            for k in range(values.shape[0]):
                self.panels[self.places[k]] = values[k]
            for k in range(self.count):
                self.items[k].waiting = -1
            for k in range(self.count):
                self.take_updates(self.items + k)
                is_regular &= eliminate(self.items + k)
                self.items[k].n_done = self.items[k].width
                self.queue(k)
        if not is_regular:
            raise RuntimeError("The matrix is singular.")

    cdef void queue(self, Py_ssize_t k) noexcept nogil:
        """Let a supernode wait for the one that owns its next row."""
        cdef Supernode* node = self.items + k
        cdef Supernode* target
        if node.n_done < node.height:
            target = self.items + self.owners[node.rows[node.n_done]]
            node.behind, target.waiting = target.waiting, k

    cdef void take_updates(self, Supernode* target) noexcept nogil:
        cdef Py_ssize_t i, k
        for i in range(target.height):
            self.positions[target.rows[i]] = i
        while target.waiting >= 0:
            k = target.waiting
            target.waiting = self.items[k].behind
            self.subtract(self.items + k, target)
            self.queue(k)

    cdef void subtract(self, Supernode* node, Supernode* target) noexcept nogil:
        """Take an earlier supernode's share of ``L D L'`` from the target's columns."""
        cdef Py_ssize_t i, j, c, count = 0, height = node.height - node.n_done
        cdef const Py_ssize_t* rows = node.rows + node.n_done
        cdef const Py_ssize_t* positions = &self.positions[0]
        cdef const double* panel = node.panel + node.n_done
        cdef double* scaled = &self.scaled[0]
        cdef double* update = &self.update[0]
        cdef double* column
        cdef double factor
        while count < height and rows[count] < target.first + target.width:
            for c in range(node.width):
                factor = node.panel[c * node.height + c]
                scaled[count * node.width + c] = factor * panel[c * node.height + count]
            count += 1
        node.n_done += count
        cdef bint is_large = node.width > 1 and count * node.width * height > WORTH_BLAS
        if is_large:
            multiply(
                by_rows(scaled, count, node.width, node.width),
                by_rows(panel, node.width, height, node.height),
                by_rows(update, count, height, height),
                False,
            )
        for j in range(count):
            column = target.panel + (rows[j] - target.first) * target.height
            if is_large:
                for i in range(j, height):
                    column[positions[rows[i]]] -= update[j * height + i]
                continue
            for c in range(node.width):
                factor = scaled[j * node.width + c]
                for i in range(j, height):
                    column[positions[rows[i]]] -= factor * panel[c * node.height + i]

    def solve(self, double[::1] v):
        """Overwrite `v` with the solution."""
        cdef Py_ssize_t i, c, k
        cdef Supernode* node
        cdef const double* column
        cdef double value
        with nogil:
            for k in range(self.count):
                node = self.items + k
                for c in range(node.width):
                    column, value = node.panel + c * node.height, v[node.first + c]
                    for i in range(c + 1, node.height):
                        v[node.rows[i]] -= column[i] * value
            for k in range(self.count - 1, -1, -1):
                node = self.items + k
                for c in range(node.width - 1, -1, -1):
                    column = node.panel + c * node.height
                    value = v[node.first + c] / column[c]
                    for i in range(node.height - 1, c, -1):
                        value -= column[i] * v[node.rows[i]]
                    v[node.first + c] = value


cdef bint eliminate(Supernode* node) noexcept nogil:
    """Factor a panel that has had all its updates. Says if no pivot was zero."""
    cdef Py_ssize_t i, j, c
    cdef double* column
    cdef const double* earlier
    cdef double factor
    for j in range(node.width):
        column = node.panel + j * node.height
        for c in range(j):
            earlier = node.panel + c * node.height
            factor = earlier[j] * earlier[c]
            for i in range(j, node.height):
                column[i] -= factor * earlier[i]
        if not fabs(column[j]) > 0:
            return False
        factor = 1 / column[j]
        for i in range(j + 1, node.height):
            column[i] *= factor
    return True
