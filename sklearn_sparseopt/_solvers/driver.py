"""The ways in: solve a problem at one strength or along many, from a feasible start."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._problem.feasibility import feasible_point
from .._problem.problem import Problem, Segment, Solution
from .._typing import Floats
from .subproblem.base import Settings
from .working_set import WorkingSetSolver

__all__ = ["Settings", "solve", "solve_path", "starting_point"]


def solve_path(
    problem: Problem, lams: Sequence[float], start: Solution, settings: Settings
) -> Iterator[Segment]:
    """The certified solutions at decreasing strengths."""
    return WorkingSetSolver(problem, start, settings).path(lams)


def solve(
    problem: Problem, lam: float, start: Solution, settings: Settings
) -> Solution:
    (segment,) = solve_path(problem, [lam], start, settings)
    return segment.solution(problem.design.n_features)


def starting_point(problem: Problem, guess: Floats | None = None) -> Solution:
    """`guess`, moved within the bounds, if it is feasible; else a cold start."""
    penalty, constraints = problem.penalty, problem.constraints
    coef = np.zeros(problem.design.n_features) if guess is None else guess
    coef = penalty.project(coef)
    if not constraints.hold_at(coef):
        coef = feasible_point(constraints, problem.elastic_net)
    return problem.start_at(coef)
