"""Factors of a sparse symmetric matrix ``[[P, R'], [R, -E]]``, for changing values.

Each class takes the pattern of the upper triangle once, and then its values many times.
A lost pivot raises RuntimeError.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import qdldl
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from ..._linalg.band import BandLU
from ..._typing import Floats, Indices, Mask

Solve = Callable[[Floats], Floats]

_WIDEST_BAND = 16  # diagonals on each side; a wider band is quicker without pivoting
_BORDER_ROOM = 20  # a border may hold so many times the entries of the whole matrix
_MOST_ADRIFT = 200  # rows that join a border; more of them are samples, and rarely held


class Pattern(NamedTuple):
    """An upper triangle by columns. ``P`` has the first `width` rows."""

    starts: Indices
    rows: Indices
    width: int

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    def columns(self) -> Indices:
        return np.arange(self.size).repeat(np.diff(self.starts))


class Factors(ABC):
    @abstractmethod
    def of(self, values: Floats) -> Solve: ...


class Ldl(Factors):
    """Without pivoting, in an order that keeps the fill low. It is found only once."""

    def __init__(self, pattern: Pattern) -> None:
        places = np.arange(len(pattern.rows)), pattern.rows, pattern.starts
        self._matrix = sparse.csc_matrix(places, (pattern.size,) * 2)
        self._matrix.sort_indices()
        self._order, self._solver = self._matrix.data, None

    def of(self, values: Floats) -> Solve:
        self._matrix.data = values[self._order]
        solver: Any = self._solver
        if solver is None:
            solver = self._solver = qdldl.Solver(self._matrix, upper=True)
        else:
            solver.update(self._matrix, upper=True)
        return solver.solve


class _Bordered(Factors):
    """Long rows would fill a pivoted factor, so they are eliminated last, as a border.

    A subclass factors the rest, whose unknowns it lists in `_inner`.
    """

    def __init__(self, pattern: Pattern, longest: float) -> None:
        rows, columns = pattern.rows, pattern.columns()
        is_long = _long_lines(pattern, columns, longest)
        self._inner, self._border = np.flatnonzero(~is_long), np.flatnonzero(is_long)
        is_outer = is_long[rows] | is_long[columns]
        self._within, self._across = np.flatnonzero(~is_outer), np.flatnonzero(is_outer)
        self._ends = np.array([rows, columns])
        self._places = self._numbered()

    def _numbered(self) -> Indices:
        """Each entry's row and column, once the border has been moved to the end."""
        order = np.append(self._inner, self._border)
        numbers = np.empty_like(order)
        numbers[order] = np.arange(len(order))
        return numbers[self._ends]

    @abstractmethod
    def _inner_solver(self, values: Floats) -> Solve:
        """For vectors along the last axis, which it may overwrite."""

    def of(self, values: Floats) -> Solve:
        inner, border, count = self._inner, self._border, len(self._inner)
        solve = self._inner_solver(values[self._within])
        lines = np.zeros((len(border), count + len(border)))
        ends = self._places[:, self._across]
        lines[ends.max(axis=0) - count, ends.min(axis=0)] = values[self._across]
        edge, corner = lines[:, :count], lines[:, count:]
        reach = solve(edge.copy())
        solve_border = dense_lu(corner + np.tril(corner, -1).T - edge @ reach.T)

        def solve_whole(v: Floats) -> Floats:
            out, within = np.empty(len(v)), solve(v[inner])
            if len(border):
                out[border] = solve_border(v[border] - edge @ within)
                within -= np.dot(out[border], reach)
            out[inner] = within
            return out

        return solve_whole


class Band(_Bordered):
    """With pivoting, and in linear time, if the matrix `is_narrow`."""

    def __init__(self, pattern: Pattern) -> None:
        super().__init__(pattern, 2 * _WIDEST_BAND)
        count, self._width = len(self._inner), _WIDEST_BAND + 1
        n_border = len(self._border)
        if n_border >= count or n_border * count > _BORDER_ROOM * len(pattern.rows):
            return
        ends = self._places[:, self._within]
        graph = sparse.csr_array((np.ones(ends.shape[1]), ends), (count, count))
        self._inner = self._inner[reverse_cuthill_mckee(graph)]
        self._places = self._numbered()
        self._band = self._places.take(self._within, axis=1)
        self._width = int(np.abs(self._band[0] - self._band[1]).max())

    @property
    def is_narrow(self) -> bool:
        return self._width <= _WIDEST_BAND

    def _inner_solver(self, values: Floats) -> Solve:
        rows, columns = self._band
        factors = BandLU(len(self._inner), self._width, rows, columns, values)

        def solve(v: Floats) -> Floats:
            factors.solve(np.atleast_2d(v))
            return v

        return solve


class Lu(_Bordered):
    """With pivoting, for any pattern. It is several times slower than `Ldl`."""

    def __init__(self, pattern: Pattern) -> None:
        super().__init__(pattern, 10 * np.sqrt(pattern.size))

    def _inner_solver(self, values: Floats) -> Solve:
        shape = (len(self._inner),) * 2
        half = sparse.csc_matrix((values, self._places[:, self._within]), shape)
        solve = splu(sparse.csc_matrix(half + sparse.triu(half, 1).T)).solve
        return lambda v: solve(v.T).T if v.size else v


def _long_lines(pattern: Pattern, columns: Indices, longest: float) -> Mask:
    """The long rows of ``R``, and the unknowns that have many entries beside those."""
    is_long = np.diff(pattern.starts) > longest
    is_long[: pattern.width] = False
    is_counted = ~is_long[columns]
    for ends in pattern.rows, columns:
        is_long |= np.bincount(ends[is_counted], minlength=pattern.size) > longest
    # A held row on those unknowns alone would leave the rest without a pivot.
    is_inner = ~is_long[pattern.rows] & (pattern.rows < pattern.width)
    is_adrift = np.bincount(columns[is_inner], minlength=pattern.size) == 0
    is_adrift &= ~is_long
    return is_long | is_adrift if is_adrift.sum() <= _MOST_ADRIFT else is_long


def dense_lu(matrix: Floats) -> Solve:
    if not len(matrix):
        return lambda v: v
    factor, order, info = lapack.dgetrf(matrix)
    if info:
        raise RuntimeError("The matrix is singular.")
    return lambda v: lapack.dgetrs(factor, order, v)[0]


def dense_cholesky(upper: Floats) -> Solve:
    """From the upper triangle of an array in Fortran order, which it overwrites."""
    factor, info = lapack.dpotrf(upper, clean=False, overwrite_a=True)
    if info:
        raise RuntimeError("The matrix is not positive definite.")
    return lambda v: lapack.dpotrs(factor, v)[0]
