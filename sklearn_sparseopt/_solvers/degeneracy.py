"""A way out of zero, where many rows that all meet there would make pivots cycle.

Moving the rows' limits a little removes the ties. It does not change which dual points
are feasible, so the moved problem either certifies zero or shows the support.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import lstsq

from .._problem.problem import Problem
from .._problem.solution import Solution
from .._typing import Floats
from .method import Settings, Solve
from .route import Route

_SHIFT = 1e-7  # of a typical coefficient; the gap at zero is about its square


def leave_zero(
    problem: Problem, lam: float, start: Solution, settings: Settings, solve: Solve
) -> Solution:
    """A better start; with its certificate, if the constrained part stays at zero."""
    design, rows, posed = problem.design, problem.constraints, problem.at(lam)

    def certified(coef: Floats, dual: Solution) -> Solution:
        return posed.certify(coef, design.dot(coef), dual.theta, dual.multipliers)

    if (given := certified(start.coef, start)).meets(settings.tol):
        return given
    point = _nearby_point(problem, start)
    shifts = rows.matrix @ point
    moved = replace(rows, lower=rows.lower + shifts, upper=rows.upper + shifts)
    solver = Route(
        replace(problem, constraints=moved), problem.start_at(point), settings, solve
    )
    found = next(solver.path([lam])).solution(design.n_features)
    is_held = np.logical_or(*moved.activity(found.coef)[1:])
    coef, free = found.coef.copy(), posed.penalty.face(found.coef).basis.support
    if len(free) and is_held.any():
        coef[free] -= lstsq(rows.restrict(free).dense()[is_held], shifts[is_held])[0]
    is_constrained = rows.column_norms > 0
    if np.abs(coef[is_constrained]).max() <= 100 * np.abs(point - start.coef).max():
        return certified(problem.penalty.project(coef * ~is_constrained), found)
    coef = problem.penalty.project(coef)
    return problem.start_at(coef) if problem.admits(coef) else given


def _nearby_point(problem: Problem, start: Solution) -> Floats:
    """In general position, on as many more columns as there are rows."""
    rng, rows = np.random.default_rng(0), problem.constraints
    index = rng.permutation(np.flatnonzero(rows.column_norms))[: len(rows)]
    unit = _SHIFT * np.linalg.norm(start.theta) / problem.loss.typical_curvature
    step = np.zeros(len(start.coef))
    step[index] = (
        unit / (problem.design.norms.max() or 1) * rng.uniform(1, 2, len(index))
    )
    up, down = (problem.penalty.project(start.coef + sign * step) for sign in (1, -1))
    return np.where(up != 0, up, down)
