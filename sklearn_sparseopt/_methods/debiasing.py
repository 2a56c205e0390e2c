"""Debiased lasso estimates under equalities ``C w = b``.

With ``u`` the score of column ``j`` (see `scores`) and ``r`` the fit's residual, the
estimate is::

    w_j + u'r / (slope * share)

The fit has already absorbed the part of ``u`` that lies in the span of its support, and
``share`` is the part of ``|u|**2`` that is left. Without it the correction would be too
small by the support's share of the samples (Bellec and Zhang, "De-biasing the lasso
with degrees-of-freedom adjustment").

With few columns the scores are those of least squares, and so are the results.

A column that is an exact combination of others (see `dependence`) has an infinite
standard error: the penalty shares the effect out among them, but the data do not.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy import linalg

from .._problem.problem import Problem
from .._typing import Floats, Indices
from .dependence import LEAST_PART, ROUNDOFF, dependent_columns
from .scores import Scores


class Estimates(NamedTuple):
    values: Floats
    errors: Floats  # standard errors; infinite where the data say nothing
    freedom: float  # of Student's distribution; infinite for the normal one


class _Span:
    """The fitted values that some columns can reach within the constraints."""

    def __init__(self, problem: Problem, index: Indices) -> None:
        norms = problem.design.norms[index]
        norms = np.where(norms > 0, norms, 1)
        self.index, self.rank = index, 0
        self.basis = np.empty((problem.design.n_samples, 0))
        self.is_identified = np.ones(len(index), dtype=bool)
        rows = problem.constraints.restrict(index).dense() / norms
        moves = linalg.null_space(rows) if rows.size else np.eye(len(index))
        self.inverse = np.empty((len(index), 0))
        if not moves.size:
            return
        columns = problem.design.columns(index).T / norms
        left, values, right = linalg.svd(columns @ moves, full_matrices=False)
        self.rank = rank = int(np.count_nonzero(values > ROUNDOFF))
        visible = moves @ right[:rank].T
        # A column's part in the moves that change no fitted value. It is small, but not
        # rounding, for a term of a sum whose other terms are in far larger units.
        hidden = moves - visible @ right[:rank]
        self.is_identified = linalg.norm(hidden, axis=1) <= LEAST_PART
        # `inverse` leads from coordinates in `basis` back to the coefficients.
        self.basis, self.inverse = left[:, :rank], visible / values[:rank]
        self.inverse[np.sum(visible**2, 1) < ROUNDOFF**2] = 0
        self.inverse /= norms[:, np.newaxis]

    def share_left(self, score: Floats, j: int) -> float:
        """Of a score's squared length, outside the moves that leave ``w_j`` alone."""
        along = score @ self.basis
        absorbed = along @ along
        for row in self.inverse[(self.index == j) & self.is_identified]:
            absorbed -= (row @ along) ** 2 / (row @ row or 1)
        return float(1 - absorbed / (score @ score))


def debiased(problem: Problem, coef: Floats, wanted: Indices, n: int) -> Estimates:
    """`n` counts the samples, less one if they were centred."""
    design, residual = problem.design, problem.start_at(coef).theta
    if 2 * (design.n_features - len(problem.constraints)) <= n:
        return _least_squares(problem, coef, residual, wanted, n)
    span = _Span(problem, np.union1d(coef.nonzero()[0], problem.penalty.unpenalized))
    freedom = residual_freedom(n, span.rank, design.n_samples)
    noise = sqrt(residual @ residual / freedom)
    values, errors = coef.copy(), np.full(len(coef), np.inf)
    identified = wanted[~dependent_columns(problem, wanted)]
    for j, score, slope in Scores(problem).of(identified):
        if slope == np.inf:
            errors[j] = 0
        elif slope > 0 and (share := span.share_left(score, j)) > ROUNDOFF:
            values[j] += score @ residual / (slope * share)
            errors[j] = noise * sqrt(score @ score / share) / slope
    return Estimates(values[wanted], errors[wanted], freedom)


def residual_freedom(n: int, rank: int, n_samples: int) -> int:
    """What a fit of this `rank` leaves of `n` degrees of freedom, if that is enough."""
    if n - rank < max(3, n / 10):
        raise ValueError(
            f"The model has {rank} free coefficients for {n_samples} samples, which "
            "leaves too little to judge the noise by. Fit a sparser model."
        )
    return n - rank


def _least_squares(
    problem: Problem, coef: Floats, residual: Floats, wanted: Indices, n: int
) -> Estimates:
    span = _Span(problem, np.arange(len(coef), dtype=np.intp))
    along, freedom = residual @ span.basis, n - span.rank
    noise = linalg.norm(residual - span.basis @ along) / sqrt(freedom)
    errors = np.where(
        span.is_identified, noise * linalg.norm(span.inverse, axis=1), np.inf
    )
    return Estimates((coef + span.inverse @ along)[wanted], errors[wanted], freedom)
