"""The exact active-set method for a chain penalty, by column generation.

The penalty is the total cost of a vector's level sets. So the problem is a non-negative
weighted lasso with one column for each signed interval: the sum of that interval's
columns. Each round solves it exactly on the current level sets and the most violated
intervals. The coefficients come out with exact zeros and exact ties.

`rolling` does the same in compiled code. These rounds take what it leaves: sparse
designs, a forced order, many or deeply nested level sets, and a hard problem's last
digits.
"""

import numpy as np

from .._kernels.prox import intervals
from .._problem.chain import Chain, Intervals
from .._problem.constraints import Constraints
from .._problem.design import Block, Design, chunks
from .._problem.elastic_net import ElasticNet
from .._problem.problem import Problem, Solution
from .._typing import Floats, Indices
from . import rolling
from .subproblem.active_set import ActiveSetSolver
from .subproblem.base import Solver, better

_MAX_ROUNDS = 500


class LevelSetSolver(Solver):
    chooses_columns = True

    def solve(self, lam: float, start: Solution, tol: float) -> Solution:
        problem = self.problem.at(lam)
        if rolling.applies_to(problem):
            start = rolling.roll(problem, Solution(*start[:3]), tol, _MAX_ROUNDS)
            if start.meets(tol):
                return start
        found, best, idle = start, None, 0
        product = problem.design.correlate(start.theta)
        for _ in range(_MAX_ROUNDS):
            coef, theta = _round(problem, found, product, tol)
            product = problem.design.correlate(theta)
            eta = problem.design.dot(coef)
            found = problem.certify(coef, eta, theta, start.multipliers, product)
            if found.meets(tol):
                return found
            is_idle = (
                best is not None and found.objective >= best.objective - best.floor
            )
            idle = idle + 1 if is_idle else 0
            best = found if best is None else better(best, found)
            if idle == 3 or not np.isfinite(found.objective):
                break
        return best or found


def _round(
    problem: Problem, found: Solution, product: Floats, tol: float
) -> tuple[Floats, Floats]:
    """The coefficients and the dual point after one more exact solve."""
    penalty, size = problem.penalty, len(found.coef)
    assert isinstance(penalty, Chain)
    current, heights = penalty.level_sets(found.coef)
    count = max(48, int(2 * size**0.5), len(heights) // 2)
    new = penalty.candidates(product, problem.noise(found.theta), count)
    atoms = Intervals._make(np.append(*pair) for pair in zip(current, new, strict=True))
    if not (width := len(atoms.signs)):
        return found.coef, found.theta
    weighted = ElasticNet.build(width, weights=penalty.costs(atoms), lower=0.0)
    design = _interval_columns(problem.design, atoms)
    master = Problem(design, problem.loss, weighted, Constraints.none(width))
    start = found._replace(coef=np.concatenate([heights, np.zeros(len(new.signs))]))
    solved = ActiveSetSolver(master).solve(1.0, start, tol / 10)
    coef = np.zeros(size)
    intervals.add_up(atoms.starts, atoms.stops, atoms.signs * solved.coef, coef)
    return coef, solved.theta


def _interval_columns(design: Design, atoms: Intervals) -> Block:
    """Each interval's signed sum of columns, reading every column at most once."""
    count = len(atoms.signs)
    cuts, places = np.unique([atoms.starts, atoms.stops], return_inverse=True)
    firsts, lasts = places.reshape(2, count)
    cover = np.cumsum(np.bincount(firsts, minlength=len(cuts)) - np.bincount(lasts))
    lengths = np.diff(cuts) * (cover[:-1] > 0)
    segments = _segment_columns(design, cuts[:-1], lengths)
    columns = np.zeros((count, design.n_samples))
    intervals.sum_rows(segments, 0, firsts, lasts, atoms.signs, columns)
    return Block(columns, np.sqrt(np.einsum("ij,ij->i", columns, columns)))


def _segment_columns(design: Design, starts: Indices, lengths: Indices) -> Floats:
    """The sum of the columns in each of some disjoint intervals."""
    stops = lengths.cumsum()
    firsts, ones = stops - lengths, np.ones(len(lengths))
    support = np.arange(stops[-1]) + np.repeat(starts - firsts, lengths)
    sums = np.zeros((len(lengths), design.n_samples))
    for part in chunks(len(support), design.n_samples):
        block = design.columns(support[part])
        intervals.sum_rows(block, part.start, firsts, stops, ones, sums)
    return sums
