"""The ways in: solve a problem at one strength or along many."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from .._problem.chain_rows import ChainRows
from .._problem.compression import compress
from .._problem.problem import Problem
from .._problem.solution import Segment, Solution
from .._typing import Floats
from .degeneracy import leave_zero
from .dependent_columns import on_pivoted_factor
from .effort import Effort
from .method import Settings
from .null_model import without_traces
from .outliers import with_outliers_pulled_in
from .route import Route
from .routing import choice, costs
from .sample_space import in_sample_space

__all__ = ["Settings", "solve", "solve_path", "starting_point"]


def solve_path(
    problem: Problem, lams: Sequence[float], start: Solution, settings: Settings
) -> Iterator[Segment]:
    """The certified solutions at decreasing strengths.

    The dual points and the objectives may be those of an equivalent problem.
    """
    # A nested problem derives from one whose outliers have been pulled in.
    if settings.is_nested or problem.loss.is_quadratic:
        return _solve_posed(problem, lams, start, settings)
    solve_posed = partial(_solve_posed, settings=settings)
    return with_outliers_pulled_in(problem, lams, start, solve_posed)


def _solve_posed(
    problem: Problem, lams: Sequence[float], start: Solution, settings: Settings
) -> Iterator[Segment]:
    problem = _without_idle_groups(problem, lams[0], settings)
    if order := _as_chain(problem, settings):
        problem = order.as_chain()
        start = starting_point(problem.at(lams[0]), start.coef)
    while choice.starts_degenerate(problem, start.coef, settings.solver):
        effort = settings.effort or Effort(costs.most_effort(problem) / 2)
        start = leave_zero(
            problem, lams[0], start, settings._replace(effort=effort), solve
        )
        if not start.meets(settings.tol):
            break
        yield Segment.of(start._replace(n_iter=1))
        if not len(lams := lams[1:]):
            return
    if choice.suits_sample_space(problem, lams, settings.solver):
        inner = settings._replace(
            tol=settings.tol / 2, is_nested=True, keeps_duals=True
        )
        for found in in_sample_space(
            problem, lams, partial(solve_path, settings=inner)
        ):
            if not found.meets(settings.tol):
                break
            yield Segment.of(start := found._replace(n_iter=1))
            if not len(lams := lams[1:]):
                return
    is_tried = choice.is_worth_compressing(problem, lams, settings)
    if is_tried and (small := compress(problem, settings.tol / 10)):
        problem, start = small, small.restart(start)
    elif is_tried:
        last = None
        for last in on_pivoted_factor(problem, lams, start, settings, _follow):
            yield last
            if not len(lams := lams[len(last.gaps) :]):
                return
        if last is not None:  # the remaining strengths are solved on the data's rows
            start = problem.restart(last.solution(problem.design.n_features))
    yield from _follow(problem, lams, start, settings)


def _follow(
    problem: Problem, lams: Sequence[float], start: Solution, settings: Settings
) -> Iterator[Segment]:
    """As `solve_path`, for a problem that has no easier equivalent."""
    segments = Route(problem, start, settings, solve).path(lams)
    first = next(segments)
    if not settings.is_nested and (
        null := without_traces(problem, lams[0], first, settings.tol, solve)
    ):
        yield null
        first = first.rows(1, len(first.gaps))
    yield from chain([first] if len(first.gaps) else [], segments)


def solve(
    problem: Problem, lam: float, start: Solution, settings: Settings
) -> Solution:
    problem = _without_idle_groups(problem, lam, settings)
    if order := _as_chain(problem, settings):
        # The rows' multipliers are found from the dual point.
        problem, settings = order.as_chain(), settings._replace(needs_theta=True)
        start = starting_point(problem.at(lam), start.coef)
    (segment,) = solve_path(problem, [lam], start, settings)
    found = segment.solution(problem.design.n_features)
    return found._replace(multipliers=order.multipliers(lam, found)) if order else found


def _without_idle_groups(problem: Problem, lam: float, settings: Settings) -> Problem:
    if problem.groups and not lam and settings.solver != "cd":
        return replace(problem, penalty=problem.entrywise)
    return problem


def _as_chain(problem: Problem, settings: Settings) -> ChainRows | None:
    is_tried = choice.may_be_chain(problem, settings.solver)
    return ChainRows.find(problem) if is_tried else None


def starting_point(problem: Problem, guess: Floats | None = None) -> Solution:
    """`guess` or zero, moved within the bounds. It need not meet the constraints."""
    coef = np.zeros(problem.design.n_features) if guess is None else guess
    return problem.start_at(problem.penalty.project(coef))
