"""The loss's Hessian in the coefficients, and its inverse within the constraints."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.linalg.lapack import dpotrf

from .._linalg.memory import require_memory
from .._problem.design import Design, chunks
from .._problem.problem import Problem
from .._typing import Floats, Mask

# For columns of unit length. A Gram matrix squares their condition number, and the Cox
# model's carries a safety margin of 1e-12.
_FLAT = 1e-11  # an eigenvalue, as a share of the largest
_LEAST_PIVOT = 1e-8  # squared; above it, a column plainly is not flat
_LEAST_PART = 1e-5  # a smaller coefficient in a flat direction is rounding


class Inverse(NamedTuple):
    """``root @ root.T`` inverts a Hessian, on the moves that are allowed and curved."""

    root: Floats
    flat: Floats  # the other allowed moves, as orthonormal columns in unit-free terms

    @property
    def is_dependent(self) -> Mask:
        """Which coefficients can move without changing the loss."""
        return np.asarray(linalg.norm(self.flat, axis=1) > _LEAST_PART)


def weighted_gram(design: Design, times: Callable[[Floats], Floats]) -> Floats:
    """``A'HA``, where `times` multiplies rows by ``H``, a few columns at a time."""
    size = design.n_features
    require_memory(
        4 * size**2, f"The Hessian of {size} columns", "Use a sparser model."
    )
    index = np.arange(size, dtype=np.intp)
    parts = chunks(size, design.n_samples)
    return np.vstack(
        [design.correlate_many(times(design.columns(index[part]))) for part in parts]
    )


def _in_unit_columns(
    gram: Floats, norms: Floats, held: Floats
) -> tuple[Floats, Floats]:
    """Both matrices, for columns of length one. The rows that are held get it too."""
    norms = np.where(norms > 0, norms, 1)
    rows = held[held.any(axis=1)] / norms
    rows /= linalg.norm(rows, axis=1, keepdims=True)
    return gram / norms / norms[:, np.newaxis], rows


def stiffened(gram: Floats, norms: Floats, held: Floats) -> Floats:
    """In unit columns, and curved too along the moves that the rows `held` forbid."""
    scaled, rows = _in_unit_columns(gram, norms, held)
    return scaled + rows.T @ rows if len(rows) else scaled


def is_definite(scaled: Floats) -> bool:
    """Whether it plainly is, for unit columns. This is far quicker than `invert`."""
    factor, info = dpotrf(scaled.T, clean=0)
    return not info and factor.diagonal().min(initial=1) ** 2 > _LEAST_PIVOT


def invert(gram: Floats, norms: Floats, held: Floats) -> Inverse:
    """For columns of these `norms`, and the moves ``d`` with ``held @ d = 0``."""
    scaled, rows = _in_unit_columns(gram, norms, held)
    norms = np.where(norms > 0, norms, 1)
    moves = linalg.null_space(rows, 1e-12) if len(rows) else np.eye(len(norms))
    if not moves.size:
        return Inverse(moves, moves)
    moves[linalg.norm(moves, axis=1) < 1e-12] = 0  # so that what is held has no error
    values, vectors = linalg.eigh(moves.T @ scaled @ moves)
    is_curved, vectors = values > _FLAT * np.abs(scaled).max(), moves @ vectors
    root = vectors[:, is_curved] / np.sqrt(values[is_curved]) / norms[:, np.newaxis]
    return Inverse(root, vectors[:, ~is_curved])


def active_rows(problem: Problem, *points: Floats) -> Floats:
    """The constraints and the bounds that hold with equality at all of some points.

    A soft row that is broken does not.
    """
    rows, net = problem.constraints, problem.entrywise
    is_active = np.ones(len(rows), dtype=bool)
    is_bound = np.ones(problem.design.n_features, dtype=bool)
    for coef in points:
        if not rows.are_equalities:
            is_active &= np.logical_or(*rows.activity(coef)[1:])
        if rows.has_soft_rows:
            is_active &= rows.misses(coef) == 0
        is_bound &= (coef == net.lower) | (coef == net.upper)
    bounds = np.flatnonzero(is_bound)[:, np.newaxis] == np.arange(len(is_bound))
    return np.vstack([rows.dense()[is_active], bounds])
