"""From a rough solution of a programme to the exact one, by primal-dual active sets.

Each term is either *held* at a kink or at a limit, or is free with a known slope.
That leaves a linear system, whose solution shows which terms were placed wrongly. The
system may be singular, through redundant rows or dependent columns. So it is factored
with a small shift and refined, which moves the given point as little as need be.

Moving all misplaced terms at once is quick near the solution, but can cycle. After a
few faces the method turns into the primal active-set method, which always descends.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._problem.solution import Solution
from ..._typing import EPS, Floats, Indices, Mask
from .hinges import FREE
from .programme import Programme
from .systems import Newton, Systems

_VANISHED = 1e-12  # a whole solution this small is zero
_BOLD_FACES = 3
_MOST_REFINEMENTS = 12


def faces(
    systems: Systems, x: Floats, multipliers: Floats, thresholds: Floats
) -> Iterator[tuple[Solution, Floats, bool]]:
    """The certified optimum of each face on the way, until no term is misplaced.

    With each come all multipliers in the problem's units, and whether it is the last.
    The first face holds each term whose distance from a kink or a limit is less than
    its threshold times its multiplier's distance from the slope there.
    """
    programme = systems.programme
    targets, is_held, slopes = _place(
        programme, programme.values(x), multipliers, thresholds
    )
    anchor = None  # the terms' values at a feasible point
    for n_faces in count():
        face = _Face(systems, is_held, targets)
        x, multipliers, theta = face.solve(x, np.where(is_held, multipliers, slopes))
        if not np.isfinite(x @ x + multipliers @ multipliers):
            return
        values = np.where(is_held, targets, programme.values(x))
        placed = _place(programme, values, multipliers, 1 / programme.weights)
        errors, sizes = np.abs(placed[0] - values), np.abs(multipliers)
        is_wrong = errors > 16 * EPS * (np.abs(x).max() + sizes / programme.weights)
        given = multipliers * programme.multiplier_scales
        yield face.certify(x, given, theta), given, not is_wrong.any()
        if not is_wrong.any():
            return
        is_crossed = is_wrong & ~is_held
        if n_faces >= _BOLD_FACES and is_crossed.any():
            stops = programme.terms.nearest_with(slopes, values)
            is_crossed, anchor = _first_to_stop(is_crossed, anchor, values, stops)
            is_held[is_crossed], targets[is_crossed] = True, stops[is_crossed]
            continue
        anchor = None if is_crossed.any() else values
        is_wrong &= ~is_held | _worst_of_runs(np.where(is_wrong & is_held, errors, 0))
        for old, new in zip((targets, is_held, slopes), placed, strict=True):
            old[is_wrong] = new[is_wrong]


def _first_to_stop(
    is_crossed: Mask, anchor: Floats | None, values: Floats, stops: Floats
) -> tuple[Mask, Floats | None]:
    """The terms that end a step from `anchor`, and where; without one, all crossed."""
    if anchor is None:
        return is_crossed, None
    shares = np.full(len(values), np.inf)
    moves = values - anchor
    np.divide(stops - anchor, moves, out=shares, where=is_crossed & (moves != 0))
    shares[is_crossed & (moves == 0)] = 0
    share = max(shares.min(), 0)
    return shares <= share * (1 + 1e-9), anchor + share * moves


def _place(
    programme: Programme, values: Floats, multipliers: Floats, steps: Floats
) -> tuple[Floats, Mask, Floats]:
    """The terms' proximal points, whether they are held there, and their slopes."""
    points, is_held = programme.terms.prox(values + steps * multipliers, steps)
    return points, is_held, programme.terms.slopes(points)


def _worst_of_runs(errors: Floats) -> Mask:
    """A misplaced row spoils its neighbours' multipliers too, but they may stay."""
    padded = np.pad(errors, 1)
    return (errors >= padded[:-2]) & (errors >= padded[2:])


