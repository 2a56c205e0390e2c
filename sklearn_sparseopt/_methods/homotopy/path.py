"""An exact path from start to end, cut back to the part that is proven."""

from bisect import bisect
from functools import partial

import numpy as np

from ..._problem.problem import Problem
from ..._solvers.driver import Settings, solve, starting_point
from ..._solvers.effort import Effort
from ..._solvers.routing.costs import factor_cost, most_effort
from .knots import Collector, Ending, Knots
from .tracer import DISTORTION, Tracer

_PERFECT = 1e-22  # of the squared terms: how near the path must come to a perfect fit
_PROOF_TOL = 1e-9  # for the solves that check the objective near the path's end
# The work allowed to one such solve, in dense factorisations of the data. From an
# optimal point it seldom takes one, whereas a solve that rounding defeats takes all
# that it is given. The end gets more, since it decides whether the fit warns.
_EFFORT_AT_END, _EFFORT_WITHIN = 30, 3


def exact_path(problem: Problem, end: float, max_knots: int) -> Knots:
    """The knots from where the solution starts to move down to `end`."""
    tracer, collector = Tracer(problem, end), Collector(problem)
    ending = Ending.COMPLETE
    while ending is Ending.COMPLETE and not (collector.count and tracer.lam == end):
        collector.add(tracer.advance(max_knots + 1))
        if collector.count > max_knots:
            ending = Ending.MAX_KNOTS
        elif tracer.is_stuck and not (collector.count and tracer.lam == end):
            ending = Ending.PRECISION
    if not collector.count:
        raise FloatingPointError(
            "The unpenalised columns of X are too nearly dependent for an exact path "
            "in double precision. Give them positive penalty_weights, or drop some."
        )
    return _proven_part(tracer, *collector.finish(max_knots, ending))


def least_residual_square(problem: Problem) -> float:
    """The residual sum of squares without a penalty, for a path that stopped short."""
    settings = Settings(tol=1e-10, effort=_factorizations(problem, _EFFORT_AT_END))
    return 2 * solve(problem, 0.0, starting_point(problem), settings).objective


def _effort_at(problem: Problem, knots: Knots, lam: float) -> Effort:
    if lam >= knots.lams[0]:  # without this proof there is no path at all
        return Effort(most_effort(problem))
    is_end = lam <= knots.lams[-1]
    return _factorizations(problem, _EFFORT_AT_END if is_end else _EFFORT_WITHIN)


def _factorizations(problem: Problem, count: int) -> Effort:
    return Effort(count * factor_cost(problem, problem.design.n_features, True))


def _proven_part(tracer: Tracer, knots: Knots, n_sharp: int) -> Knots:
    """The path as far as it is optimal. Its first `n_sharp` knots have small residuals.

    Beyond those, it takes a duality gap to tell.
    """
    problem, design = tracer.problem, tracer.problem.design
    # Constraints pass the rounding error of a long column on to the short ones.
    is_uneven = (
        len(problem.constraints) and design.norms.max() > 1e8 * design.least_norm
    )
    is_sharp = knots.ending is Ending.MAX_KNOTS or n_sharp == len(knots.lams)
    if is_sharp and not is_uneven:
        return knots
    tol = 10 * DISTORTION if tracer.is_compressed else _PROOF_TOL
    perfect = _PERFECT * tracer.largest_square
    fails = partial(_is_unproven, problem, knots, perfect, tol)
    if not fails(knots.lams[-1]):
        return knots
    n_sharp = 1 if is_uneven else n_sharp
    if is_uneven and fails(knots.lams[0]):
        raise FloatingPointError(
            "The columns of X differ too much in size for an exact path under "
            "constraints in double precision. Rescale them, or use ConstrainedLasso."
        )
    # Errors grow as lam falls. One piece can span many powers of ten, so try within it.
    top, blurred = knots.lams[n_sharp - 1], knots.lams[n_sharp - 1 :]
    lams = np.union1d(blurred, top / 2.0 ** np.arange(128))[::-1]
    lams = lams[lams > knots.lams[-1]]
    return knots.cut_at(problem, lams[bisect(lams, False, 1, key=fails) - 1])


def _is_unproven(
    problem: Problem, knots: Knots, perfect: float, tol: float, lam: float
) -> bool:
    """Whether a solve fails to prove that the path has the least objective at `lam`.

    Its residual cannot tell: one at rounding level may be harmless, in a column of
    large norm, or may hide a nearly dependent column.
    """
    start = problem.start_at(knots.coef_at(lam))
    objective = start.theta @ start.theta / 2 + problem.penalty.at(lam).value(
        start.coef
    )
    if lam == 0 and objective <= perfect / 100:  # so small that no solve is needed
        return False
    effort = _effort_at(problem, knots, lam)
    found = solve(problem, lam, start, Settings(tol=tol, max_iter=20, effort=effort))
    if found.is_perfect:
        return not objective <= perfect
    excess = objective - (found.objective - found.gap)
    return not (excess <= 1e-6 * objective + found.excused)
