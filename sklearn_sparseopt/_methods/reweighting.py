"""Stationary points under MCP or SCAD, as fixed points of a reweighted lasso.

A point is stationary exactly if it solves the weighted lasso that is tangent to the
penalty there (see the `tangent` kernel). So the duality gap of that lasso certifies it,
and a verdict is that gap beside the true objective.

The engine reweights inside its own loop (see the `concave_newton` kernel). Where it
does not apply, or stalls, each tangent is a problem of its own for any solver.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from math import ceil, log

import numpy as np

from .._engine.concave_newton import ConcaveNewton
from .._engine.penalty.tangent import Tangent
from .._engine.progress import Status
from .._problem.compression import compress
from .._problem.problem import Problem
from .._problem.solution import Segment, Solution
from .._solvers.driver import Settings, solve
from .._solvers.engine import Engine, first_step, own_task
from .._solvers.outliers import with_outliers_pulled_in
from .._solvers.routing import choice
from .._typing import Floats, Indices

# By name, the knee of the penalty and its default concavity.
SHAPES = {"mcp": (0.0, 3.0), "scad": (1.0, 3.7)}

_STEP = 1e-3 ** (1 / 99)  # from one alpha of the default grid to the next
_LOWEST = 1e-6  # of the top; a lower alpha is reached from there in one step


def descent(top: float, alphas: Floats) -> Floats:
    """The decreasing `alphas`, among others that lead down from `top` in small steps.

    Which stationary point is found depends on the way there. With these steps it hardly
    depends on the grid, so a fit agrees with the paths that chose its alpha.
    """
    grid = [] if alphas[0] >= top else [top]
    for above, alpha in pairwise([top, *alphas.tolist()]):
        high, low = min(above, top), max(alpha, _LOWEST * top)
        if high > low and alpha > 0:
            count = ceil(log(low / high) / log(_STEP) - 1e-6)
            grid += [high * (low / high) ** (k / count) for k in range(1, count)]
        grid.append(alpha)
    return np.array(grid)


@dataclass(frozen=True)
class Reweighting:
    """Solves problems as the driver does, with l1 terms and norms made concave."""

    knee: float
    concavity: float
    n_samples: int

    def solve(
        self, problem: Problem, lam: float, start: Solution, settings: Settings
    ) -> Solution:
        (segment,) = self.solve_path(problem, [lam], start, settings)
        return segment.solution(problem.design.n_features)

    def solve_path(
        self,
        problem: Problem,
        lams: Sequence[float],
        start: Solution,
        settings: Settings,
    ) -> Iterator[Segment]:
        solve_posed = partial(self._solve_posed, settings=settings)
        return with_outliers_pulled_in(problem, lams, start, solve_posed)

    def unpenalized(self, problem: Problem, lam: float, coef: Floats) -> Indices:
        """The variables that are so large that the penalty is flat in them."""
        posed = self._tangent_at(problem, lam, coef)[0]
        net, groups = posed.entrywise, posed.groups
        slopes = net.weights + net.box[0] * (net.l1_ratio < 1)
        if groups and net.l1_ratio == 1:
            slopes = groups.radii[groups.labels] + slopes * (groups.group_ratio < 1)
        return np.flatnonzero(slopes == 0)

    def _solve_posed(
        self,
        problem: Problem,
        lams: Sequence[float],
        start: Solution,
        settings: Settings,
    ) -> Iterator[Segment]:
        is_tried = choice.is_worth_compressing(problem, lams, settings)
        if is_tried and (small := compress(problem, settings.tol / 10)):
            problem, start = small, small.start_at(start.coef)
        # One round makes the start feasible, and gives exact zeros at a path's top.
        start = self._one_round(problem, lams[0], start, settings)
        if start.meets(settings.tol):
            yield Segment.of(start)
            lams = lams[1:]
        while len(lams):
            for segment in self._by_engine(problem, lams, start, settings):
                yield segment
                lams = lams[len(segment.gaps) :]
                start = segment.solution(problem.design.n_features)
            if len(lams):
                yield Segment.of(
                    start := self._by_rounds(problem, lams[0], start, settings)
                )
                lams = lams[1:]

    def _by_engine(
        self,
        problem: Problem,
        lams: Sequence[float],
        start: Solution,
        settings: Settings,
    ) -> Iterator[Segment]:
        """The solutions at the leading strengths, up to any that the engine misses."""
        pending = np.array([lam for lam in lams if lam > 0])
        step = first_step(problem, start.coef, settings.solver)
        if step is None or not len(pending):
            return
        posed, tangent = self._with_tangent(problem)
        task = own_task(posed, settings, len(pending) > 1, solve)
        make_newton = partial(ConcaveNewton, tangent=tangent)
        engine = Engine(task, start, pending[0], step, make_newton)
        while len(pending) and engine.status == Status.RUNNING:
            if (segment := engine.advance(pending)) is not None:
                yield segment
                pending = pending[len(segment.gaps) :]

    def _by_rounds(
        self, problem: Problem, lam: float, found: Solution, settings: Settings
    ) -> Solution:
        for n_rounds in range(1, settings.max_iter + 1):
            last, found = found, self._one_round(problem, lam, found, settings)
            is_idle = n_rounds > 1 and not (
                found.objective < last.objective - found.noise or found.gap < last.gap
            )
            if found.meets(settings.tol) or is_idle:
                break
        return found._replace(n_iter=n_rounds, stalled=is_idle)

    def _one_round(
        self, problem: Problem, lam: float, start: Solution, settings: Settings
    ) -> Solution:
        """Solve the tangent at `start`, and judge the result by its own tangent."""
        posed, _ = self._tangent_at(problem, lam, start.coef)
        inner = settings._replace(tol=settings.tol / 4, needs_theta=True)
        found = solve(posed, lam, Solution(*start[:3]), inner)
        posed, offset = self._tangent_at(problem, lam, found.coef)
        eta = problem.design.dot(found.coef)
        judged = posed.certify(found.coef, eta, found.theta, found.multipliers)
        return judged._replace(objective=judged.objective + offset, n_iter=found.n_iter)

    def _with_tangent(self, problem: Problem) -> tuple[Problem, Tangent]:
        """A copy of the problem, and what rewrites the weights of its penalty."""
        full = problem.groups or problem.elastic_net
        own = full.with_own_weights()
        tangent = Tangent(full, own, self.concavity, self.knee, self.n_samples)
        return replace(problem, penalty=own), tangent

    def _tangent_at(
        self, problem: Problem, lam: float, coef: Floats
    ) -> tuple[Problem, float]:
        """The weighted lasso, and the constant that lifts it onto the penalty."""
        posed, tangent = self._with_tangent(problem)
        groups = problem.groups
        order = groups.order if groups else np.arange(len(coef), dtype=np.intp)
        tangent.touch(order, coef[order], lam)
        return posed.at(lam), tangent.offset
