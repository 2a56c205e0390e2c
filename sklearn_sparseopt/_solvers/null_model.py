"""The null model: the best fit in which only unpenalised coefficients move."""

from dataclasses import replace

import numpy as np

from .._problem.elastic_net import ElasticNet
from .._problem.feasibility import InfeasibleError
from .._problem.problem import Problem
from .._problem.solution import Segment, Solution
from .effort import Effort
from .method import Settings, Solve
from .routing import costs

_SPARE_EFFORT = 0.2  # as a share, for a null model that only tidies a certified fit
_TIE = 1e-11  # objectives that are so close, as a share, count as equal


def exact_settings(problem: Problem, share: float = 1.0) -> Settings:
    """For a run of solves, which together get a `share` of one strength's effort."""
    return Settings(tol=1e-13, effort=Effort(share * costs.most_effort(problem)))


def entry_costs(problem: Problem) -> ElasticNet:
    """An l1 penalty that has the problem's bounds, and leaves the same columns free."""
    net, groups = problem.entrywise, problem.groups
    box = net.box
    if groups:
        box = np.vstack([groups.radii[groups.labels], box[1:]])
    return ElasticNet(box, 1.0, net.is_bounded)


def null_model(problem: Problem, solve: Solve, share: float = 1.0) -> Solution:
    """The best fit with each penalised coefficient as near zero as its bounds allow.

    Soft rows keep the charges that they have at the problem's strength.
    """
    penalty, rows = entry_costs(problem), problem.constraints
    if rows.follows_strength:
        problem = replace(problem, constraints=rows.frozen_at(problem.penalty.lam))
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
    settings = exact_settings(problem, share)
    found = solve(problem, 0.0, problem.start_at(coef[index]), settings)
    coef[index] = found.coef
    return with_tame_dual(problem, found)._replace(coef=coef)


def with_tame_dual(problem: Problem, found: Solution) -> Solution:
    """With the solver's dual point; or the gradient, if that one proved nothing."""
    may_be_wild = found.stalled or problem.loss.is_curved
    is_wild = may_be_wild and not found.gap < found.objective
    theta = problem.start_at(found.coef).theta if is_wild else found.theta
    return Solution(found.coef, theta, found.multipliers)


def without_traces(
    problem: Problem, lam: float, segment: Segment, tol: float, solve: Solve
) -> Segment | None:
    """The null model in place of a segment's first fit, if it is certified and as good.

    At the top of a grid, the first column to enter ties with its penalty. A solver that
    stops within `tol` can then leave it a value like 1e-7, and so select it.
    """
    # Least squares leaves no traces, unless some coefficients are unpenalised, or a
    # group penalty is combined with constraints.
    is_mixed = problem.groups and len(problem.constraints)
    is_exact = not (len(problem.penalty.unpenalized) or is_mixed)
    if problem.loss.is_quadratic and is_exact:
        return None
    if not _may_hold_only_traces(problem := problem.at(lam), segment):
        return None
    try:
        null = null_model(problem, solve, _SPARE_EFFORT)
    except InfeasibleError:
        return None
    found = segment.solution(problem.design.n_features, 0)
    eta, level = problem.design.dot(null.coef), found.objective * (1 + _TIE)
    for theta in found.theta, null.theta:
        trial = problem.certify(null.coef, eta, theta, found.multipliers)
        if trial.proves(tol) and trial.objective <= level + trial.noise + found.noise:
            return Segment.of(trial._replace(n_iter=found.n_iter))
    return None


def _may_hold_only_traces(problem: Problem, segment: Segment) -> bool:
    """Whether the penalised coefficients bend the loss by far less than they cost.

    The ratio of the two is about the share by which the strength is below the top. A
    loss that is flat in places gains less from them, so it gets more room. A bend that
    is within the gap may be a trace whatever it costs.
    """
    if not problem.penalty.is_blockwise:
        return False
    net, (index, values) = entry_costs(problem), segment.entries(0)
    weights = net.weights[index]
    sizes = np.abs(values) * (weights > 0)
    cost = problem.penalty.lam * problem.entrywise.l1_ratio * (sizes @ weights)
    if not cost > 0:
        return False
    loss, reach = problem.loss, sizes @ problem.design.norms[index]
    if loss.is_piecewise_linear and cost <= 0.01 * segment.verdicts[0, 0]:
        return True  # on a piecewise linear loss, a whole edge ties with the null model
    share = 0.02 if loss.is_quadratic or loss.is_curved else 4
    return bool(
        reach**2 * loss.typical_curvature <= share * cost + 100 * segment.gaps[0]
    )
