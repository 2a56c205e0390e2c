"""A subset problem as the searches see it: a Gram matrix with a unit diagonal."""

from math import sqrt

import numpy as np

from ..._problem.problem import Problem
from ..._problem.sparse_box import SparseBox
from ..._typing import Floats, Indices


class Quadratic:
    """``constant - target'v + v'G v / 2`` for ``v = scales * w``, over ``length**2``.

    It includes the problem's ridge term. A constraint on the sum becomes one more
    sample, ``normal'v = total``, which weighs `stiffness` times as much as the column
    at the quantile `rank`. That changes nothing for a feasible ``w``, so bounds hold.
    """

    def __init__(
        self, problem: Problem, region: SparseBox, stiffness: float, rank: float = 0.5
    ) -> None:
        design, rows = problem.design, problem.constraints
        self.design, self.y = (
            design,
            problem.loss.dual_point(np.zeros(design.n_samples)),
        )
        ridge, weight, total = problem.penalty.lam, 0.0, 0.0
        squares = design.norms**2 + ridge
        if len(rows):
            typical = np.quantile(squares[squares > 0], rank) if squares.any() else 1.0
            weight = sqrt(stiffness * typical)
            total = weight * rows.lower[0]
        norms = np.sqrt(squares + weight**2) if ridge or weight else design.norms
        self.is_zero, self.norms = norms == 0, np.where(norms > 0, norms, 1)
        whole = float(np.linalg.norm(np.append(self.y, total)))
        self.length, self.constant = whole or 1.0, 0.5 * bool(whole)
        self.scales, self.ridges = (
            self.norms / self.length,
            ridge / self.norms / self.norms,
        )
        self.normal, self.total = weight / self.norms, total / self.length
        self.target = design.correlate(self.y) / (self.norms * self.length)
        self.target += self.total * self.normal
        self.lower, self.upper = (limit * self.scales for limit in region[1:])

    def rows(self, index: Indices) -> Floats:
        columns = self.design.columns(index) / self.norms[index, np.newaxis]
        rows = self.design.correlate_many(columns) / self.norms
        if self.normal.any():
            rows += np.outer(self.normal[index], self.normal)
        rows[range(len(index)), index] = 1  # also for a zero column that is forced in
        return rows

    def gram(self) -> Floats:
        gram = self.design.gram / self.norms
        gram /= self.norms[:, np.newaxis]
        if self.normal.any():
            gram += np.outer(self.normal, self.normal)
        np.fill_diagonal(gram, 1)
        return gram

    def factor(self) -> Floats:
        """Columns whose Gram matrix this is, with all their digits."""
        diagonal = np.diag(np.sqrt(self.ridges + self.is_zero))
        columns = self.design.all_columns().T / self.norms
        return np.vstack([columns, self.normal, diagonal[diagonal.any(axis=1)]])
