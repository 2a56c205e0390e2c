"""The l1 norm plus a charge on each fall or rise from one coefficient to the next.

This is the nearly isotonic penalty if one direction is charged, and the fused lasso if
both are. It is the total cost of a vector's level sets, which are signed intervals, so
its dual norm and its violated directions come from maximum-subarray scans.
"""

from typing import Self

import numpy as np
from scipy import sparse

from .._engine.penalty import chain, intervals
from .._typing import Edges, Floats, Indices, Mask
from .atoms import IntervalAtoms
from .design import Design
from .penalty import Basis, Face, Penalty, Terms, least_ratio

_OPEN, _LINKED, _PINNED = 0, 1, 2  # as in the kernels
# Far from the optimum nearly every long interval is violated. Judging them as if the
# penalty were only this factor short of feasible keeps the worst ones short.
_OVERSHOOT = 1.5


class Chain(Penalty):
    """``l1 |w|_1 + tau * sum(falls * (w[j] - w[j+1])_+ + rises * (w[j+1] - w[j])_+)``.

    ``l1`` is ``lam * weight``, and a `tau` of None stands for ``lam * tau_weight``.
    `edges` says what lies before, between and after the coefficients: on a working set,
    those left out are pinned at zero and still act on their neighbours. If it
    `has_intercept`, a free variable follows the chain.
    """

    has_atoms = has_terms = True
    weight = tau_weight = 1.0
    has_intercept = False

    def __init__(
        self, size: int, tau: float | None, falls: bool, rises: bool, positive: bool
    ) -> None:
        self.tau, self.falls, self.rises, self.positive = tau, falls, rises, positive
        self.edges: Edges = np.full(size + 1, _LINKED, dtype=np.uint8)
        self.edges[[0, -1]], self.n_coupling_rows = _OPEN, size - 1

    @property
    def size(self) -> int:
        """Without the intercept."""
        return len(self.edges) - 1

    @property
    def unpenalized(self) -> Indices:
        return np.arange(self.size, self.size + self.has_intercept, dtype=np.intp)

    @property
    def l1(self) -> float:
        return self.lam * self.weight

    @property
    def charges(self) -> tuple[float, float]:
        """For a fall, and for a rise."""
        tau = self.lam * self.tau_weight if self.tau is None else self.tau
        return tau if self.falls else 0.0, tau if self.rises else 0.0

    def sides(self) -> list[tuple[float, float, float]]:
        """Each sign of an interval, and the charges to enter and leave it."""
        down, up = self.charges
        return [(1.0, up, down)] + ([] if self.positive else [(-1.0, down, up)])

    def least_slope(self, norms: Floats) -> float:
        return 0.0 if self.has_intercept else least_ratio(self.weight, norms)

    def _costs(self) -> intervals.IntervalCosts:
        return intervals.IntervalCosts(self)

    def atoms(self, design: Design) -> IntervalAtoms:
        return IntervalAtoms(design, self._costs())

    def terms(self) -> Terms:
        """Of the whole chain. An infinite charge is a limit."""
        (down, up), size = self.charges, self.size
        own = -self.l1, self.l1, 0 if self.positive else -np.inf, np.inf
        left, lower = (0, 0) if down == np.inf else (-down, -np.inf)
        right, upper = (0, 0) if up == np.inf else (up, np.inf)
        kinds = np.c_[own, (0, 0, -np.inf, np.inf), (left, right, lower, upper)]
        table = np.repeat(kinds, [size, self.has_intercept, size - 1], 1)
        eye = sparse.eye_array(size, size + self.has_intercept, format="csr")
        return Terms(eye[1:] - eye[:-1], table, np.zeros(eye.shape[1]))

    def value(self, coef: Floats) -> float:
        return self._costs().value_at(coef[: self.size])

    def project(self, coef: Floats) -> Floats:
        run = np.maximum(coef[: self.size], 0) if self.positive else coef[: self.size]
        if self.tau == np.inf and self.value(run) == np.inf:
            run = chain.prox(run, 0, *self.charges, self.edges, self.positive)
        return np.append(run, coef[self.size :])

    def metric(self, norms: Floats) -> Floats:
        return np.full(len(norms), len(norms) / (norms @ norms or 1.0))

    def prox(self, v: Floats, steps: Floats) -> tuple[Floats, Basis]:
        down, up = self.charges
        weights = steps[0] * self.l1, steps[0] * down, steps[0] * up
        run = chain.prox(v[: self.size], *weights, self.edges, self.positive)
        coef = np.append(run, v[self.size :])
        return coef, self._blocks(coef, np.sqrt(steps[0]))

    def _blocks(self, coef: Floats, scale: float) -> Basis:
        """One unit direction, times `scale`, for each run of equal non-zero entries."""
        has_kink = self.l1 > 0 or self.positive or (self.edges == _PINNED).any()
        is_moving = (coef != 0) | (not has_kink)
        is_moving[self.size :] = True
        support = np.flatnonzero(is_moving)
        is_first = (self.edges[support] != _LINKED) | (
            coef[support] != coef[support - 1]
        )
        labels = np.cumsum(is_first | (not any(self.charges))) - 1
        lengths = np.bincount(labels)
        mixing = Basis.grouping(labels, 1 / np.sqrt(lengths[labels]), len(lengths))
        return Basis(len(coef), support, np.full(len(support), scale), mixing)

    def face(self, coef: Floats) -> Face:
        down, up = self.charges

        def slope(fall: Floats) -> Floats:
            return np.where(fall > 0, down, np.where(fall < 0, -up, 0.0))

        run, before, after = coef[: self.size], self.edges[:-1], self.edges[1:]
        falls_in = np.where(before == _LINKED, np.roll(run, 1), 0) - run
        falls_out = run - np.where(after == _LINKED, np.roll(run, -1), 0)
        gradient = self.l1 * np.sign(run)
        gradient += slope(falls_out * (after != _OPEN)) - slope(
            falls_in * (before != _OPEN)
        )
        gradient = np.pad(gradient, (0, len(coef) - self.size))
        return Face(self._blocks(coef, 1.0), gradient, np.zeros(len(coef)))

    def vanishing_strength(self, corr: Floats) -> float:
        """The least ``lam`` at which zero is optimal, given the correlations there."""
        roundoff, lam = np.zeros(len(corr)), 0.0
        if self.tau is None:  # the penalty is lam times a norm: find its dual norm
            tiny = 1e-30 * np.abs(corr).max()
            scale = self.at(tiny)._costs().dual_scale(corr, roundoff)
            return 0.0 if scale == 1 else tiny / scale
        while True:
            excess, length = self.at(lam)._costs().worst(corr)
            if length == 0 or not lam + excess / length > lam:
                return lam
            lam += excess / length

    def dual_candidates(
        self, corr: Floats, roundoff: Floats, limit: float
    ) -> list[tuple[float, float]]:
        if (np.abs(corr[self.size :]) > roundoff[self.size :]).any():
            return [(0.0, 0.0)]
        return [(min(self._costs().dual_scale(corr, roundoff), limit), 0.0)]

    def completed(self, chosen: Mask) -> Mask:
        """A working set needs at least one entry of the chain."""
        chosen[0] |= not chosen[: self.size].any()
        return chosen

    def restrict(self, index: Indices) -> Self:
        other = self.at(self.lam)
        other.has_intercept = bool(index[-1] == self.size)
        index = index[index < self.size]
        before, last = self.edges[index], self.edges[index[-1] + 1]
        is_cut = np.diff(index, prepend=-1) > 1
        edges = np.where(is_cut, _PINNED, before), _OPEN if last == _OPEN else _PINNED
        other.edges = np.append(*edges).astype(np.uint8)
        return other

    def raise_scores(
        self, corr: Floats, roundoff: Floats, priority: Floats, scores: Floats
    ) -> None:
        """An interval's entries share its score, so that it enters whole."""
        corr, scores = corr[: self.size], scores[: self.size]
        scale = min(1.0, _OVERSHOOT * self._costs().dual_scale(corr, roundoff)) or 1.0
        merits, starts = np.empty(len(corr)), np.empty(len(corr), dtype=np.intp)
        for sign, enter, leave in self.sides():
            costs = self.l1, enter, leave
            intervals.rate(
                corr, roundoff, self.edges, sign, scale, *costs, merits, starts
            )
            intervals.spread_merits(merits, starts, scores)
