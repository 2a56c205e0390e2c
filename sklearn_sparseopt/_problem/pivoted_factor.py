"""Compression of tall least squares whose columns depend on each other, or nearly.

That is so whenever a categorical variable has a column for each level, beside an
intercept. A pivoted Cholesky factorisation keeps a row for each *independent* column,
and writes the others as combinations of those. As in `compression`, it replaces the
data in a *small* problem. That module bounds the error through the inverse of the Gram
matrix, which has none here. One of two other bounds takes its place.

Exact dependence
----------------
If the data confirm each combination to rounding error, the problem is one on the
independent columns alone. Their Gram matrix has an inverse, so `compression` applies.

The penalty's bound
-------------------
Let the *size* of ``w`` be ``sum(|a_j| |w_j|)`` for the columns ``a_j``. Scale the Gram
matrix of the columns and ``y`` to a unit diagonal, and let the factor give each entry
to within ``delta``. Up to a size ``M``, the small problem's objective ``F`` is then out
by at most ``e = delta (|y| + M)**2 / 2``.

Let the penalty be at least ``c`` times the size, and let ``L`` be the least value of
the small problem's loss. So ``F >= L + c * size``. For a solution ``w``, choose the
largest error ``t`` that would be acceptable (the *allowance*), and take
``M = (F(w) - L + 2 t) / c``. Then ``w`` is within that size, and at that size
``F >= F(w) + 2 t``.

What remains is to check, after solving, that ``e <= t``. If so, the true objective is
no lower at size ``M`` than at ``w``. It is convex, so it has an optimum within that
size. Hence the gap of ``w`` on the data is at most ``2 e`` more than in the small
problem, however nearly dependent the columns are.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from .._typing import Floats, Indices
from .compression import UnitSums, error_growth, unexplained
from .dense import DenseDesign
from .problem import Problem

_CHECKED_AT_ONCE = 64  # combinations, each of which takes a vector as long as y


@dataclass(frozen=True)
class PivotedFactor:
    problem: Problem
    sums: UnitSums
    upper: Floats  # a row for each independent column; triangular on those
    independent: Indices
    dependent: Indices
    fitted: Floats  # each unit target's part along the rows of `upper`
    delta: float  # the most by which the factor misses an entry of the unit sums

    @classmethod
    def of(cls, problem: Problem) -> "PivotedFactor | None":
        """None if the sums underflow, or if rounding hides a target's residual."""
        if (sums := UnitSums.of(problem)) is None:
            return None
        factor, pivots, rank, _ = lapack.dpstrf(sums.gram.T, tol=4 * sums.precision)
        order = pivots.astype(np.intp) - 1
        independent, dependent = order[:rank], order[rank:]
        factor = np.triu(factor[:rank])
        fitted = lapack.dtrtrs(factor[:, :rank], sums.products[independent], trans=1)[0]
        if not unexplained(fitted).min() > 0:
            return None
        # The factor leaves out the dependent columns' parts beyond the others.
        given = np.c_[sums.gram[np.ix_(dependent, dependent)], sums.products[dependent]]
        left_out = given - factor[:, rank:].T @ np.c_[factor[:, rank:], fitted]
        delta = sums.precision + np.abs(left_out).max(initial=0)
        upper = factor[:, order.argsort()]
        return cls(problem, sums, upper, independent, dependent, fitted, delta)

    def small_problem(self, distortion: float = 0.0) -> Problem:
        design = self.sums.small_design(self.upper)
        whole, loss = self.sums.small_problem(design, self.fitted, distortion)
        return replace(self.problem, design=whole, loss=loss)

    def exact_problem(self, largest_error: float) -> Problem | None:
        """The small problem of one task, if the dependence is exact.

        Its `distortion` then holds at every point, and must not exceed `largest_error`.
        """
        growth = error_growth(self.upper[:, self.independent], self.fitted)
        error = self.sums.precision * growth
        is_close = error <= largest_error and self._is_dependence_exact()
        return self.small_problem(error) if is_close else None

    def _is_dependence_exact(self) -> bool:
        design, norms = self.problem.design, self.sums.norms
        parts = self.upper[:, self.independent], self.upper[:, self.dependent]
        # Each row weighs the unit columns so that they should cancel.
        weights = np.zeros((len(self.dependent), len(norms)))
        weights[:, self.independent] = lapack.dtrtrs(*parts)[0].T
        weights[np.arange(len(weights)), self.dependent] = -1
        allowed = self.problem.precision * np.abs(weights).sum(axis=1)
        weights /= np.where(norms > 0, norms, 1)
        for first in range(0, len(weights), _CHECKED_AT_ONCE):
            part = slice(first, first + _CHECKED_AT_ONCE)
            left = design.dot_many(weights[part])
            if isinstance(design, DenseDesign) and design.is_centred:
                # The rounding of the means leaves a constant, which is no part of X.
                left -= np.outer(left @ design.unit / design.n_samples, design.unit)
            if not (np.einsum("ki,ki->k", left, left) <= allowed[part] ** 2).all():
                return False
        return True

    def errors(self, objectives: Floats, slopes: Floats, allowances: Floats) -> Floats:
        """The penalty's bound ``e`` for some fits, each with its ``c`` in `slopes`.

        A bound holds only if it is within its allowance.
        """
        squares = self.sums.lengths**2
        least = unexplained(self.fitted) @ squares / 2
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            sizes = (np.maximum(objectives - least, 0) + 2 * allowances) / slopes
            return self.delta * (np.sqrt(squares.sum()) + sizes) ** 2 / 2
