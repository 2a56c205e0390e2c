"""The end of a subset search, on the columns themselves.

The search works on a Gram matrix, which squares the condition number. So it cannot tell
a column within 1e-8 of the members' span from one inside it, as happens with raw powers
of a variable. Where there are such columns, moves are rated again by QR.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..._problem.feasibility import InfeasibleError
from ..._problem.penalty import highest
from ..._problem.problem import Problem
from ..._problem.solution import Solution
from ..._solvers.driver import Settings, solve, starting_point
from ..._typing import EPS, Floats, Indices

_DEPENDENT = 4096 * EPS  # of a column's norm: a smaller residual is rounding error
_MOST_CANDIDATES, _MOST_ENTRIES, _MOST_TRIED = 200, 2**22, 8


@dataclass(frozen=True)
class Refinement:
    """Additions up to `k` columns, and perhaps swaps, each confirmed by a solve."""

    problem: Problem
    k: int
    swaps: bool
    settings: Settings

    def run(
        self, index: Indices, guess: Floats, nearly_dependent: Indices
    ) -> tuple[Indices, Solution]:
        """The best columns found from `index`, and the fit on them."""
        found, design = self.fit(index, guess), self.problem.design
        is_plain = not (self.problem.penalty.lam or len(self.problem.constraints))
        if not (len(nearly_dependent) and len(index) and is_plain) or found.is_perfect:
            return index, found
        scores = (
            self.problem.penalty.metric(design.norms)
            * design.correlate(found.theta) ** 2
        )
        scores[nearly_dependent] = np.inf
        count = min(_MOST_CANDIDATES, max(_MOST_ENTRIES // design.n_samples, 8))
        pool = np.union1d(index, highest(scores, count + len(index)))
        while (better := self._improve(index, found, pool)) is not None:
            index, found = better
        return index, found

    def fit(self, index: Indices, guess: Floats | None = None) -> Solution:
        if not len(index):
            zero = self.problem.start_at(np.zeros(self.problem.design.n_features))
            if not self.problem.admits(zero.coef):
                raise InfeasibleError
            value = self.problem.loss.null_value
            return zero._replace(coef=zero.coef[:0], objective=value, gap=0.0)
        problem, lam = self.problem.restrict(index), self.problem.penalty.lam
        return solve(problem, lam, starting_point(problem, guess), self.settings)

    def _improve(
        self, index: Indices, found: Solution, pool: Indices
    ) -> tuple[Indices, Solution] | None:
        others = np.setdiff1d(pool, index)
        if not len(others):
            return None
        y = self.problem.loss.dual_point(np.zeros(len(found.theta)))
        gains = found.objective - _losses(self._unit(index), self._unit(others), y)
        is_forced = self.problem.penalty.restrict(index).project(0 * found.coef) != 0
        gains[:-1][is_forced | (not self.swaps)] = 0
        if len(index) >= self.k:
            gains[-1] = 0
        least = self.settings.tol * found.objective + found.noise + found.excused
        for move in np.argsort(-gains, axis=None)[:_MOST_TRIED]:
            leaving, entering = divmod(int(move), len(others))
            if not gains[leaving, entering] > least:
                break
            stays = np.arange(len(index)) != leaving
            trial = np.append(index[stays], others[entering])
            order = trial.argsort()
            fit = self.fit(trial[order], np.append(found.coef[stays], 0)[order])
            if fit.objective < found.objective - least:
                return trial[order], fit
        return None

    def _unit(self, index: Indices) -> Floats:
        design = self.problem.design
        norms = design.norms[index]
        return design.columns(index).T / np.where(norms > 0, norms, 1)


def _losses(members: Floats, others: Floats, y: Floats) -> Floats:
    """The loss, without bounds, once each other column takes each member's place.

    A last row is for adding the column.
    """
    size, (basis, factor) = members.shape[1], linalg.qr(members, mode="economic")
    if size > len(y) or np.abs(factor.diagonal()).min() <= _DEPENDENT:
        return np.full((size + 1, others.shape[1]), np.inf)
    columns = np.c_[others, y]
    inside = basis.T @ columns
    outside = columns - basis @ inside
    # Row i of the inverse is the direction that the span loses with member i.
    lost = linalg.solve_triangular(factor, np.eye(size))
    lost = np.pad(lost / np.linalg.norm(lost, axis=1, keepdims=True), [(0, 1), (0, 0)])
    freed = lost @ inside
    squares = np.sum(outside**2, axis=0) + freed**2
    products = outside[:, -1] @ outside[:, :-1] + freed[:, -1:] * freed[:, :-1]
    lengths = np.where(squares[:, :-1] > _DEPENDENT**2, squares[:, :-1], np.inf)
    return (squares[:, -1:] - products**2 / lengths) / 2
