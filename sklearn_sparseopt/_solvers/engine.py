"""The compiled engine, put together for a problem."""

from collections.abc import Callable

import numpy as np

from .._engine.admission import Admission
from .._engine.barrier_newton import BarrierNewton
from .._engine.hessian import Hessian
from .._engine.inner.choice import SolverChoice
from .._engine.loop import Loop
from .._engine.operator_hessian import OperatorHessian
from .._engine.progress import Progress
from .._engine.proximal_newton import ProximalNewton
from .._engine.record import Record
from .._engine.working_set import WorkingSet
from .._linalg.memory import require_memory
from .._problem.problem import Problem
from .._problem.solution import Segment, Solution
from .._typing import Floats
from .effort import Effort
from .method import Method, Settings, Solve, Task
from .routing import choice, costs

# The error to allow in a sample's curvature. A new Hessian costs dozens of steps.
_DRIFT = 0.35
_VECTORS = 12  # of an entry for each sample, that the engine holds at the least


class Engine(Method):
    """`start` is feasible, and `lam` is the first strength.

    `make_newton` is called as `ProximalNewton` is, and may give a subclass of it.
    """

    def __init__(
        self,
        task: Task,
        start: Solution,
        lam: float,
        step: choice.Step,
        make_newton: Callable[..., ProximalNewton] = ProximalNewton,
    ) -> None:
        problem, settings = task.problem, task.settings
        design, rows = problem.design, problem.constraints
        require_memory(
            _VECTORS * design.n_samples,
            "A fit on so many samples",
            "Use fewer rows of X.",
        )
        self._task, self._start = task, start
        self._atoms = atoms = problem.penalty.atoms(design)
        takes_all, precision = choice.takes_all_columns(design), problem.precision
        certificate = problem.certificate(atoms.terms)
        kind = Hessian if problem.loss.has_prox else OperatorHessian
        barrier = problem.loss.barrier(start.theta)
        hessian = kind(
            atoms.cache(), barrier or certificate.loss, 0.0 if takes_all else _DRIFT
        )
        self.working_set = WorkingSet(
            hessian, atoms.terms, rows.kernel, precision, choice.WIDEST_GRAM
        )
        self.newton = newton = (BarrierNewton if barrier else make_newton)(
            self.working_set, certificate, design.dot(start.coef)
        )
        self.pricer = pricer = atoms.pricer(rows.kernel, settings.tol / 2, precision)
        self.solvers = SolverChoice(
            newton, step.solver, step.is_last, start.multipliers
        )
        admission = Admission(
            self.solvers,
            pricer,
            design.n_features,
            atoms.block_size,
            atoms.are_columns,
            design.is_dense,
        )
        self._loop = Loop(
            admission,
            task.progress,
            Record(design.n_samples, len(start.multipliers), settings.keeps_duals),
            *atoms.split(start.coef, takes_all),
            tol=settings.tol,
            budget=step.budget,
            renewal=0.0 if settings.effort else task.effort.full,
            is_path=task.is_path,
        )
        if task.is_path and atoms.are_columns:
            corr = design.correlate(start.theta)
            if len(rows):
                corr = corr - rows.correlate(start.multipliers)
            pricer.look_ahead(corr, design.norms, lam)

    def advance(self, pending: Floats) -> Segment | None:
        loop, effort = self._loop, self._task.effort
        loop.effort = effort.left
        fields = loop.advance(pending)
        effort.spend(effort.left - loop.effort)
        self.status = loop.status
        if fields is None:
            return None
        return Segment(*self._atoms.combine(*fields[:3]), *fields[3:])

    def solution(self) -> Solution:
        if (reached := self._loop.reached()) is None:
            return self._start
        problem, (members, values, theta, multipliers) = self._task.problem, reached
        starts = np.array([0, len(members)])
        _, variables, values = self._atoms.combine(starts, members, values)
        coef = np.zeros(problem.design.n_features)
        coef[variables] = values
        return Solution(problem.penalty.project(coef), theta, multipliers)


def first_step(problem: Problem, start: Floats, solver: str) -> choice.Step | None:
    """For a method that drives the engine itself: how to, if a route would begin so."""
    step = choice.methods(problem, solver, True)[0]
    if step.solver not in choice.ENGINE or problem.loss.is_piecewise_linear:
        return None
    is_degenerate = choice.starts_degenerate(problem, start, solver)
    return step if problem.admits(start) and not is_degenerate else None


def own_task(problem: Problem, settings: Settings, is_path: bool, solve: Solve) -> Task:
    """For an engine that is not part of a route."""
    effort, progress = Effort(costs.most_effort(problem)), Progress(settings.max_iter)
    return Task(problem, settings, is_path, effort, progress, solve)
