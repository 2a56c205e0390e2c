"""The sieve's short cut for one lasso on dense columns.

The general sieve poses and certifies a new problem in each round. Here one working set
rolls on, with its factorisation, and is certified once at the end. Whatever this does
not finish, the general sieve takes up where it stopped.
"""

from math import sqrt

import numpy as np
from scipy import sparse

from .._kernels.ranking import Ranking
from .._kernels.roster import Roster
from .._problem.elastic_net import ElasticNet
from .._problem.problem import Problem, Solution
from .._typing import Floats, Indices

_FEWEST_NEWCOMERS = 32
LARGEST_SUPPORT = 600  # beyond this, coordinate descent may be the cheaper
_MOST_ROUNDS = 60


def applies_to(problem: Problem) -> bool:
    penalty, rows = problem.penalty, problem.constraints
    is_lasso = isinstance(penalty, ElasticNet) and penalty.l1_ratio == 1
    is_dense = problem.design.is_dense and not sparse.issparse(rows.matrix)
    return is_lasso and is_dense and problem.loss.is_quadratic and len(rows) <= 100


def roll(problem: Problem, start: Solution, tol: float, max_rounds: int) -> Solution:
    """Improve on a feasible start. The result is certified if any round was made."""
    state, rounds, idle = State(problem, start), 0, 0
    while rounds < min(max_rounds, _MOST_ROUNDS) and idle < 3:
        is_done = rounds and state.ranking.worst <= tol / 2
        if is_done or state.n_used > LARGEST_SUPPORT:
            break
        last = state.theta
        if not state.advance():
            return start
        rounds, idle = rounds + 1, idle + np.array_equal(last, state.theta)
    found = state.certified() if rounds else start
    return found._replace(n_iter=rounds) if found.objective < np.inf else start


class State:
    """A solution on a working set, and how all columns rank against it."""

    def __init__(self, problem: Problem, start: Solution) -> None:
        assert isinstance(problem.penalty, ElasticNet)
        self.problem, self.box = problem, problem.penalty.box
        self.ranking = Ranking(self.box, problem.penalty.lam, problem.design.norms)
        self.members = np.flatnonzero(start.coef != 0)
        self.values, self.n_used = start.coef[self.members], len(self.members)
        self.theta, self.multipliers = start.theta, start.multipliers
        self.roster: Roster | None = None
        self._scan()

    def _scan(self) -> None:
        problem, theta = self.problem, self.theta
        corr = self.product = problem.design.correlate(theta)
        if len(self.multipliers):
            corr = corr - problem.constraints.correlate(self.multipliers)
        self.noise = problem.precision * sqrt(theta @ theta)
        self.n_violators = self.ranking.update(
            corr, self.noise, self.members, _FEWEST_NEWCOMERS
        )

    def advance(self) -> bool:
        """Make one round, and say whether the factorisation held."""
        roster = self.renew()
        self.theta, self.values, self.multipliers = roster.minimize(
            self.product, self.theta, self.problem.penalty.lam, self.noise
        )
        self.members, self.n_used = roster.members, int(np.count_nonzero(self.values))
        self.roster = roster
        self._scan()
        return bool(np.isfinite(self.noise))

    def renew(self) -> Roster:
        """The roster, with the most promising columns in its idle places."""
        design, roster = self.problem.design, self.roster
        count = max(int(1.6 * design.n_features**0.5), self.n_used // 2)
        fewest = min(_FEWEST_NEWCOMERS, 1 + design.n_features // 4)
        count = max(fewest, min(count, 4 * self.n_violators))
        if roster is None or 2 * len(places := roster.idle()) < count:
            return self._new_roster(count)
        # The best of the idle members and the outsiders get the idle places.
        scores = self.ranking.scores
        outsiders = self.ranking.best(min(count, len(places)), self.members)
        contest = np.concatenate([self.members[places], outsiders])
        order = scores[contest].argsort(kind="stable")
        losers, winners = order[: len(outsiders)], order[len(outsiders) :]
        newcomers = contest[np.sort(winners[winners >= len(places)])]
        places = places[losers[losers < len(places)]]
        if len(places):
            roster.replace(places, newcomers, design.columns(newcomers))
        return roster

    def _new_roster(self, count: int) -> Roster:
        rows, is_used = self.problem.constraints, self.values != 0
        used = self.members[is_used]
        members = np.concatenate([used, self.ranking.best(count, used)])
        members = members if len(members) else np.arange(1)  # all are bound to zero
        x, (_, lower, upper) = np.zeros(len(members)), self.box[:, members]
        x[: len(used)] = self.values[is_used]
        if len(rows):
            x = np.concatenate([x, rows.slacks(self._spread(members, x))])
            lower = np.concatenate([lower, rows.lower])
            upper = np.concatenate([upper, rows.upper])
        self.roster = None  # its memory is needed
        columns = self.problem.design.columns(members)
        return Roster(members, columns, self.box, rows.matrix, x, lower, upper)

    def _spread(self, members: Indices, values: Floats) -> Floats:
        coef = np.zeros(self.problem.design.n_features)
        coef[members] = values
        return coef

    def coef(self) -> Floats:
        return self._spread(self.members, self.values)

    def certified(self) -> Solution:
        coef = self.coef()
        eta = self.problem.design.dot(coef)
        return self.problem.certify(
            coef, eta, self.theta, self.multipliers, self.product
        )