class _Face:
    def __init__(self, systems: Systems, is_held: Mask, targets: Floats) -> None:
        self._systems, self._programme = systems, systems.programme
        self._is_held, self._targets = is_held, targets
        self._held = np.flatnonzero(is_held[self._programme.size :])

    def solve(self, x: Floats, multipliers: Floats) -> tuple[Floats, Floats, Floats]:
        """The dual point follows the steps, so it keeps digits that `x` rounds off."""
        is_pinned = self._is_held[: len(x)]
        x = np.where(is_pinned, self._targets[: len(x)], x)
        point = x, multipliers, self._programme.dual_point(x)
        residuals, error = self._residuals(*point)
        is_fresh = True  # the first step may rightly make the relative error larger
        solvers = self._systems.solvers(np.where(self._is_held, 0, FREE))
        for newton in () if is_pinned.all() else solvers:
            for attempt in range(_MOST_REFINEMENTS):
                trial = self._step(*point, newton, residuals)
                new_residuals, new_error = self._residuals(*trial)
                has_slowed = not new_error < error / 4
                if new_error < error or (is_fresh and new_error < np.inf):
                    point, residuals, error = trial, new_residuals, new_error
                    is_fresh = False
                if error <= 1 or (has_slowed and attempt):
                    break
            if error <= 30:
                break
        return point

    def _residuals(
        self, x: Floats, multipliers: Floats, theta: Floats
    ) -> tuple[tuple[Floats, Floats], float]:
        """Of the system, and in units of rounding error. It sets the held columns'
        multipliers.
        """
        programme, is_pinned = self._programme, self._is_held[: len(x)]
        descent = programme.descent(x, theta)
        multipliers[: len(x)] *= ~is_pinned
        dual = descent - programme.correlate(multipliers)
        np.copyto(multipliers[: len(x)], dual, where=is_pinned)
        dual *= ~is_pinned
        primal = (self._targets - programme.values(x)) * self._is_held
        sizes = (
            np.abs(multipliers).max() + np.abs(descent).max(),
            np.abs(x).max() + _VANISHED,
        )
        error = max(
            np.abs(part).max() / (4 * EPS * (typical or 1))
            for part, typical in zip((dual, primal), sizes, strict=True)
        )
        return (dual, primal), error

    def _step(
        self,
        x: Floats,
        multipliers: Floats,
        theta: Floats,
        newton: Newton,
        residuals: tuple[Floats, Floats],
    ) -> tuple[Floats, Floats, Floats]:
        step, changes = newton(*residuals)
        step = step * ~self._is_held[: len(x)]
        theta = theta - self._programme.bend(self._programme.predictor(step))
        return x + step, multipliers + changes * self._is_held, theta

    def certify(self, x: Floats, multipliers: Floats, theta: Floats) -> Solution:
        programme, problem = self._programme, self._programme.problem
        largest = np.abs(x).max()
        x = np.where((np.abs(x) <= 4 * EPS * largest) | (largest < _VANISHED), 0, x)
        x = np.where(self._is_held[: len(x)], self._targets[: len(x)], x)
        coef = problem.penalty.project(self._tied(x * programme.factors))
        own = multipliers[len(multipliers) - len(problem.constraints) :]
        theta = programme.loss_dual(theta, multipliers)
        return problem.certify(coef, problem.design.dot(coef), theta, own)

    def _tied(self, coef: Floats) -> Floats:
        """Make coefficients equal to the last digit where a held row says that."""
        first, second = self._pairs()
        if not len(first):
            return coef
        size = len(coef)
        graph = sparse.csr_array((np.ones(len(first)), (first, second)), (size, size))
        count, labels = connected_components(graph, directed=False)
        levels, fixed = np.empty(count), np.flatnonzero(self._is_held[:size])
        levels[labels] = coef
        levels[labels[fixed]] = coef[fixed]
        return levels[labels]

    def _pairs(self) -> tuple[Indices, Indices]:
        rows, size = self._programme.given_rows, self._programme.size
        held = self._held[self._targets[size + self._held] == 0]
        starts = rows.indptr[held][np.diff(rows.indptr)[held] == 2]
        starts = starts[rows.data[starts] == -rows.data[starts + 1]]
        return rows.indices[starts], rows.indices[starts + 1]
