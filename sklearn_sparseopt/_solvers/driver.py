"""The ways in: solve a problem along a list of strengths, and find where to start."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._problem.chain import Chain
from .._problem.elastic_net import ElasticNet
from .._problem.feasibility import InfeasibleError, feasible_point
from .._problem.problem import Problem, Solution
from .._problem.threshold import is_least_norm, least_strength
from .._typing import Floats
from . import rolling_path
from .auto import solver_factory
from .sieve import Sieve


@dataclass(frozen=True)
class Settings:
    solver: str = "auto"
    tol: float = 1e-6
    max_iter: int = 1000


_EXACT = Settings(tol=1e-13)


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


def path_origin(problem: Problem) -> tuple[float, Solution]:
    """The strength above which the solution stops moving, and that solution.

    A ridge term is left out, since with one the solution may never stop moving.
    """
    penalty = problem.penalty
    if isinstance(penalty, Chain):
        origin = starting_point(problem)
        return penalty.vanishing_strength(
            problem.design.correlate(origin.theta)
        ), origin
    assert isinstance(penalty, ElasticNet)
    pure = ElasticNet(penalty.box, 1.0, penalty.is_bounded)
    problem = replace(problem, penalty=pure)
    try:
        lam, origin = np.inf, _null_model(problem, pure)
    except InfeasibleError:
        lam, origin = _least_norm_model(problem, pure)
    corr = problem.design.correlate(origin.theta)
    found = least_strength(pure, problem.constraints, origin.coef, corr)
    if found is not None:
        lam, origin = found[0], origin._replace(multipliers=found[1])
    elif lam == np.inf:
        lam, origin = _least_norm_model(problem, pure)
    is_noise = _is_rounding(problem, origin.theta, lam * pure.weights.max())
    return (0.0 if is_noise else lam / penalty.l1_ratio), origin


def _is_rounding(problem: Problem, theta: Floats, correlation: float) -> bool:
    """Whether the largest correlation left at the path's origin is rounding error."""
    typical = problem.loss.null_value * problem.loss.typical_curvature
    square = float(theta @ theta)
    noise = problem.precision * problem.design.least_norm * max(square, typical) ** 0.5
    return square <= 1e-24 * typical or correlation <= 16 * noise


def _null_model(problem: Problem, penalty: ElasticNet) -> Solution:
    """The best fit with each penalised coefficient as near zero as its bounds allow."""
    coef = penalty.project(np.zeros(problem.design.n_features))
    if not len(penalty.unpenalized):
        if not problem.constraints.hold_at(coef):
            raise InfeasibleError
        return problem.start_at(coef)
    index = np.union1d(penalty.unpenalized, np.flatnonzero(coef))
    is_free = penalty.weights[index] == 0
    pinned = ElasticNet.build(
        len(index),
        weights=0.0,
        lower=np.where(is_free, penalty.lower[index], coef[index]),
        upper=np.where(is_free, penalty.upper[index], coef[index]),
    )
    if len(index) < len(coef):
        problem = problem.restrict(index)
    problem = replace(problem, penalty=pinned)
    found = solve(problem, 0.0, starting_point(problem), _EXACT)
    coef[index] = found.coef
    return Solution(coef, found.theta, found.multipliers)


def _least_norm_model(problem: Problem, penalty: ElasticNet) -> tuple[float, Solution]:
    """Raise the strength until the solution has the least norm that is feasible."""
    found = starting_point(problem)
    largest = np.abs(problem.design.correlate(found.theta)).max() or 1.0
    lam = largest / (penalty.weights.max() or 1.0)
    for _ in range(12):
        lam *= 30
        found = solve(problem, lam, found, _EXACT)
        if is_least_norm(penalty, problem.constraints, found.coef):
            break
    return lam, found
