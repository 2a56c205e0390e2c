"""The columns that a summary of the data covers: the first ones, and those that join."""

from collections.abc import Callable

import numpy as np

from ..._problem.feasibility import feasible_point
from ..._problem.split.problem import SplitProblem
from ..._typing import Floats, Indices


def feasible_start(problem: SplitProblem, guess: Floats | None) -> Floats:
    """`guess` within the bounds; or if that breaks a constraint, a point that does not."""
    start = problem.penalty.project(
        np.zeros(len(problem.norms)) if guess is None else guess
    )
    if problem.constraints.hold_at(start):
        return start
    point = feasible_point(problem.constraints, problem.penalty.entrywise)
    return np.where(problem.constraints.column_norms > 0, point, start)


def needed_columns(problem: SplitProblem, points: list[Floats]) -> Indices:
    """Those that some points use, and those that no penalty holds at zero."""
    is_needed = np.any(points, axis=0)
    # The engine takes a chain only as a whole.
    is_needed |= not (problem.penalty.separable or problem.penalty.groups)
    is_needed[problem.penalty.unpenalized] = True
    is_needed[0] |= not len(problem.view.columns(is_needed))
    return problem.view.columns(problem.penalty.completed(is_needed))


def newcomers(
    problem: SplitProblem, scores: Floats, members: Indices, count: Callable[[int], int]
) -> Indices:
    """The worst violators outside the members, and those close behind them, if any.

    `count` says how many columns to take, given how many violate.
    """
    view, scores = problem.view, scores.copy()
    scores[view.variables(members)] = -np.inf
    if not (n_violators := len(view.columns(scores > 0))):
        return members[:0]
    is_chosen = np.zeros(len(scores), dtype=bool)
    is_chosen[problem.penalty.shortlist(scores, count(n_violators))] = True
    return np.setdiff1d(view.columns(problem.penalty.completed(is_chosen)), members)
