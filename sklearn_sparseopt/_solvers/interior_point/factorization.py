"""Solvers for a symmetric system ``[[P, R'], [R, 0]]`` that may be singular.

Each factors the system with small shifts on its diagonal, so it serves as the
preconditioner of an iterative refinement.
"""

from collections.abc import Callable, Iterator

import numpy as np
import qdldl
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from ..._typing import Floats, Matrix

Solve = Callable[[Floats], Floats]


def solvers(left: Matrix) -> Iterator[Solve]:
    """For `left` as ``[P; R]``. A later one is for when those before it fall short."""
    entries, (size, width) = left.tocoo(), left.shape
    is_kept, diagonal = entries.col <= entries.row, np.arange(size)
    places = (
        np.append(entries.col[is_kept], diagonal),
        np.append(entries.row[is_kept], diagonal),
    )
    is_dense = size**2 < 20 * len(places[0]) + 100**2
    # Long runs of differences have tiny eigenvalues, which only pivoting can resolve.
    # Redundant rows and dependent columns may need large shifts instead.
    for method, primal, dual in (
        (_ldl, 1e-9, 1e-9),
        (_lu, 1e-11, 1e-19),
        (_ldl, 1e-6, 1e-6),
    ):
        shifts = np.where(diagonal < width, primal, -dual)
        data = np.append(entries.data[is_kept], shifts)
        try:
            yield (_dense_lu if is_dense else method)(
                sparse.csc_matrix((data, places), (size, size))
            )
        except RuntimeError:  # a pivot was lost to rounding
            continue


def _ldl(upper: Matrix) -> Solve:
    return qdldl.Solver(upper, upper=True).solve


def _dense_lu(upper: Matrix) -> Solve:
    matrix = upper.toarray()
    return _invert(matrix + np.triu(matrix, 1).T)


def _invert(matrix: Floats) -> Solve:
    factor, order, info = lapack.dgetrf(matrix)
    if info:
        raise RuntimeError("The matrix is singular.")
    return lambda v: lapack.dgetrs(factor, order, v)[0]


def _lu(upper: Matrix) -> Solve:
    """Long rows would fill the factor, so they are eliminated last, as a border."""
    whole = sparse.csc_matrix(upper + sparse.triu(upper, 1).T)
    is_long = np.diff(whole.indptr) > 10 * np.sqrt(whole.shape[0])
    if not 0 < is_long.sum() <= 50:
        return splu(whole).solve
    solve = splu(whole[:, ~is_long][~is_long]).solve
    columns = whole[:, is_long].toarray()
    border, reach = columns[~is_long], solve(columns[~is_long])
    solve_border = _invert(columns[is_long] - border.T @ reach)

    def solve_whole(v: Floats) -> Floats:
        out, inner = np.empty(len(v)), solve(v[~is_long])
        out[is_long] = solve_border(v[is_long] - inner @ border)
        out[~is_long] = inner - reach @ out[is_long]
        return out

    return solve_whole
