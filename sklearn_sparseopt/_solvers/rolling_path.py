"""The plain lasso along a grid, a window of strengths at a time.

One compiled call solves a window on the rolling working set, and one product with the
design certifies all of it. Python is left with so little to do for each strength that
folds can run on threads.
"""

from collections.abc import Generator, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._kernels.working_set.ranking import Ranking
from .._problem.elastic_net import ElasticNet
from .._problem.problem import Problem, Solution
from .._typing import EPS, Floats, Indices
from . import rolling
from .sieve import needs_pools, window_of

_MOST_ROUNDS = 12  # on one strength
_WIDEST = 30_000  # on more columns, the sieve's pools save more passes than they cost


class Point(NamedTuple):
    """A certified solution, by its non-zeros."""

    support: Indices
    values: Floats
    gap: float
    n_iter: int


def applies_to(problem: Problem) -> bool:
    """Whether all coefficients have one weight, and at most a bound of zero below."""
    penalty, design = problem.penalty, problem.design
    if design.n_features > _WIDEST and needs_pools(design):
        return False
    is_plain = design.is_dense and not len(problem.constraints)
    is_plain = is_plain and rolling.applies_to(problem)
    if not (is_plain and isinstance(penalty, ElasticNet)):
        return False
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
    state, done, rounds = _State(problem, start, lams[0]), 0, 0
    roster = state.roster
    while done < len(lams) and rounds < min(max_iter, _MOST_ROUNDS):
        window = np.array(window_of(problem, lams[done:]))
        if roster.n_used > rolling.LARGEST_SUPPORT or window[-1] == 0:
            break
        values, gaps = state.advance_over(window, tol)
        if not np.isfinite(roster.noise):
            return done, start
        yield from _points(roster.members, values, gaps, rounds + 1)
        rounds = 0 if len(gaps) == len(window) else 1 if gaps else rounds + 1
        done += len(gaps)
    return done, problem.start_at(roster.solution()[0]) if done < len(lams) else start


def _points(
    members: Indices, values: Floats, gaps: list[float], rounds: int
) -> Iterator[Point]:
    """The leading rows of `values`, of which the first took `rounds`."""
    order = members.argsort()
    values = values[:, order]
    is_used = values != 0
    support, entries = members[order][is_used.nonzero()[1]], values[is_used]
    stops = is_used.sum(axis=1).cumsum().tolist()
    for first, stop, gap in zip([0, *stops], stops, gaps, strict=False):
        yield Point(support[first:stop], entries[first:stop], gap, rounds)
        rounds = 1


class _State:
    """A solution on a working set, and how all columns rank against it."""

    def __init__(self, problem: Problem, start: Solution, lam: float) -> None:
        assert isinstance(problem.penalty, ElasticNet)
        product = problem.design.correlate(start.theta)
        self.problem, self.roster = problem, rolling.roster_at(problem, start)
        self._ranking = Ranking(problem.design.norms, problem.penalty.lower[0] == 0)
        self._ranking.survey(product[np.newaxis], np.array([lam]), np.zeros(1))

    def _renew(self) -> None:
        """Seat the most promising columns, with room for those to come."""
        roster, size = self.roster, self.problem.design.n_features
        count = max(int(1.6 * size**0.5), roster.n_used // 2, min(32, 1 + size // 4))
        newcomers, scores = self._ranking.best(count, roster.members)
        n_idle = roster.width - roster.n_used
        if 2 * n_idle >= count:
            roster.swap(newcomers, scores)
        else:
            roster.extend(newcomers[: count - n_idle])
        if not roster.width:  # no column has a finite score
            roster.extend(np.arange(1))

    def advance_over(self, lams: Floats, tol: float) -> tuple[Floats, list[float]]:
        """The members' values at each strength, and the leading gaps within `tol`."""
        self._renew()
        values, thetas = self.roster.follow(lams)
        products = self.problem.design.correlate_many(thetas)
        squares = np.einsum("ij,ij->i", thetas, thetas)
        noises = self.problem.precision * np.sqrt(squares)
        tops = self._ranking.survey(products, lams, noises)
        # The bound of `Problem.certify`, for a whole window.
        y = self.problem.loss.dual_point(np.zeros(thetas.shape[1]))
        residuals, scales = (
            y - self.roster.fitted(values),
            lams / np.maximum(tops, lams),
        )
        objectives = np.einsum("ij,ij->i", residuals, residuals) / 2
        objectives += lams * np.abs(values).sum(axis=1)
        gaps = objectives - scales * (thetas @ y - scales * squares / 2)
        is_met = gaps <= tol * objectives + 8 * EPS * self.problem.loss.null_value
        count = len(lams) if is_met.all() else is_met.argmin()
        return values, np.maximum(gaps[:count], 0).tolist()
