"""Where a path starts: the strength above which the solution stops moving."""

from dataclasses import replace

import numpy as np

from .._problem.alpha_max import is_least_norm, least_strength
from .._problem.elastic_net import ElasticNet
from .._problem.feasibility import InfeasibleError
from .._problem.problem import Problem, Solution
from .._typing import EPS, Floats
from .driver import Settings, solve, starting_point

_EXACT = Settings(tol=1e-13)


def path_origin(problem: Problem) -> tuple[float, Solution]:
    """The strength above which the solution stops moving, and that solution.

    A ridge term is left out, since with one the solution may never stop moving.
    """
    penalty = problem.penalty.separable
    if penalty is None:
        origin = starting_point(problem)
        corr = problem.design.correlate(origin.theta)
        return problem.penalty.vanishing_strength(corr), origin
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
    is_roundoff = _is_rounding(problem, origin.theta, lam * pure.weights.max())
    return (0.0 if is_roundoff else lam / penalty.l1_ratio), origin


def _is_rounding(problem: Problem, theta: Floats, correlation: float) -> bool:
    """Whether the largest correlation left at the path's origin is rounding error."""
    typical = problem.loss.null_value * problem.loss.typical_curvature
    square = float(theta @ theta)
    roundoff = (
        problem.precision * problem.design.least_norm * max(square, typical) ** 0.5
    )
    return square <= 1e-24 * typical or correlation <= 16 * roundoff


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
    heaviest = penalty.weights.max() or 1.0
    lightest = penalty.weights.min(where=penalty.weights > 0, initial=heaviest)
    lam = largest / heaviest
    while lam * lightest < largest / EPS:  # beyond which the loss has no say
        further = solve(problem, 30 * lam, found, _EXACT)
        # That test is a linear programme, and would fail if the signs still change.
        is_still = np.array_equal(np.sign(further.coef), np.sign(found.coef))
        lam, found = 30 * lam, further
        if is_still and is_least_norm(penalty, problem.constraints, found.coef):
            break
    return lam, found
