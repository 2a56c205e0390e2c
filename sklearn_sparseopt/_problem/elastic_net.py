"""The weighted elastic net within bounds, which covers the plain l1 penalty."""

from math import isfinite
from typing import Self

import numpy as np

from .._engine.penalty import penalty as kernels
from .._typing import Floats, Indices
from .atoms import ColumnAtoms
from .design import Design
from .lazy import cached_property
from .penalty import Basis, Face, Penalty, Terms, highest, least_ratio


class ElasticNet(Penalty):
    """``lam * sum_j v_j (l1_ratio |w_j| + (1 - l1_ratio) w_j**2 / 2)`` within bounds.

    With `scales`, it is that function of ``scales * w``. The rows of `box` are
    ``v * scales``, the lower bounds, the upper bounds and `scales`.

    `table` is what the kernels read, and as a rule it is `box`. Under MCP or SCAD with
    a ridge term, the l1 term has `weights` of its own. Those then come first, and
    ``v * scales`` is a fifth row.
    """

    has_atoms = has_terms = is_blockwise = True

    def __init__(self, table: Floats, l1_ratio: float, is_bounded: bool) -> None:
        self.table, self.l1_ratio, self.is_bounded = table, l1_ratio, is_bounded
        self.weights, self.lower, self.upper = table[0], table[1], table[2]
        self.scales = table[3]
        self.box = table if len(table) == 4 else table[[4, 1, 2, 3]]

    @classmethod
    def build(
        cls,
        size: int,
        *,
        weights: Floats | float = 1.0,
        lower: Floats | float = -np.inf,
        upper: Floats | float = np.inf,
        l1_ratio: float = 1.0,
    ) -> Self:
        if type(weights) is type(lower) is type(upper) is float:  # the quick way
            box = np.ndarray(
                (4, size), float, np.array([weights, lower, upper, 1]), 0, (8, 0)
            )
            box.flags.writeable = False
            return cls(box, l1_ratio, isfinite(lower) or isfinite(upper))
        rows = np.array(np.broadcast_arrays(weights, lower, upper, 1), dtype=np.float64)
        box = np.broadcast_to(rows.reshape(4, -1), (4, size))
        return cls(box, l1_ratio, bool(np.isfinite(rows[1:3]).any()))

    def at(self, lam: float) -> Self:
        other = type(self)(self.table, self.l1_ratio, self.is_bounded)
        other.lam = lam
        return other

    def rescaled(self, scales: Floats) -> Self:
        """As a function of ``scales * w``, within the same bounds on ``w``."""
        box = np.array([self.weights * scales, self.lower, self.upper, scales])
        return type(self)(box, self.l1_ratio, self.is_bounded)

    def with_own_weights(self) -> Self:
        """A copy whose l1 weights can be rewritten, and leave the ridge term alone."""
        rows = [*self.box, self.weights] if self.l1_ratio < 1 else [*self.box]
        return type(self)(np.array(rows), self.l1_ratio, self.is_bounded)

    def widened(self, with_intercept: bool, n_rows: int) -> Self:
        """For several rows of coefficients, each perhaps with a free last entry."""
        box = np.c_[self.box, [0, -np.inf, np.inf, 1]] if with_intercept else self.box
        return type(self)(np.tile(box, n_rows), self.l1_ratio, self.is_bounded)

    @property
    def l1(self) -> float:
        return self.lam * self.l1_ratio

    @property
    def ridge(self) -> float:
        return self.lam * (1 - self.l1_ratio)

    @property
    def ridges(self) -> Floats:
        return self.ridge * self.box[0] * self.scales

    def value(self, coef: Floats) -> float:
        value = self.l1 * (np.abs(coef) @ self.weights)
        if self.ridge:
            value += coef**2 @ self.ridges / 2
        return float(value)

    def project(self, coef: Floats) -> Floats:
        return np.clip(coef, self.lower, self.upper) if self.is_bounded else coef

    def metric(self, norms: Floats) -> Floats:
        squares = norms * norms
        if not squares.all():
            squares[squares == 0] = squares.max() or 1.0
        return np.reciprocal(squares, out=squares)

    def prox(self, v: Floats, steps: Floats) -> tuple[Floats, Basis]:
        thresholds, shrink = self.prox_terms(steps)
        coef = self.project(shrink * (v - np.clip(v, -thresholds, thresholds)))
        moving = self._moving(coef)
        return coef, Basis(len(v), moving, np.sqrt((steps * shrink)[moving]))

    def prox_terms(self, steps: Floats) -> tuple[Floats, Floats]:
        """The thresholds, and the factors by which the ridge term shrinks."""
        return self.l1 * (steps * self.weights), 1 / (1 + steps * self.ridges)

    def _moving(self, coef: Floats) -> Indices:
        smooth = (coef != 0) | (self.l1 * self.weights == 0)
        return np.flatnonzero(smooth & (self.lower < coef) & (coef < self.upper))

    def face(self, coef: Floats) -> Face:
        moving = self._moving(coef)
        gradient = self.l1 * self.weights * np.sign(coef) + self.ridges * coef
        basis = Basis(len(coef), moving, np.ones(len(moving)))
        return Face(basis, gradient, self.ridges)

    def least_slope(self, norms: Floats) -> float:
        return self.l1_ratio * least_ratio(self.weights, norms)

    def compiled(self) -> kernels.ElasticNet:
        return kernels.ElasticNet(self.table, self.l1_ratio, self.lam)

    def atoms(self, design: Design) -> ColumnAtoms:
        return ColumnAtoms(design, self.compiled(), self.unpenalized)

    def terms(self) -> Terms:
        slopes = self.l1 * self.weights
        table = np.array([-slopes, slopes, self.lower, self.upper])
        return Terms(None, table, self.ridges)

    @property
    def entrywise(self) -> Self:
        """As `Groups` has it: the bounds, and each coefficient's own weight."""
        return self

    @property
    def has_curvature(self) -> bool:
        return bool(self.ridge)

    def restrict(self, index: Indices) -> Self:
        other = type(self)(self.table[:, index], self.l1_ratio, self.is_bounded)
        other.lam = self.lam
        return other

    def raise_scores(
        self, corr: Floats, roundoff: Floats, priority: Floats, scores: Floats
    ) -> None:
        self.compiled().raise_scores(corr, roundoff, priority, scores)

    def shortlist(self, scores: Floats, count: int) -> Indices:
        if self.l1_ratio < 1:
            return highest(scores, count)
        # Equal scores mark repeated columns, of which the lasso needs only one.
        index = highest(scores, 3 * count)
        index = index[scores[index].argsort()]
        ordered, is_new = scores[index], np.ones(len(index), dtype=bool)
        is_new[1:] = ordered[1:] != ordered[:-1]
        # Different columns can tie too, so spare places go to tied violators.
        return np.concatenate([index[~is_new & (ordered > 0)], index[is_new]])[-count:]

    @cached_property
    def unpenalized(self) -> Indices:
        return (self.weights == 0).nonzero()[0]
