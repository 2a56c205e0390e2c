"""Where a path starts: the strength above which the solution stops moving."""

from dataclasses import replace

import numpy as np

from .._problem.alpha_max import is_least_norm, least_strength
from .._problem.elastic_net import ElasticNet
from .._problem.feasibility import InfeasibleError
from .._problem.groups import Groups, entrywise
from .._problem.losses import SquaredLoss
from .._problem.penalty import Penalty
from .._problem.problem import Problem
from .._problem.solution import Solution
from .._problem.sparse import SparseDesign
from .._typing import EPS, Floats
from .driver import solve, starting_point
from .null_model import entry_costs, exact_settings, null_model, with_tame_dual

_OVERWHELMING = 1e8  # times the usual strength; the loss then has next to no say


def path_origin(problem: Problem) -> tuple[float, Solution]:
    """The strength above which the solution stops moving, and that solution.

    A ridge term is left out, since with one the solution may never stop moving.
    """
    if problem.constraints.has_soft_rows:
        return _soft_origin(problem)
    if problem.groups:
        return _group_origin(problem, problem.groups)
    penalty = problem.separable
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
    if not len(problem.constraints):
        return lam, origin
    problem = replace(problem, penalty=without_ridge(groups))
    return _last_moving_strength(problem, origin, lam)


def _soft_origin(problem: Problem) -> tuple[float, Solution]:
    """With soft rows. Those whose charge follows the strength end up holding."""
    problem = replace(problem, penalty=without_ridge(problem.penalty))
    try:
        origin = null_model(problem.at(np.inf), solve)
        guess = _sufficient_strength(problem, origin)
    except InfeasibleError:
        guess, origin = _least_size_model(problem)
    if _is_rounding(problem, origin.theta, guess * _heaviest_weight(problem)):
        return 0.0, origin
    return _last_moving_strength(problem, origin, guess)


def without_ridge(penalty: Penalty) -> Penalty:
    """The part of the penalty that is a norm, at the strength that it has in it."""
    net = entrywise(penalty)
    if net.l1_ratio == 1:
        return penalty
    pure = ElasticNet(net.box * [[net.l1_ratio], [1], [1], [1]], 1.0, net.is_bounded)
    if not isinstance(penalty, Groups):
        return pure
    radii = penalty.radii * net.l1_ratio
    return Groups(pure, penalty.labels, radii, penalty.group_ratio)


def _size(problem: Problem, coef: Floats) -> float:
    """What the strength multiplies: the penalty, and the charges that follow it."""
    size, rows = problem.penalty.at(1.0).value(coef), problem.constraints
    return size + (0 if rows.charges is None else rows.misses(coef) @ rows.charges[1])


def _heaviest_weight(problem: Problem) -> float:
    rows, weights = problem.constraints, entry_costs(problem).weights
    return max(weights.max(), 0 if rows.charges is None else rows.charges[1].max())


def _sufficient_strength(problem: Problem, origin: Solution) -> float:
    """One at which the null model's own multipliers would prove it optimal."""
    rows, multipliers = problem.constraints, origin.multipliers
    assert rows.charges is not None
    corr = problem.design.correlate(origin.theta) - rows.correlate(multipliers)
    weights = np.append(entry_costs(problem).weights, rows.charges[1])
    sizes = np.abs(np.append(corr, multipliers))
    return float((sizes[weights > 0] / weights[weights > 0]).max(initial=0))


def _least_size_model(problem: Problem) -> tuple[float, Solution]:
    """Raise the strength until `_size` is as small as hard rows and bounds allow."""
    start, exact = starting_point(problem), exact_settings(problem)
    corr = np.abs(problem.design.correlate(start.theta)).max() or 1.0
    lam = corr / (_heaviest_weight(problem) or 1.0)
    found = solve(problem, _OVERWHELMING * lam, start, exact)
    least = _size(problem, found.coef)
    for factor in np.geomspace(1, _OVERWHELMING, 5):
        found = solve(problem, factor * lam, found, exact)
        if _size(problem, found.coef) <= least * (1 + 1e-9):
            break
    return factor * lam, with_tame_dual(problem, found)


def _last_moving_strength(
    problem: Problem, origin: Solution, guess: float
) -> tuple[float, Solution]:
    """Dinkelbach's method: any move's gain over its `_size` is a lower bound.

    The solution at one bound gives the next, and they converge quadratically. The
    penalty must have no ridge term.
    """
    corr, rows = problem.design.correlate(origin.theta), problem.constraints
    design, loss = orthogonal_model(problem.design.norms, origin.coef, corr)
    problem = replace(problem, design=design, loss=loss)
    found, exact = problem.start_at(origin.coef), exact_settings(problem)
    least, norms = _size(problem, origin.coef), problem.design.norms
    lam, has_moved, noise = 0.8 * guess, False, 1e-9 * np.abs(corr / norms).max()
    while lam > 1e-10 * guess:
        found = solve(problem, lam, found, exact)
        move = found.coef - origin.coef
        gain = corr @ move + rows.charged(origin.coef, 0) - rows.charged(found.coef, 0)
        size = _size(problem, found.coef) - least
        is_moving = size > 0 and np.abs(move * norms).max() > noise
        bound = float(gain / size) if is_moving else 0.0
        if bound > lam * (1 + 1e-6):
            lam, has_moved = bound, True
        elif has_moved or is_moving or found.stalled:
            return lam * (1 + 1e-5), origin._replace(multipliers=found.multipliers)
        else:
            lam *= min(lam / guess, 0.5)
    return 0.0, origin


def orthogonal_model(
    norms: Floats, coef: Floats, corr: Floats
) -> tuple[SparseDesign, SquaredLoss]:
    """Least squares on orthogonal columns, whose gradient at `coef` is ``-corr``.

    Whether `coef` is optimal depends on the gradient alone, and this problem is the
    quickest to solve of all that have it.
    """
    norms = np.where(norms > 0, norms, 1)
    return SparseDesign.diagonal(norms), SquaredLoss(norms * coef + corr / norms)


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
