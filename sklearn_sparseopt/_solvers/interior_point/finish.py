"""From a rough solution of a programme to the exact one, by primal-dual active sets.

Each term is either *held* at its kink or at a limit, or is free with a known slope.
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
from ..._typing import EPS, Floats, Indices, Mask, Matrix
from .factorization import solvers
from .programme import Programme, widened

_VANISHED = 1e-12  # a whole solution this small is zero
_BOLD_FACES = 3
_MOST_REFINEMENTS = 12


def faces(
    programme: Programme, x: Floats, multipliers: Floats
) -> Iterator[tuple[Solution, Floats, bool]]:
    """The certified optimum of each face on the way, until no term is misplaced.

    With each come all multipliers in the problem's units, and whether it is the last.
    """
    targets, is_held, slopes = _place(programme, programme.values(x), multipliers)
    anchor = None  # the terms' values at a feasible point
    for n_faces in count():
        face = _Face(programme, is_held, targets)
        x, multipliers, theta = face.solve(x, np.where(is_held, multipliers, slopes))
        if not np.isfinite(x @ x + multipliers @ multipliers):
            return
        values = np.where(is_held, targets, programme.values(x))
        placed = _place(programme, values, multipliers)
        errors, sizes = np.abs(placed[0] - values), np.abs(multipliers)
        is_wrong = errors > 16 * EPS * (np.abs(x).max() + sizes / programme.weights)
        given = multipliers * programme.multiplier_scales
        yield face.certify(x, given, theta), given, not is_wrong.any()
        if not is_wrong.any():
            return
        is_crossed = is_wrong & ~is_held
        if n_faces >= _BOLD_FACES and is_crossed.any():
            stops = _stops(programme, slopes, values)
            is_crossed, anchor = _first_to_stop(is_crossed, anchor, values, stops)
            is_held[is_crossed], targets[is_crossed] = True, stops[is_crossed]
            continue
        anchor = None if is_crossed.any() else values
        is_wrong &= ~is_held | _worst_of_runs(np.where(is_wrong & is_held, errors, 0))
        for old, new in zip((targets, is_held, slopes), placed, strict=True):
            old[is_wrong] = new[is_wrong]


def _stops(programme: Programme, slopes: Floats, values: Floats) -> Floats:
    """The nearest values at which free terms still have these slopes."""
    has_kink = programme.left < programme.right
    is_over = has_kink & ((slopes == programme.right) != (values > 0))
    return np.clip(np.where(is_over, 0, values), programme.lower, programme.upper)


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
    programme: Programme, values: Floats, multipliers: Floats
) -> tuple[Floats, Mask, Floats]:
    """The terms' proximal points, whether they are held there, and their slopes."""
    left, right, weights = programme.left, programme.right, programme.weights
    v = values * weights + multipliers
    points = (v - np.clip(v, left, right)) / weights
    points = np.clip(points, programme.lower, programme.upper)
    is_held = (points == programme.lower) | (points == programme.upper)
    is_held |= (points == 0) & (left < right)
    return points, is_held, np.where(points > 0, right, left)


def _worst_of_runs(errors: Floats) -> Mask:
    """A misplaced row spoils its neighbours' multipliers too, but they may stay."""
    padded = np.pad(errors, 1)
    return (errors >= padded[:-2]) & (errors >= padded[2:])


class _Face:
    def __init__(self, programme: Programme, is_held: Mask, targets: Floats) -> None:
        self._programme, self._is_held, self._targets = programme, is_held, targets
        self._free = np.flatnonzero(~is_held[: programme.size])
        self._held = np.flatnonzero(is_held[programme.size :])
        self._n_helpers = programme.links.shape[0]

    def solve(self, x: Floats, multipliers: Floats) -> tuple[Floats, Floats, Floats]:
        """The dual point follows the steps, so it keeps digits that `x` rounds off."""
        size = len(x)
        x = np.where(self._is_held[:size], self._targets[:size], x)
        point = x, multipliers, self._programme.dual_point(x)
        residual, error = self._residual(*point)
        is_fresh = True  # the first step may rightly make the relative error larger
        for solve in solvers(self._system()) if len(self._free) else ():
            for attempt in range(_MOST_REFINEMENTS):
                trial = self._step(*point, solve(residual))
                new_residual, new_error = self._residual(*trial)
                has_slowed = not new_error < error / 4
                if new_error < error or (is_fresh and new_error < np.inf):
                    point, residual, error = trial, new_residual, new_error
                    is_fresh = False
                if error <= 1 or (has_slowed and attempt):
                    break
            if error <= 30:
                break
        return point

    def _residual(
        self, x: Floats, multipliers: Floats, theta: Floats
    ) -> tuple[Floats, float]:
        """Of the system, and in units of rounding error. It sets the held columns'
        multipliers.
        """
        programme, size = self._programme, len(x)
        descent = programme.descent(x, theta)
        reduced = descent - programme.columns @ multipliers[size:]
        np.copyto(multipliers[:size], reduced, where=self._is_held[:size])
        dual = (reduced - multipliers[:size])[self._free]
        primal = (self._targets[size:] - programme.rows @ x)[self._held]
        sizes = (
            np.abs(multipliers).max() + np.abs(descent).max(),
            np.abs(x).max() + _VANISHED,
        )
        error = max(
            np.abs(part).max(initial=0) / (4 * EPS * (typical or 1))
            for part, typical in zip((dual, primal), sizes, strict=True)
        )
        helpers = np.zeros(self._n_helpers)
        return np.concatenate([dual, helpers, primal, helpers]), error

    def _step(
        self, x: Floats, multipliers: Floats, theta: Floats, move: Floats
    ) -> tuple[Floats, Floats, Floats]:
        step, multipliers = np.zeros(len(x)), multipliers.copy()
        step[self._free], first = (
            move[: len(self._free)],
            len(self._free) + self._n_helpers,
        )
        multipliers[len(x) + self._held] += move[first : first + len(self._held)]
        return x + step, multipliers, theta + self._programme.dual_change(step)

    def _system(self) -> Matrix:
        """The Hessian above the held rows, on the free columns and the helpers."""
        programme, width = self._programme, self._programme.hessian.shape[0]
        kept = np.append(self._free, np.arange(programme.size, width))
        rows = widened(programme.rows[self._held], width)
        left = sparse.vstack([programme.hessian[kept], rows, programme.links], "csr")
        return left if len(kept) == width else left[:, kept]

    def certify(self, x: Floats, multipliers: Floats, theta: Floats) -> Solution:
        programme, problem = self._programme, self._programme.problem
        largest = np.abs(x).max()
        x = np.where((np.abs(x) <= 4 * EPS * largest) | (largest < _VANISHED), 0, x)
        x = np.where(self._is_held[: len(x)], self._targets[: len(x)], x)
        coef = problem.penalty.project(self._tied(x * programme.factors))
        own = multipliers[len(multipliers) - len(problem.constraints) :]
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
