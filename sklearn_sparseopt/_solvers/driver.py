"""The ways in: solve a problem along a list of strengths, and find where to start."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._problem.elastic_net import ElasticNet
from .._problem.feasibility import feasible_point
from .._problem.problem import Problem, Solution
from .._typing import Floats
from . import rolling_path
from .auto import solver_factory
from .sieve import Sieve


@dataclass(frozen=True)
class Settings:
    solver: str = "auto"
    tol: float = 1e-6
    max_iter: int = 1000


def solve_path(
    problem: Problem, lams: Sequence[float], start: Solution, settings: Settings
) -> Iterator[Solution]:
    """The certified solution at each strength, in the order given."""
    inner = solver_factory(settings.solver, problem)
    return Sieve(problem, inner, settings.max_iter).path(lams, start, settings.tol)


def solve_grid(
    problem: Problem, lams: Sequence[float], start: Solution, settings: Settings
) -> Iterator[Solution | rolling_path.Point]:
    """As `solve_path`, but by the short cut for as far as that goes."""
    may_pivot, done = solver_factory(settings.solver, problem).may_pivot, 0
    if may_pivot and rolling_path.applies_to(problem):
        limits = settings.tol, settings.max_iter - 1
        done, start = yield from rolling_path.follow(problem, lams, start, *limits)
    if done < len(lams):
        yield from solve_path(problem, lams[done:], start, settings)


def solve(
    problem: Problem, lam: float, start: Solution, settings: Settings
) -> Solution:
    return next(solve_path(problem, [lam], start, settings))


def starting_point(problem: Problem, guess: Floats | None = None) -> Solution:
    """`guess`, moved within the bounds, if it is feasible; else a cold start."""
    penalty, constraints = problem.penalty, problem.constraints
    coef = np.zeros(problem.design.n_features) if guess is None else guess
    coef = penalty.project(coef)
    if not constraints.hold_at(coef):
        assert isinstance(penalty, ElasticNet)
        coef = feasible_point(constraints, penalty)
    return problem.start_at(coef)
