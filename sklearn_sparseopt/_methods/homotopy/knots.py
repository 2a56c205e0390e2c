"""The knots of an exact path, and how batches of traced points are joined into them."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np
from scipy import sparse

from ..._problem.problem import Problem
from ..._typing import Floats, Indices, Mask, Matrix
from .patterns import Patterns, non_zeros
from .tracer import Batch

_SHARP = 1e-6  # a residual below this share of the l1 slope keeps the objective


class Ending(Enum):
    COMPLETE = auto()
    MAX_KNOTS = auto()
    PRECISION = auto()


@dataclass(frozen=True)
class Knots:
    lams: Floats
    coefs: Matrix  # CSC, a column for each knot
    squares: Floats  # of the residuals of the fit
    degrees: Indices  # of freedom
    residual: float  # the worst of the optimality conditions
    ending: Ending

    def coef_at(self, lam: float) -> Floats:
        if len(self.lams) == 1:
            return self.coefs.toarray()[:, 0]
        below = max(int(np.sum(self.lams > lam)), 1)
        (start, stop), pair = self.lams[[below - 1, below]], [below - 1, below]
        first, second = (dense_column(self.coefs, k) for k in pair)
        coef = second + (lam - stop) / (start - stop) * (first - second)
        return np.clip(coef, np.minimum(first, second), np.maximum(first, second))

    def cut_at(self, problem: Problem, lam: float) -> "Knots":
        """The path as far as `lam`, where precision ran out."""
        count, coef = int(np.sum(self.lams > lam)), self.coef_at(lam)
        theta, degrees = problem.start_at(coef).theta, self.degrees[: count + 1].copy()
        if lam > self.lams[count]:
            degrees[-1] = degrees[-2:].max()
        columns = [self.coefs[:, :count], sparse.csc_array(coef[:, np.newaxis])]
        return Knots(
            np.append(self.lams[:count], lam),
            sparse.csc_array(sparse.hstack(columns)),
            np.append(self.squares[:count], theta @ theta),
            degrees,
            self.residual,
            Ending.PRECISION,
        )


def dense_column(matrix: Matrix, k: int) -> Floats:
    """Of a CSC matrix, without the cost of SciPy's indexing."""
    column, stored = np.zeros(matrix.shape[0]), slice(*matrix.indptr[k : k + 2])
    column[matrix.indices[stored]] = matrix.data[stored]
    return column


class Collector:
    """Keeps the points at which the direction of the coefficients changes."""

    def __init__(self, problem: Problem) -> None:
        self.box, self.rows = problem.elastic_net.box, problem.constraints
        self.is_bounded = problem.elastic_net.is_bounded
        self.count, self.residual = 0, 0.0
        self._patterns = Patterns(self.box, self.rows.lower, self.rows.upper)
        self._parts: list[tuple[Any, ...]] = []
        self._keeps: list[Mask] = []
        self._has_piece = False

    def add(self, batch: Batch) -> None:
        if len(batch.lams) <= bool(self._parts):
            return
        self.residual = max(self.residual, float(batch.residuals.max()))
        is_sharp = batch.residuals < _SHARP * batch.slopes(self.box[0])
        index, coefs = batch.index[batch.used], batch.coefs.take(batch.used, axis=1)
        keeps = self._turns(index, coefs, batch.slacks)
        new = slice(1 if self._parts else 0, None)
        if self._parts:  # its first point is the last one so far
            self.count -= not keeps[0]
            self._keeps[-1][-1] = keeps[0]
        self._keeps.append(keeps[new])
        self.count += int(np.count_nonzero(keeps[new]))
        self._parts.append(
            (
                batch.lams[new],
                is_sharp[new],
                batch.squares[new],
                self._degrees(index, coefs[new], batch.slacks[new]),
                *non_zeros(index, coefs[new]),
            )
        )

    def _turns(self, index: Indices, coefs: Floats, slacks: Floats) -> Mask:
        keeps = self._patterns.turns(index, coefs, slacks)
        if len(coefs) > 1:
            if len(self.rows) and not self._has_piece:
                # With constraints the tracer sets out above the first knot.
                keeps[0] = (coefs[0] != coefs[1]).any()
            self._has_piece = True
        return keeps

    def _degrees(self, index: Indices, coefs: Floats, slacks: Floats) -> Indices:
        """The dimension of each point's face: free coefficients less active rows."""
        is_free = coefs != 0
        if self.is_bounded:
            is_free &= (self.box[1, index] < coefs) & (coefs < self.box[2, index])
        degrees = is_free.sum(axis=1)
        if not len(self.rows):
            return degrees
        block = self.rows.restrict(index).dense()
        is_active = (slacks <= self.rows.lower) | (slacks >= self.rows.upper)
        if len(block) == 1:
            return degrees - (is_active[:, 0] & (is_free & (block != 0)).any(axis=1))
        for k, (active, free) in enumerate(zip(is_active, is_free, strict=True)):
            if active.any() and free.any():
                degrees[k] -= np.linalg.matrix_rank(block[np.ix_(active, free)])
        return degrees

    def finish(self, max_knots: int, ending: Ending) -> tuple[Knots, int]:
        """The knots, and how many there are up to the last with a small residual."""
        lams, is_sharp, squares, degrees, counts, indices, values = map(
            np.concatenate, zip(*self._parts, strict=True)
        )
        indptr = np.concatenate([[0], counts.cumsum()])
        coefs = sparse.csc_array(
            (values, indices, indptr), (self.box.shape[1], len(lams))
        )
        kept = np.flatnonzero(np.concatenate(self._keeps))[:max_knots]
        if len(kept) < len(lams):
            coefs = coefs[:, kept]
        parts = lams[kept], coefs, squares[kept], degrees[kept], self.residual, ending
        return Knots(*parts), int(np.flatnonzero(is_sharp[kept]).max(initial=0)) + 1
