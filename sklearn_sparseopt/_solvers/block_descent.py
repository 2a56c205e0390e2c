"""Block coordinate descent on a working set of groups, for the squared loss."""

from math import inf

import numpy as np
from scipy.linalg import orth

from .._problem.penalty import highest
from .._problem.problem import Problem
from .._problem.solution import Segment, Solution
from .._typing import Floats, Indices, Mask
from .effort import Effort
from .group_pricer import GroupPricer
from .group_set import GroupSet
from .routing import admission, blocks, choice, costs
from .subproblem import Iterates, Subproblem


class GroupDescent(Subproblem):
    """It keeps the values at the last two strengths done, and at the open window's."""

    pricer: GroupPricer

    def __init__(
        self,
        problem: Problem,
        start: Solution,
        lam: float,
        tol: float,
        step: choice.Step,
        is_path: bool,
        effort: Effort,
    ) -> None:
        assert problem.penalty.groups is not None
        self._problem, self._penalty = problem, problem.penalty.groups
        self._start, self._allowed = start, effort
        self._limit, self._is_path = step.limit, is_path
        self._set = GroupSet(problem)
        self.pricer = GroupPricer(problem, tol / 4)
        self._free_span = _free_span(problem)
        self._done: list[float] = []
        self._n_sweeps = 300 if is_path else 8  # so far, and so perhaps still to come
        self._values, self._ratios = np.empty((0, 0)), [1.0, 1.0]
        self._is_changing, self._is_new = not is_path, True
        is_used = np.bincount(self._penalty.labels, start.coef != 0) > 0
        members = np.flatnonzero(is_used | (self._penalty.radii == 0))
        self.pricer.search(np.array([lam]), start.theta[np.newaxis], members)
        newcomers = self.pricer.best(self._n_admitted(len(members)))
        self._renew(np.empty(0, dtype=bool), np.append(members, newcomers))
        self._values = start.coef[np.newaxis, self._set.variables]

    def _n_admitted(self, n_used: int) -> int:
        width = len(self._penalty.labels) / self._problem.design.n_outputs
        return blocks.n_groups_admitted(
            n_used, self.pricer.n_violators, width, len(self._penalty.radii)
        )

    def _renew(self, is_kept: Mask, newcomers: Indices) -> None:
        vars(self).pop("_solver", None)
        stays = self._set.renew(is_kept, newcomers)
        values = np.zeros((len(self._values), len(self._set.variables)))
        values[:, : stays.sum()] = self._values[:, stays]
        self._values, self._solver = values, self._set.solver(self._n_sweeps)

    def _is_used(self) -> Mask:
        is_used = self._values.any(axis=0)
        local = self._set.penalty
        return (np.bincount(local.labels, is_used) > 0) | (local.radii == 0)

    def open_window(self, pending: Floats) -> Floats:
        if not self._is_path:
            return pending[:1]
        lams = blocks.group_window(self._problem.design, pending)
        self._values = self._values[: len(self._done) or 1]
        outlook, members = self.pricer.outlook(lams[-1]), self._set.groups
        scores, is_used = outlook - blocks.NEARLY_IN * lams[-1], self._is_used()
        is_kept = is_used | (scores[members] > 0)
        is_kept |= 8 * (~is_kept).sum() < len(members) or not is_kept.any()
        scores[members] = -inf
        newcomers = highest(scores, max(is_used.sum(), self._n_admitted(0), 20))
        if len(newcomers := newcomers[scores[newcomers] > 0]) or not is_kept.all():
            self._renew(is_kept, newcomers)
        return lams

    def solve(self, lams: Floats, tol: float, is_thorough: bool) -> Iterates:
        self.is_rough = self._is_changing and not is_thorough
        solver, first = self._solver, len(self._done)
        solver.ratios, swept, objectives = self._ratios, solver.n_sweeps, []
        tol, budget, extra = self._effort(tol)
        known, strengths = self._values, [*self._done, *lams.tolist()]
        self._values = np.empty((len(strengths), known.shape[1]))
        self._values[:first] = known[:first]
        for t in range(first, len(strengths)):
            self._values[t] = known[t] if t < len(known) else self._guess(strengths, t)
            if not solver.solve(self._values[t], strengths[t], tol, budget):
                self.has_failed = self.must_hand_over = t == first and not self.is_rough
                budget = 1
            elif extra:
                solver.solve(self._values[t], strengths[t], 0, extra)
            objectives.append(solver.objective)
        self._n_sweeps += solver.n_sweeps - swept
        self.cost = (solver.n_sweeps - swept) * costs.sweep_cost(self._set.sweep_cost)
        self._ratios, self._lams, self._is_new = solver.ratios, lams, False
        return self._iterates(self._values[first:], objectives[0])

    def _effort(self, tol: float) -> tuple[float, int, int]:
        """The gap to aim at, the most sweeps, and those to add once it is met."""
        design, cost = self._problem.design, self._set.sweep_cost
        n_live = max(int(self._is_used().sum()), len(self._set.groups) // 2, 1)
        period = blocks.radial_period(design, n_live, self._set.overlap_cost, cost)
        self._solver.period = period
        budget = blocks.group_sweep_budget(
            self._limit, design, len(self._set.norms), cost, self._allowed.left
        )
        if self.is_rough:
            return (
                max(tol, blocks.rough_group_tol(period > 0)),
                blocks.ROUGH_SWEEPS,
                0,
            )
        tol = min(tol, blocks.LOOSEST_RADIAL_TOL) if period else tol
        extra = blocks.n_finishing_sweeps(cost, self._is_path, tol)
        return tol / (2 if self._is_new else 200), budget, extra

    def _guess(self, lams: list[float], t: int) -> Floats:
        """On the line through the last two solutions."""
        last = self._values[t - 1]
        if t < 2 or not 0 < lams[t - 1] - lams[t] <= 2 * (lams[t - 2] - lams[t - 1]):
            return last
        share = (lams[t - 1] - lams[t]) / (lams[t - 2] - lams[t - 1])
        guess = last + share * (last - self._values[t - 2]) * (last != 0)
        return self._set.penalty.project(guess)

    def _iterates(self, values: Floats, objective: float) -> Iterates:
        self._etas = self._set.predictors(values)
        thetas = self._set.targets.ravel() - self._etas
        for _ in range(2 if self._free_span.size else 0):
            thetas -= (thetas @ self._free_span) @ self._free_span.T
        no_rows = np.empty((len(values), 0))
        self._found = Iterates(self._set.variables, values, thetas, no_rows, objective)
        return self._found

    def price(self, lams: Floats, found: Iterates, is_thorough: bool) -> float:
        self.pricer.search(lams, found.thetas, self._set.groups)
        return 1.0

    def choose_newcomers(self) -> tuple[Indices, Floats]:
        chosen = self._set.groups[:0]
        if self.pricer.n_violators:
            chosen = self.pricer.best(self._n_admitted(self._is_used().sum()))
        return chosen, self.pricer.scores[chosen]

    def certify(self, count: int) -> Segment:
        index, values, thetas, no_rows, _ = self._found
        problem, products, verdicts = self._problem, self.pricer.products[:, index], []
        for t, lam in enumerate(self._lams[:count].tolist()):
            certificate = problem.certificate(self._set.penalty.at(lam).compiled())
            dual = thetas[t], no_rows[t], products[t].copy(), self.pricer.limits[t]
            verdicts.append(
                certificate.verdict(values[t], self._etas[t], self._set.norms, *dual)
            )
        rows = values[:count], thetas[:count], no_rows[:count]
        return Segment(index, *rows, np.array(verdicts))

    def accept(self, count: int) -> None:
        self.pricer.remember(count)
        done = [*self._done, *self._lams[:count].tolist()]
        self._done, self._values = done[-2:], self._values[max(len(done) - 2, 0) :]
        self._is_new = True

    def resume(
        self, n_met: int, newcomers: Indices, scores: Floats, may_drop: bool
    ) -> None:
        is_used, was_rough = self._is_used(), self.is_rough
        self._is_new |= was_rough or len(newcomers) > 0
        self._is_changing = was_rough and admission.is_changing(
            is_used.sum(), self.pricer.n_violators
        )
        if len(newcomers):
            is_kept = is_used | self.pricer.is_close(self._set.groups)
            drops = may_drop and was_rough and 6 * (~is_kept).sum() > len(is_kept)
            self._renew(is_kept | (not drops), newcomers)

    def solution(self) -> Solution:
        coef = np.zeros(len(self._start.coef))
        coef[self._found.members] = self._found.values[0]
        return Solution(coef, self._found.thetas[0], np.empty(0))


def _free_span(problem: Problem) -> Floats:
    """A basis of the columns with neither penalty nor bounds.

    A dual point must be orthogonal to them, to more digits than sweeps would reach.
    """
    free, net = problem.penalty.unpenalized, problem.penalty.entrywise
    free = free[np.isinf(net.lower[free]) & np.isinf(net.upper[free])]
    if not 0 < len(free) <= choice.LARGEST_GROUP:
        return np.empty((problem.design.n_samples, 0))
    columns, norms = problem.design.columns(free), problem.design.norms[free]
    return orth(columns.T / np.where(norms > 0, norms, 1))
