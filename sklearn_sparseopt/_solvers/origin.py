"""Where a path starts: the strength above which the solution stops moving."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._problem.alpha_max import is_least_norm, least_strength
from .._problem.design import Rows
from .._problem.elastic_net import ElasticNet
from .._problem.feasibility import InfeasibleError
from .._problem.groups import Groups
from .._problem.losses import SquaredLoss
from .._problem.problem import Problem
from .._problem.solution import Solution
from .._problem.sparse import SparseDesign
from .._typing import EPS, Floats
from .driver import solve, starting_point
from .null_model import entry_costs, exact_settings, null_model, with_tame_dual


def path_origin(problem: Problem) -> tuple[float, Solution]:
    """The strength above which the solution stops moving, and that solution.

    A ridge term is left out, since with one the solution may never stop moving.
    """
    if problem.penalty.groups:
        return _group_origin(problem, problem.penalty.groups)
    penalty = problem.penalty.separable
    if penalty is None:
        origin = starting_point(problem)
        corr = problem.design.correlate(origin.theta)
        return problem.penalty.vanishing_strength(corr), origin
    pure = ElasticNet(penalty.box, 1.0, penalty.is_bounded)
    problem = replace(problem, penalty=pure)
    try:
        lam, origin = np.inf, null_model(problem, solve)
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


def _group_origin(problem: Problem, groups: Groups) -> tuple[float, Solution]:
    """If zero is infeasible the solution never stops moving, so the l1 grid serves."""
    net, is_penalized = groups.entrywise, entry_costs(problem).weights > 0
    try:
        origin = null_model(problem, solve)
    except InfeasibleError:
        return path_origin(replace(problem, penalty=net))
    if origin.coef[is_penalized].any():
        return path_origin(replace(problem, penalty=net))
    corr = problem.design.correlate(origin.theta)
    lam = groups.vanishing_strength(corr)
    if _is_rounding(problem, origin.theta, np.abs(corr[is_penalized]).max(initial=0)):
        return 0.0, origin
    if len(problem.constraints):
        return _last_moving_strength(problem, groups, origin, corr, lam * net.l1_ratio)
    return lam, origin


def _last_moving_strength(
    problem: Problem, groups: Groups, origin: Solution, corr: Floats, guess: float
) -> tuple[float, Solution]:
    """Dinkelbach's method: any move's gain over its norm is a lower bound.

    The solution at one bound gives the next, and they converge quadratically.
    """
    norm, lam, has_moved = groups.without_ridge().at(1.0), 0.8 * guess, False
    problem = replace(_with_same_slope(problem, origin.coef, corr), penalty=norm)
    found, exact = problem.start_at(origin.coef), exact_settings(problem)
    while lam > 1e-10 * guess:
        found = solve(problem, lam, found, exact)
        size = norm.value(found.coef)
        bound = float(corr @ (found.coef - origin.coef)) / size if size else 0.0
        if bound > lam * (1 + 1e-6):
            lam, has_moved = bound, True
        elif has_moved or size or found.stalled:
            top = lam * (1 + 1e-5) / groups.l1_ratio
            return top, origin._replace(multipliers=found.multipliers)
        else:
            lam *= min(lam / guess, 0.5)
    return 0.0, origin


def _with_same_slope(problem: Problem, coef: Floats, corr: Floats) -> Problem:
    """Least squares on orthogonal columns, whose gradient at `coef` is ``-corr``.

    Whether `coef` is optimal depends on the gradient alone, and this problem is the
    quickest to solve of all that have it.
    """
    norms = np.where(problem.design.norms > 0, problem.design.norms, 1)
    diagonal = sparse.diags_array(norms, format="csc")
    design = SparseDesign.view(diagonal, Rows.weighted(len(norms), None), False)
    return replace(
        problem, design=design, loss=SquaredLoss(norms * coef + corr / norms)
    )


def _is_rounding(problem: Problem, theta: Floats, correlation: float) -> bool:
    """Whether the largest correlation left at the path's origin is rounding error."""
    typical = problem.loss.null_value * problem.loss.typical_curvature
    square = float(theta @ theta)
    roundoff = (
        problem.precision * problem.design.least_norm * max(square, typical) ** 0.5
    )
    return (
        square <= (4 * problem.precision) ** 2 * typical or correlation <= 16 * roundoff
    )


def _least_norm_model(problem: Problem, penalty: ElasticNet) -> tuple[float, Solution]:
    """Raise the strength until the solution has the least norm that is feasible."""
    found = starting_point(problem)
    largest = np.abs(problem.design.correlate(found.theta)).max() or 1.0
    heaviest = penalty.weights.max() or 1.0
    lightest = penalty.weights.min(where=penalty.weights > 0, initial=heaviest)
    lam, exact = largest / heaviest, exact_settings(problem)
    while lam * lightest < largest / EPS:  # beyond which the loss has no say
        further = solve(problem, 30 * lam, found, exact)
        # That test is a linear programme, and would fail if the signs still change.
        is_still = np.array_equal(np.sign(further.coef), np.sign(found.coef))
        lam, found = 30 * lam, further
        if is_still and is_least_norm(penalty, problem.constraints, found.coef):
            break
    return lam, with_tame_dual(problem, found)
