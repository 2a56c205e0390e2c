"""Every knot of the lasso path, traced in batches and checked as it goes.

A batch starts from the true gradient and a fresh factor, and follows the path on a
working set. One pass over the design then checks all its knots. The path is cut back to
the last knot that holds: if a column outside was violated, the next batch takes it
in; if rounding error had built up, the next batch sheds it.
"""

from dataclasses import dataclass, field
from math import sqrt

import numpy as np

from ..._problem.compression import compress
from ..._problem.design import Design
from ..._problem.pivoted_factor import PivotedFactor
from ..._problem.problem import Problem
from ..._solvers.origin import path_origin
from ..._solvers.routing.choice import is_tall_and_dense
from ..._typing import EPS, Floats, Indices, Mask
from . import optimality
from .candidates import Candidates
from .inactive_columns import InactiveColumns
from .model import active_set_at
from .pivots import Homotopy

# A knot holds if its residual is within this share of the first correlation, and also
# within rounding error or the second share of its own l1 slope.
_OF_FIRST, _OF_OWN = 5e-10, 1e-7
_ROUNDING = 2048 * EPS
_LARGEST_WHOLE = 100_000  # entries
_SHORTEST, _LONGEST = 24, 72  # batches on a working set, in knots
_WIDEST_SPAN = 1e6  # the factor by which lam may fall in one batch
DISTORTION = 1e-8  # the share by which compression may change the objective
_COMPRESSED_SHARE = 0.25  # of the columns
_MOST_CREEPING = 20  # batches on all columns that rounding cuts to a few knots


@dataclass
class Batch:
    """Knots on the columns `index`. A row of `points` is coefficients, then slacks."""

    index: Indices
    lams: Floats
    points: Floats
    multipliers: Floats
    used: Indices  # the places in `index` of the coefficients that are not always zero
    squares: Floats = field(init=False)  # of the residuals of the fit
    residuals: Floats = field(init=False)  # of the optimality conditions

    def slopes(self, weights: Floats) -> Floats:
        """The steepest l1 slope in use at each knot. Idle weights may be far larger."""
        weights = weights[self.index]
        if weights.min() == weights.max():  # which spares a pass over the knots
            return self.lams * weights[0]
        least = weights.min(where=weights > 0, initial=weights.max())
        return self.lams * np.where(self.coefs != 0, weights, least).max(axis=1)

    @property
    def coefs(self) -> Floats:
        return self.points[:, : len(self.index)]

    @property
    def slacks(self) -> Floats:
        return self.points[:, len(self.index) :]

    def cut(self, part: slice) -> None:
        for name in ("lams", "points", "multipliers", "squares", "residuals"):
            setattr(self, name, getattr(self, name)[part])


