"""The batches of an exact path joined into its knots."""

from bisect import bisect
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from ..._problem.compression import compress
from ..._problem.problem import Problem
from ..._solvers.driver import Settings, solve
from ..._solvers.effort import Effort
from ..._solvers.routing.choice import is_tall_and_dense
from ..._solvers.routing.costs import most_effort
from ..._typing import Floats, Indices, Mask, Matrix
from .tracer import Batch, Ending, Tracer

_PERFECT = 1e-22  # of the squared terms: how near the path must come to a perfect fit
_PROOF_TOL = 1e-9  # for the solves that check the objective near the path's end
_DISTORTION = 1e-8  # the share by which compression may change the objective
_SHARP = 1e-6  # a residual below this share of the l1 slope keeps the objective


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


def exact_path(problem: Problem, end: float, max_knots: int) -> Knots:
    """The knots from where the solution starts to move down to `end`."""
    problem, proof_tol = _with_few_rows(problem)
    tracer, collector = Tracer(problem, end), _Collector(problem)
    ending = Ending.COMPLETE
    while ending is Ending.COMPLETE and not (collector.count and tracer.lam == end):
        collector.add(tracer.advance(max_knots + 1))
        if collector.count > max_knots:
            ending = Ending.MAX_KNOTS
        elif tracer.is_stuck and not (collector.count and tracer.lam == end):
            ending = Ending.PRECISION
    if not collector.count:
        raise FloatingPointError(
            "The unpenalised columns of X are too nearly dependent for an exact path "
            "in double precision. Give them positive penalty_weights, or drop some."
        )
    knots, n_sharp = collector.finish(max_knots, ending)
    # Constraints pass the rounding error of a long column on to the short ones.
    design = problem.design
    is_uneven = (
        len(problem.constraints) and design.norms.max() > 1e8 * design.least_norm
    )
    if not is_uneven and (ending is Ending.MAX_KNOTS or n_sharp == len(knots.lams)):
        return knots
    # The solves share their effort, since those that rounding defeats use all of it.
    settings = Settings(tol=proof_tol, max_iter=20, effort=Effort(most_effort(problem)))
    perfect = _PERFECT * tracer.largest_square
    fails = partial(_is_unproven, problem, knots, perfect, settings)
    if not fails(knots.lams[-1]):
        return knots
    n_sharp = 1 if is_uneven else n_sharp
    if is_uneven and fails(knots.lams[0]):
        raise FloatingPointError(
            "The columns of X differ too much in size for an exact path under "
            "constraints in double precision. Rescale them, or use ConstrainedLasso."
        )
    # Errors grow as lam falls. One piece can span many powers of ten, so try within it.
    top, blurred = knots.lams[n_sharp - 1], knots.lams[n_sharp - 1 :]
    lams = np.union1d(blurred, top / 2.0 ** np.arange(128))[::-1]
    lams = lams[lams > knots.lams[-1]]
    return knots.cut_at(problem, lams[bisect(lams, False, 1, key=fails) - 1])


def _with_few_rows(problem: Problem) -> tuple[Problem, float]:
    """The problem, compressed if it is tall and well conditioned; and a `tol` for it.

    Every knot is checked against all rows, which is most of the work on tall data. The
    rounding error of a compressed problem's correlations is no more than that check's.
    """
    if is_tall_and_dense(problem.design) and (small := compress(problem, _DISTORTION)):
        return small, 10 * _DISTORTION
    return problem, _PROOF_TOL


def _is_unproven(
    problem: Problem, knots: Knots, perfect: float, settings: Settings, lam: float
) -> bool:
    """Whether a solve fails to prove that the path has the least objective at `lam`.

    Its residual cannot tell: one at rounding level may be harmless, in a column of
    large norm, or may hide a nearly dependent column.
    """
    start = problem.start_at(knots.coef_at(lam))
    objective = start.theta @ start.theta / 2 + problem.penalty.at(lam).value(
        start.coef
    )
    if lam == 0 and objective <= perfect / 100:  # so small that no solve is needed
        return False
    found = solve(problem, lam, start, settings)
    if found.is_perfect:
        return not objective <= perfect
    excess = objective - (found.objective - found.gap)
    return not (excess <= 1e-6 * objective + found.excused)


class _Collector:
    """Keeps the points at which the direction of the coefficients changes.

    The tracer also stops where only the multipliers turn. The direction is fixed by the
    pattern of signs, bounds and active rows, so a point is a knot if that changes.
    """

    def __init__(self, problem: Problem) -> None:
        self.box, self.rows = problem.elastic_net.box, problem.constraints
        self.is_bounded = problem.elastic_net.is_bounded
        self.count, self.residual = 0, 0.0
        self._parts: list[tuple[Any, ...]] = []
        self._last_pattern: tuple[bytes, ...] | None = None
        self._keeps: list[Mask] = []

    def add(self, batch: Batch) -> None:
        if len(batch.lams) <= bool(self._parts):
            return
        self.residual = max(self.residual, float(batch.residuals.max()))
        is_sharp = batch.residuals < _SHARP * batch.slopes(self.box[0])
        used = np.flatnonzero((batch.coefs != 0).any(axis=0))
        index, coefs = batch.index[used], batch.coefs[:, used]
        slacks = batch.points[:, len(batch.index) :]
        keeps = self._turns(index, coefs, slacks)
        new = slice(1 if self._parts else 0, None)
        if self._parts:  # its first point is the last one so far
            self.count -= not keeps[0]
            self._keeps[-1][-1] = keeps[0]
        self._keeps.append(keeps[new])
        self.count += int(keeps[new].sum())
        coefs, is_stored = coefs[new], coefs[new] != 0
        self._parts.append(
            (
                batch.lams[new],
                is_sharp[new],
                batch.squares[new],
                self._degrees(index, coefs, slacks[new]),
                is_stored.sum(axis=1),
                np.broadcast_to(index, coefs.shape)[is_stored],
                coefs[is_stored],
            )
        )

    def _pattern(self, index: Indices, coefs: Floats, slacks: Floats) -> Any:
        weights, lower, upper = self.box[:3, index]
        states = (coefs != 0).view(np.int8) - 2 * ((coefs < 0) & (weights > 0)).view(
            np.int8
        )
        if self.is_bounded:
            states[coefs <= lower] *= 2
            states[coefs >= upper] *= 3
        at_limits = (slacks <= self.rows.lower) + 2 * (slacks >= self.rows.upper)
        return np.hstack([states, at_limits.astype(np.int8)])

    def _turns(self, index: Indices, coefs: Floats, slacks: Floats) -> Mask:
        keeps = np.ones(len(coefs), dtype=bool)
        if len(coefs) == 1:
            return keeps
        pieces = self._pattern(index, _mid(coefs), _mid(slacks))
        keeps[1:-1] = (pieces[1:] != pieces[:-1]).any(axis=1)
        first, last = (_signature(index, piece) for piece in pieces[[0, -1]])
        if self._last_pattern is None and len(self.rows):
            # With constraints the tracer sets out above the first knot.
            keeps[0] = bool((coefs[0] != coefs[1]).any())
        elif self._last_pattern is not None:
            keeps[0] = first != self._last_pattern
        self._last_pattern = last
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


def _mid(values: Floats) -> Floats:
    return (values[1:] + values[:-1]) / 2


def _signature(index: Indices, piece: Any) -> tuple[bytes, ...]:
    """A piece's pattern in a form that does not depend on the working set."""
    states, at_limits = np.split(piece, [len(index)])
    return (
        index[states != 0].tobytes(),
        states[states != 0].tobytes(),
        at_limits.tobytes(),
    )
