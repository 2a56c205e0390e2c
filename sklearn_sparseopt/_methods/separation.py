"""Whether unpenalised coefficients can lower a likelihood's loss without end.

The objective then converges, and is certified, but the coefficients mean nothing. Under
a vanishing penalty such a fit keeps moving, in a direction that never raises the loss.
"""

from dataclasses import replace

import numpy as np

from .._problem.elastic_net import ElasticNet
from .._problem.problem import Problem
from .._problem.solution import Solution
from .._solvers.driver import Settings, solve, starting_point
from .._solvers.effort import Effort
from .._solvers.routing import costs
from .._typing import Floats, Indices

# From one strength to the next, a separated sample's predictor moves by about 7.
_STRENGTHS, _LEAST_MOVE, _OVERSHOOT = (1e-6, 1e-9, 1e-12), 2.5, 20


def rules_out_separation(problem: Problem, found: Solution, unit: Floats) -> bool:
    """Whether a certified fit shows that there is none, at no further cost.

    A separating direction would take some sample's loss to zero, so that loss is within
    the gap. It is at least the sample's weight, ``unit**2``, times its curvature.
    """
    loss = problem.loss
    if not loss.is_curved:
        return False
    curvature = loss.curvature(problem.design.dot(found.coef), 0.0).diagonal
    assert curvature is not None
    least = (curvature.reshape(-1, len(unit)) * unit**2).min()
    return bool(least > 10 * found.gap + 1e-9 * found.objective + 1e-8)


def separating_variables(problem: Problem, free: Indices) -> Indices:
    """Those among `free` that would grow without bound."""
    problem = _recession(problem, free)
    design, effort = problem.design, Effort(costs.most_effort(problem) / 2)
    tol = 1e-13 if problem.elastic_net.l1_ratio else 1e-12
    settings = Settings(tol=tol, max_iter=100, effort=effort)
    unit = problem.loss.typical_curvature
    first = solve(problem, unit * _STRENGTHS[0], starting_point(problem), settings)
    second = solve(problem, unit * _STRENGTHS[1], first, settings)
    direction = second.coef - first.coef
    eta, move = design.dot(second.coef), design.dot(direction)
    near, far = problem.loss.value(eta), problem.loss.value(eta + _OVERSHOOT * move)
    if np.abs(move).max() < _LEAST_MOVE:
        return free[:0]
    if far > near + 16 * second.noise:
        # Where many columns share the work, the way bends, and a straight line leaves
        # it. What counts then is that the fit does not slow down.
        third = solve(problem, unit * _STRENGTHS[2], second, settings)
        further = design.dot(third.coef - second.coef)
        if np.abs(further).max() < np.abs(move).max() / 2:
            return free[:0]
    sizes = np.abs(direction) * design.norms
    return free[sizes > 1e-2 * sizes.max()]


def _recession(problem: Problem, free: Indices) -> Problem:
    """On the directions that no bound or constraint stops, with columns on a par.

    A likelihood's loss is bounded below, so any charge stops a direction in the end.
    The l1 norm keeps a direction sparse. But so slight a one would leave the faces of
    the interior-point method singular, and that method gets a ridge term instead.
    """
    if len(free) < problem.design.n_features:
        problem = problem.restrict(free)
    net, rows, design = problem.entrywise, problem.constraints, problem.design
    penalty = ElasticNet.build(
        len(free),
        weights=np.where(design.norms > 0, design.norms, 1) / design.n_samples**0.5,
        l1_ratio=0.0 if costs.barrier_cost(problem) < np.inf else 1.0,
        lower=_cone(net.lower),
        upper=_cone(net.upper),
    )
    if rows.has_soft_rows:
        rows = rows.enforcing(problem.charges > 0)
    rows = replace(rows, lower=_cone(rows.lower), upper=_cone(rows.upper))
    return Problem(design, problem.loss, penalty, rows)


def _cone(limits: Floats) -> Floats:
    return np.where(np.isfinite(limits), 0.0, limits)