class Tracer:
    """Follows the path of a least-squares problem with an l1 penalty down to `end`."""

    def __init__(self, problem: Problem, end: float) -> None:
        self.problem, self._penalty, self.end = problem, problem.elastic_net, end
        self.first, origin = path_origin(problem)
        self.lam = max(self.first * (1.001 if len(problem.constraints) else 1), end)
        self.coef = origin.coef
        self._y = problem.loss.dual_point(np.zeros(problem.design.n_samples))
        self._length = sqrt(2 * problem.loss.null_value)
        reach = self._length + float(np.abs(self.coef) @ problem.design.norms)
        self.largest_square = reach**2  # the scale against which a fit is perfect
        self._size = problem.design.n_features
        self._candidates = Candidates(problem)
        self._held = np.empty(0, dtype=np.intp)
        self._whole: Problem | None = None
        self._may_compress = is_tall_and_dense(problem.design)
        self.is_compressed = False
        self._n_failures = self._n_creeping = 0
        product = problem.design.correlate(origin.theta)
        corr, roundoff = problem.reduced_correlations(
            origin.theta, origin.multipliers, product
        )
        self._candidates.rate(self.lam, corr, roundoff)
        self._scale = np.abs([product, corr]).max() if self.first else np.inf

    @property
    def is_stuck(self) -> bool:
        return self._n_failures >= 3 or self._n_creeping >= _MOST_CREEPING

    def advance(self, max_knots: int) -> Batch:
        """The next knots that hold, the current one first; perhaps none at all."""
        self._compress_if_due(max_knots)
        index = self._working_set()
        working = self._restrict(index)
        batch = self._trace(working, index, max_knots)
        thetas, roundoff = self._residuals(working.design, batch)
        batch.squares = np.einsum("ij,ij->i", thetas, thetas)
        n_sound = self._check_inside(working, batch, thetas, roundoff)
        n_valid = self._check_outside(batch, thetas[:n_sound], roundoff)
        batch.cut(slice(n_valid))
        if n_valid > 1:
            is_short = n_valid < 8 and 2 * batch.lams[-1] > self.lam
            self._n_creeping += is_short and len(index) == self._size
            self.lam, self.coef = batch.lams[-1], np.zeros(self._size)
            self.coef[index] = batch.coefs[-1]
            self._held, self._n_failures = index[:0], 0
        else:
            # Without progress, the working set must grow.
            self._n_failures += n_valid == n_sound or len(index) <= len(self._held)
            self._held = index
        return batch

    def _compress_if_due(self, max_knots: int) -> None:
        """Go on with the Cholesky factor of tall data, if that is accurate.

        Every knot is checked against all rows, which is most of the work on tall data.
        The factor's rounding error is no more than that check's. But it costs the Gram
        matrix of all columns, so it waits until the path needs a good share of them.
        A path down to zero is known to need them, one for each knot.
        """
        if not self._may_compress:
            return
        width = int(np.count_nonzero(self.coef)) + self._candidates.count(self.coef)
        if max(width, max_knots * (self.end == 0)) >= _COMPRESSED_SHARE * self._size:
            self._may_compress = False
            if small := _compressed(self.problem):
                self.problem, self._whole, self.is_compressed = small, None, True
                self._y = small.loss.dual_point(np.zeros(small.design.n_samples))

    def _residuals(self, design: Design, batch: Batch) -> tuple[Floats, Floats]:
        """Those of the fit at each knot, and a bound on their rounding error."""
        coefs, used = batch.coefs, batch.used
        if design.is_dense and 0 < 2 * len(used) < design.n_features:
            design, coefs = design.restrict(used), coefs.take(used, axis=1)
        roundoff = _ROUNDING * (self._length + np.abs(coefs) @ design.norms)
        return self._y - design.dot_many(coefs), roundoff

    def _working_set(self) -> Indices:
        if self.problem.design.n_entries <= _LARGEST_WHOLE and self._size <= 1000:
            return np.arange(self._size, dtype=np.intp)
        return self._candidates.working_set(self.coef, self._held)

    def _restrict(self, index: Indices) -> Problem:
        if len(index) < self._size:
            return self.problem.restrict(index)
        self._whole = self._whole or self.problem.compact()
        return self._whole

    def _trace(self, working: Problem, index: Indices, max_knots: int) -> Batch:
        state = active_set_at(working.at(self.lam), self.coef[index])
        weights = self._penalty.weights[index]
        kernel = Homotopy(state, weights, self.lam, self._length)
        length = min(self._length_of_batch(len(index)), max_knots)
        # One step across many powers of ten would lose the knots near its end.
        is_steep = self.lam * self._penalty.weights.max() > 1e3 * self._scale
        end = max(self.end, self.lam / 1e3) if is_steep else self.end
        lams, points, multipliers = kernel.trace(end, self.lam / _WIDEST_SPAN, length)
        used = np.flatnonzero(points[:, : len(index)].any(axis=0))
        return Batch(index, lams, points, multipliers, used)

    def _length_of_batch(self, width: int) -> int:
        """How many knots to trace on a working set of `width` columns."""
        if self._n_failures:
            return 1
        if width == self._size:  # only rounding error can cut it back
            room = 2e6 / (self.problem.design.n_samples + width)
            return int(min(max(room, 8), 256))
        # The first columns to enter change the residual most, and with it the ranking
        # of the others. So a working set serves for longer as the support grows.
        return min(_SHORTEST + 2 * int(np.count_nonzero(self.coef)), _LONGEST)

    def _check_inside(
        self, working: Problem, batch: Batch, thetas: Floats, roundoff: Floats
    ) -> int:
        """How many knots in a row meet the working set's optimality conditions."""
        corrs, norms = working.design.correlate_many(thetas), working.design.norms
        box, rows = self._penalty.box[:3, batch.index], working.constraints
        is_feasible = True
        if len(rows):
            corrs = np.c_[corrs - batch.multipliers @ rows.matrix, batch.multipliers]
            box = np.c_[box, [np.zeros(len(rows)), rows.lower, rows.upper]]
            norms = np.append(norms, np.zeros(len(rows))) + norms.max()
            miss = np.abs(batch.coefs @ rows.matrix.T - batch.slacks).max(axis=1)
            is_feasible = miss <= 1e-10 * np.abs(batch.points).max(axis=1)
            is_feasible &= _sweep_dust(working, batch)
        slopes = batch.slopes(self._penalty.weights)
        worst, beyond = optimality.residuals(
            batch.lams, batch.points, corrs, box, norms, roundoff
        )
        batch.residuals = worst
        is_close = worst <= max(_OF_FIRST * self._scale, roundoff[0] * norms.max() / 64)
        holds = is_close & (beyond <= _OF_OWN * slopes) & is_feasible
        holds &= np.isfinite(batch.squares)
        return len(holds) if holds.all() else int(holds.argmin())

    def _check_outside(self, batch: Batch, thetas: Floats, roundoff: Floats) -> int:
        """How many knots in a row no other column violates. Scores those columns."""
        if len(batch.index) == self._size or not len(thetas):
            return len(thetas)
        lams = batch.lams[: len(thetas)]
        outside = InactiveColumns(
            self.problem, batch.index, lams, thetas, batch.multipliers
        )
        # A copy of a column inside repeats that column's residual.
        n_valid = outside.count_at_rest(roundoff / 64 + 1e-300, 1.5 * batch.residuals)
        cut = min(n_valid, len(lams) - 1)
        self._candidates.rank(outside, lams, cut, batch.coefs[cut])
        return n_valid


def _compressed(problem: Problem) -> Problem | None:
    if small := compress(problem, DISTORTION):
        return small
    factor = PivotedFactor.of(problem)
    return None if factor is None else factor.exact_problem(DISTORTION)


def _sweep_dust(working: Problem, batch: Batch) -> Mask:
    """Zero the rounding errors that break a row, and say where all rows hold."""
    rows, coefs = working.constraints, batch.coefs
    holds = rows.are_broken(coefs).sum(axis=1) == 0
    for k in np.flatnonzero(~holds):
        coefs[k] = working.penalty.project(rows.without_dust(coefs[k]))
        holds[k] = rows.hold_at(coefs[k])
    return holds
