"""Problems in memory whose paths start where those of some problems in chunks do.

Where a path starts depends only on the solution there, and on the loss's slope at it.
"""

from dataclasses import replace
from math import sqrt

import numpy as np

from ..._problem.groups import entrywise
from ..._problem.problem import Problem
from ..._problem.split.problem import SplitProblem
from ..._solvers.driver import Settings
from ..._solvers.origin import orthogonal_model, without_ridge
from ..._typing import Floats
from .driver import Passes, follow
from .members import feasible_start
from .quadratic import Factor, QuadraticModel
from .track import Track

# Times the largest correlation that a column could have. Soft rows may have to hold
# against the sum of many such, and a least norm must outweigh the loss.
_HUGE, _HUGE_UNDER_ROWS = 100, 1e6
_TOL = 1e-12
_MARGIN = 1 + 1e-9  # so that the first fit holds no trace of the first column to enter


def origin_problems(
    passes: Passes, tracks: list[Track], settings: Settings
) -> list[Problem]:
    """One for each track. If that takes passes, the track starts where they ended."""
    found = [_from_moments(track.problem) for track in tracks]
    tops = {k: _at_the_top(track) for k, track in enumerate(tracks) if found[k] is None}
    follow(passes, list(tops.values()), settings._replace(tol=_TOL, max_iter=100))
    for k, top in tops.items():
        assert top.start is not None and top.products is not None
        track = tracks[k]
        track.start, track.problem = (
            top.start,
            replace(track.problem, loss=top.losses[0]),
        )
        found[k] = _with_slope(track.problem, top.start, _MARGIN * top.products)
    return [problem for problem in found if problem is not None]


def _from_moments(problem: SplitProblem) -> Problem | None:
    """For least squares that starts from zero, or whose Gram matrix is known."""
    if problem.moments is None or not problem.like.is_quadratic:
        return None
    gram, products, squares = problem.moments.sums(
        problem.n_samples, problem.is_centred
    )
    zero = np.zeros(len(problem.norms))
    if problem.moments.has_gram:
        model = QuadraticModel(Factor(gram), zero, products, squares.sum() / 2)
        return Problem(model.design, model.loss, problem.penalty, problem.constraints)
    if len(problem.penalty.unpenalized) or feasible_start(problem, None).any():
        return None
    return _with_slope(problem, zero, products.ravel())


def _with_slope(problem: SplitProblem, coef: Floats, corr: Floats) -> Problem:
    model = orthogonal_model(problem.norms, coef, corr * (problem.norms > 0))
    return Problem(*model, problem.penalty, problem.constraints)


def _at_the_top(track: Track) -> Track:
    """At a strength so large that the solution no longer moves."""
    problem, lightest = track.problem, 1.0
    if problem.penalty.is_blockwise:
        problem = replace(problem, penalty=without_ridge(problem.penalty))
        weights = entrywise(problem.penalty).weights
        lightest = weights.min(where=weights > 0, initial=1.0)
    slope = sqrt(
        problem.n_samples * problem.like.null_value * problem.like.typical_curvature
    )
    factor = _HUGE_UNDER_ROWS if len(problem.constraints) else _HUGE
    lam = factor * (slope * problem.norms.max() or 1.0) / lightest
    return Track(problem, [lam], track.start)
