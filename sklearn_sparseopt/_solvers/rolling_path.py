"""The plain lasso along a grid, a window of strengths at a time.

One compiled call solves a window on the rolling working set, and one product with the
design certifies all of it. Python is left with so little to do for each strength that
folds can run on threads.
"""

from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from .._problem.elastic_net import ElasticNet
from .._problem.problem import Problem, Solution
from .._typing import EPS, Floats, Indices
from . import rolling
from .sieve import window_of

_MOST_ROUNDS = 12  # on one strength


class Point(NamedTuple):
    """A certified solution, by its non-zeros."""

    support: Indices
    values: Floats
    gap: float
    n_iter: int


def applies_to(problem: Problem) -> bool:
    """Whether all coefficients have one weight, and at most a bound of zero below."""
    penalty = problem.penalty
    if not rolling.applies_to(problem) or len(problem.constraints):
        return False
    assert isinstance(penalty, ElasticNet)
    is_alike = penalty.box.strides[1] == 0
    return is_alike and penalty.box[:, 0].tolist() in (
        [1, -np.inf, np.inf],
        [1, 0, np.inf],
    )


def follow(
    problem: Problem, lams: Sequence[float], start: Solution, tol: float, max_iter: int
) -> Generator[Point, None, tuple[int, Solution]]:
    """Yield the leading strengths that it can certify.

    Returns their number, and a start for the others.
    """
    state, done, rounds = _PathState(problem.at(lams[0]), start), 0, 0
    while done < len(lams) and rounds < min(max_iter, _MOST_ROUNDS):
        window = np.array(window_of(problem, lams[done:]))
        if state.n_used > rolling.LARGEST_SUPPORT or window[-1] == 0:
            break
        values, gaps = state.advance_over(window, tol)
        if not np.isfinite(state.noise):
            return done, start
        rounds += 1
        order = state.members.argsort()
        for row, gap in zip(values[:, order], gaps, strict=False):
            used = row.nonzero()[0]
            yield Point(state.members[order[used]], row[used], gap, rounds)
            done, rounds = done + 1, 1
        rounds *= len(gaps) < len(window)
    return done, problem.start_at(state.coef()) if done < len(lams) else start


class _PathState(rolling.State):
    def advance_over(self, lams: Floats, tol: float) -> tuple[Floats, list[float]]:
        """The members' values at each strength, and the leading gaps within `tol`."""
        self.n_violators = self.problem.design.n_features  # make room for those to come
        roster = self.roster = self.renew()
        thetas, values = roster.follow(self.product, self.theta, lams, self.noise)
        products = self.problem.design.correlate_many(thetas)
        squares = np.einsum("ij,ij->i", thetas, thetas)
        noises = self.problem.precision * np.sqrt(squares)
        tops = self.ranking.survey(products, lams, noises)
        self.theta, self.product, self.noise = thetas[-1], products[-1], noises[-1]
        self.members, self.values = roster.members, values[-1]
        self.n_used = int(np.count_nonzero(self.values))
        # The bound of `Problem.certify`, for a whole window.
        y = self.problem.loss.dual_point(np.zeros_like(self.theta))
        residuals, scales = y - values @ roster.columns, lams / np.maximum(tops, lams)
        objectives = np.einsum("ij,ij->i", residuals, residuals) / 2
        objectives += lams * np.abs(values).sum(axis=1)
        gaps = objectives - scales * (thetas @ y - scales * squares / 2)
        is_met = gaps <= tol * objectives + 8 * EPS * self.problem.loss.null_value
        count = len(lams) if is_met.all() else is_met.argmin()
        return values, np.maximum(gaps[:count], 0).tolist()
