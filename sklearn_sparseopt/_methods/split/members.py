"""The columns that a summary of the data covers: the first, and those that join."""

from collections.abc import Callable

import numpy as np

from ..._problem.elastic_net import ElasticNet
from ..._problem.feasibility import feasible_point
from ..._problem.groups import entrywise
from ..._problem.problem import Problem
from ..._problem.split.problem import SplitProblem
from ..._solvers.driver import Settings, solve
from ..._solvers.origin import orthogonal_model
from ..._typing import Floats, Indices

_FEW = 200  # variables, all of which a first point may use


def feasible_start(problem: SplitProblem, guess: Floats | None) -> Floats:
    """`guess` within the bounds; or if that breaks a constraint, a feasible point."""
    start = problem.penalty.project(
        np.zeros(len(problem.norms)) if guess is None else guess
    )
    if problem.constraints.hold_at(start):
        return start
    point = feasible_point(problem.constraints, entrywise(problem.penalty))
    point = np.where(problem.constraints.column_norms > 0, point, start)
    return point if len(point) > _FEW else _nearest(problem, start, point)


def _nearest(problem: SplitProblem, goal: Floats, feasible: Floats) -> Floats:
    """By the columns' lengths, lest a long one start the predictors far out."""
    net, model = (
        entrywise(problem.penalty),
        orthogonal_model(problem.norms, goal, 0 * goal),
    )
    bounds = ElasticNet.build(len(goal), weights=0.0, lower=net.lower, upper=net.upper)
    posed = Problem(*model, bounds, problem.constraints.hard)
    return solve(posed, 0.0, posed.start_at(feasible), Settings()).coef


def needed_columns(problem: SplitProblem, points: list[Floats]) -> Indices:
    """Those that some points use, and those that no penalty holds at zero."""
    is_needed = np.any(points, axis=0)
    # The engine takes a chain only as a whole.
    is_needed |= not problem.penalty.is_blockwise
    is_needed[problem.penalty.unpenalized] = True
    is_needed[0] |= not len(problem.view.columns(is_needed))
    return problem.view.columns(problem.penalty.completed(is_needed))


def newcomers(
    problem: SplitProblem, scores: Floats, members: Indices, count: Callable[[int], int]
) -> Indices:
    """As `runners_up`; but none unless some column outside the members violates."""
    is_violated = scores > 0
    is_violated[problem.view.variables(members)] = False
    return (
        runners_up(problem, scores, members, count)
        if is_violated.any()
        else members[:0]
    )


def runners_up(
    problem: SplitProblem, scores: Floats, members: Indices, count: Callable[[int], int]
) -> Indices:
    """The columns outside the members that have the highest scores.

    `count` says how many to take, given how many violate.
    """
    view, scores = problem.view, scores.copy()
    scores[view.variables(members)] = -np.inf
    is_chosen = np.zeros(len(scores), dtype=bool)
    is_chosen[
        problem.penalty.shortlist(scores, count(len(view.columns(scores > 0))))
    ] = True
    return np.setdiff1d(view.columns(problem.penalty.completed(is_chosen)), members)
