"""Rows that only put all coefficients in order, as a chain penalty.

An infinite charge on each fall has the same feasible set. The active set then moves
whole runs of ties at once, where it would otherwise pivot on each row.
"""

from dataclasses import dataclass

import numpy as np

from .._engine.penalty.intervals import accumulate_above_zero
from .._typing import Floats, Indices, Mask
from .chain import Chain
from .constraints import Constraints
from .problem import Problem
from .solution import Solution

_PLAIN_BOXES = [1, -np.inf, np.inf], [1, 0, np.inf]  # a weight and its bounds


@dataclass(frozen=True)
class Monotone:
    """Row ``i`` is ``entries[i] * (w[links[i] + 1] - w[links[i]])``."""

    problem: Problem
    links: Indices
    entries: Floats
    direction: float  # 1 if the coefficients must increase, or -1

    @classmethod
    def find(cls, problem: Problem) -> "Monotone | None":
        """Only under a plain l1 norm, with no bound but perhaps `positive`."""
        penalty, limits = problem.penalty.separable, problem.constraints
        if penalty is None or penalty.l1_ratio < 1 or limits.are_equalities:
            return None
        is_plain = (penalty.box == penalty.box[:, :1]).all()
        if not is_plain or penalty.box[:3, 0].tolist() not in _PLAIN_BOXES:
            return None
        rows = limits.by_rows
        if (np.diff(rows.indptr) != 2).any():
            return None
        links, entries = rows.indices[::2].astype(np.intp), rows.data[1::2]
        is_step = (rows.indices[1::2] == links + 1) & (rows.data[::2] == -entries)
        is_floor = (limits.lower == 0) & (limits.upper == np.inf)
        is_step &= is_floor | (limits.lower == -np.inf) & (limits.upper == 0)
        directions = np.where(is_floor, 1, -1) * np.sign(entries)
        is_whole = np.bincount(links, minlength=problem.design.n_features - 1).all()
        if not (is_step.all() and is_whole) or np.ptp(directions):
            return None
        return cls(problem, links, entries, float(directions[0]))

    def as_chain(self) -> Problem:
        design, is_rising = self.problem.design, self.direction > 0
        size, positive = design.n_features, self.problem.elastic_net.is_bounded
        chain = Chain(size, np.inf, is_rising, not is_rising, positive)
        return Problem(design, self.problem.loss, chain, Constraints.none(size))

    def multipliers(self, lam: float, found: Solution) -> Floats:
        """The least ones that make a solution of the chain problem stationary.

        A link's multiplier passes on what the correlations to one side of it exceed
        the l1 norm's slopes by.
        """
        direction = self.direction
        coef = direction * found.coef
        corr = direction * self.problem.design.correlate(found.theta)
        least, most = np.where(coef > 0, lam, -lam), np.where(coef < 0, -lam, lam)
        is_held = coef[:-1] == coef[1:]
        if self.problem.elastic_net.is_bounded:
            (least if direction > 0 else most)[coef == 0] = -direction * np.inf
        forward = _running_excess((corr - most)[:-1], is_held)
        backward = _running_excess((least - corr)[:0:-1], is_held[::-1])[::-1]
        _, firsts = np.unique(self.links, return_index=True)  # rows may repeat
        multipliers = np.zeros(len(self.links))
        multipliers[firsts] = np.maximum(forward, backward)
        return -direction * multipliers / self.entries


def _running_excess(steps: Floats, is_held: Mask) -> Floats:
    """``e[j] = max(e[j - 1] + steps[j], 0)`` where `is_held`, and zero elsewhere."""
    excess = np.where(is_held, steps, -np.inf)
    accumulate_above_zero(excess)
    return excess
