"""Rows that only compare each coefficient with the next, as a chain penalty.

A soft order is the nearly isotonic penalty, and soft equalities are the fused lasso. A
hard order is an infinite charge on each fall. The active set then moves whole runs of
ties at once, instead of pivoting on each row, and the prox takes linear time.
"""

from dataclasses import dataclass

import numpy as np

from .._engine.penalty.intervals import link_multipliers
from .._typing import Floats, Indices
from .chain import Chain
from .constraints import Constraints
from .problem import Problem
from .solution import Solution


@dataclass(frozen=True)
class ChainRows:
    """Row ``i`` is ``entries[i] * (w[links[i] + 1] - w[links[i]])``."""

    problem: Problem
    links: Indices
    entries: Floats
    chain: Chain

    @classmethod
    def find(cls, problem: Problem) -> "ChainRows | None":
        """Only under an even l1 norm, with no bound but perhaps `positive`.

        All links must be alike. Hard rows may repeat, but soft ones would add up.
        """
        net, limits = problem.separable, problem.constraints
        source = problem.design.matrix_design
        if net is None or source is None or problem.design.n_outputs > 1:
            return None
        size, rows = source.n_features, limits.by_rows
        weight, lower, upper, _ = net.box[:, 0]
        is_even = (net.box[:3, :size] == net.box[:3, :1]).all()
        is_even &= not net.weights[size:].any()  # only an intercept may follow
        if not (is_even and lower in (0, -np.inf) and upper == np.inf):
            return None
        if (weight and net.l1_ratio < 1) or (np.diff(rows.indptr) != 2).any():
            return None
        links, entries = rows.indices[::2].astype(np.intp), rows.data[1::2]
        is_step = (rows.indices[1::2] == links + 1) & (rows.data[::2] == -entries)
        counts = np.bincount(links, minlength=size - 1)
        if not (is_step.all() and counts.all() and len(counts) == size - 1):
            return None
        if limits.has_soft_rows and counts.max() > 1:
            return None
        if (chain := _chain_of(limits, entries, size, lower == 0)) is None:
            return None
        chain.weight, chain.has_intercept = weight, problem.design.n_features > size
        return cls(problem, links, entries, chain)

    def as_chain(self) -> Problem:
        design = self.problem.design
        rows = Constraints.none(design.n_features)
        return Problem(design, self.problem.loss, self.chain, rows)

    def multipliers(self, lam: float, found: Solution) -> Floats:
        """Small ones that make a solution of the chain problem stationary.

        From one link to the next, the multiplier grows by the l1 norm's slope at the
        coefficient between them, less its correlation.
        """
        chain = self.chain.at(lam)
        coef, (down, up) = found.coef[: chain.size], chain.charges
        corr = self.problem.design.correlate(found.theta)[: chain.size]
        slopes = chain.l1 * np.where([coef > 0, coef >= 0], 1.0, -1.0)
        if chain.positive:
            slopes[0, coef == 0] = -np.inf
        rises = np.diff(coef)
        limits = np.where([rises > 0, rises >= 0], up, -down)
        firsts = np.empty(
            chain.size - 1, np.intp
        )  # of each link's rows, which may repeat
        firsts[self.links[::-1]] = np.arange(len(self.links))[::-1]
        multipliers = np.zeros(len(self.links))
        multipliers[firsts] = link_multipliers(slopes - corr, limits)
        return multipliers / self.entries


def _chain_of(
    rows: Constraints, entries: Floats, size: int, positive: bool
) -> Chain | None:
    """If all links have the same limits, each zero or none, and the same charge."""
    limits = np.where(entries > 0, [rows.lower, rows.upper], [-rows.upper, -rows.lower])
    charges = rows.charges if rows.charges is not None else np.array([[np.inf], [0]])
    if (limits != limits[:, :1]).any() or (charges != charges[:, :1]).any():
        return None
    (lower, upper), (fixed, following) = limits[:, 0], charges[:, 0]
    if lower not in (0, -np.inf) or upper not in (0, np.inf) or not fixed + following:
        return None
    if lower == upper and fixed == np.inf:
        return None
    chain = Chain(size, fixed or None, lower == 0, upper == 0, positive)
    chain.tau_weight = following
    return chain
