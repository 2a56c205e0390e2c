"""A programme solved roughly by PIQP, a proximal interior-point method.

A term with a kink at ``v = 0`` becomes ``right * v + (right - left) * n``, for a new
variable with ``n >= 0`` and ``n >= -v``.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._linalg.memory import require_memory
from ..._problem.feasibility import InfeasibleError, explain_infeasibility
from ..._problem.worker import call_in_worker
from ..._typing import Floats, Indices, Mask, Matrix
from ..routing import choice
from .piqp_call import call_piqp
from .programme import NAME, REMEDY, Programme, scaled, widened

_FAR = 1e5  # a limit beyond this would spoil the start; the finish still heeds it


class Rough(NamedTuple):
    x: Floats
    multipliers: Floats  # of all terms
    is_solved: bool


def solve_with_rows_admitted(programme: Programme, tol: float) -> Rough:
    """Leave out inequalities until they are violated, where few of them can bind."""
    size, lower, upper = programme.size, programme.lower, programme.upper
    is_in = (lower == upper) | (programme.left < programme.right)
    is_in[:size] = True
    batch = choice.n_rows_admitted(size, int((~is_in).sum()))
    is_in |= batch >= (~is_in).sum()
    while True:
        found = _solve(programme, is_in, tol)
        values = programme.values(found.x)
        excess = np.where(is_in, -np.inf, np.maximum(lower - values, values - upper))
        if not (found.is_solved and excess.max() > tol):
            return found
        # Rows that nearly bind come too, since they are the next to be violated.
        is_in[np.argpartition(excess, -batch)[-batch:]] = True


def _solve(programme: Programme, is_in: Mask, tol: float) -> Rough:
    size, left, right = programme.size, programme.left, programme.right
    lower = np.where(programme.lower < -_FAR, -np.inf, programme.lower)
    upper = np.where(programme.upper > _FAR, np.inf, programme.upper)
    multipliers = np.where(upper > 0, right, left)
    kinks = np.flatnonzero((left < right) & (lower < 0) & (upper > 0))
    is_limited = is_in & (np.isfinite(lower) | np.isfinite(upper))
    is_limited[:size] = False
    equal = np.flatnonzero(is_limited & (lower == upper))
    limited = np.flatnonzero(is_limited & (lower < upper))
    weights, zeros = programme.weights, np.zeros(size)
    cost = multipliers[:size] + programme.columns @ multipliers[size:]
    cost -= programme.descent(zeros, programme.dual_point(zeros))
    n_helpers = programme.links.shape[0]
    free, above = np.full(n_helpers, np.inf), np.full(len(kinks), np.inf)
    hessian, equalities, inequalities = _matrices(
        programme, weights, equal, limited, kinks
    )
    arguments = [
        hessian,
        np.concatenate([cost, np.zeros(n_helpers), ((right - left) / weights)[kinks]]),
        equalities,
        np.append((upper * weights)[equal], np.zeros(n_helpers)),
        inequalities,
        np.append((lower * weights)[limited], np.zeros(len(kinks))),
        np.append((upper * weights)[limited], above),
        np.concatenate([lower[:size], -free, np.zeros(len(kinks))]),
        np.concatenate([upper[:size], free, above]),
    ]
    x, of_bounds, of_equal, of_others, is_solved = _call(programme, arguments, tol)
    multipliers[:size] += of_bounds[:size]
    multipliers[equal] += weights[equal] * of_equal[: len(equal)]
    multipliers[limited] += weights[limited] * of_others[: len(limited)]
    multipliers[kinks] += weights[kinks] * of_others[len(limited) :]
    return Rough(x[:size], multipliers, is_solved)


def require_feasible(programme: Programme) -> None:
    """Minimise the rows' total violation, and raise if that is clearly not zero."""
    problem, size = programme.problem, programme.size
    if not (count := len(problem.constraints)):
        return
    eye, costs = sparse.eye_array(count), problem.constraints.row_scales
    costs = costs * programme.scales[-count:]
    costs = np.clip(costs / costs.max(), 1e-6, 1)
    rows = sparse.hstack([programme.rows[-count:], eye, -eye])
    lower, upper = programme.lower[-count:], programme.upper[-count:]
    is_limited, width = np.isfinite(lower) | np.isfinite(upper), size + 2 * count
    arguments = [
        sparse.csr_array((width, width)),
        np.concatenate([np.zeros(size), costs, costs]),
        sparse.csr_array((0, width)),
        np.empty(0),
        sparse.csr_array(rows)[is_limited],
        lower[is_limited],
        upper[is_limited],
        np.append(programme.lower[:size], np.zeros(2 * count)),
        np.append(programme.upper[:size], np.full(2 * count, np.inf)),
    ]
    x, *_, is_solved = _call(programme, arguments, 1e-9)
    if is_solved and arguments[1] @ x > 1e-5 * max(1, np.abs(x[:size]).max()):
        point = problem.penalty.project(x[:size] * programme.factors)
        raise InfeasibleError(explain_infeasibility(problem.constraints, point))


def _matrices(
    programme: Programme,
    weights: Floats,
    equal: Indices,
    limited: Indices,
    kinks: Indices,
) -> tuple[Matrix, Matrix, Matrix]:
    size, n_before = programme.size, programme.hessian.shape[0]
    width = n_before + len(kinks)
    rows = scaled(programme.rows, weights[size:], np.ones(size))
    if len(kinks) and kinks[0] < size:
        rows, size = (
            sparse.vstack([sparse.eye_array(size, format="csr"), rows], "csr"),
            0,
        )
    equalities = widened(rows[equal - size], width)
    if programme.links.shape[0]:
        equalities = sparse.vstack([equalities, widened(programme.links, width)], "csr")
    inequalities = widened(rows[np.append(limited, kinks) - size], width)
    if len(kinks):
        starts = np.append(np.zeros(len(limited), np.intp), np.arange(len(kinks) + 1))
        parts = np.ones(len(kinks)), np.arange(n_before, width), starts
        inequalities += sparse.csr_array(parts, inequalities.shape)
    return widened(programme.hessian, width, len(kinks)), equalities, inequalities


def _call(programme: Programme, arguments: list[Any], tol: float) -> Any:
    height = arguments[2].shape[0] + arguments[4].shape[0]
    is_dense, is_long = choice.barrier_mode(
        programme.problem, len(arguments[1]), height
    )
    width = len(arguments[1])
    require_memory(is_dense * 3 * width * (width + height), NAME, REMEDY)
    for k in (0, 2, 4):
        matrix = arguments[k]
        arguments[k] = matrix.toarray("F") if is_dense else sparse.csc_matrix(matrix)
    run = partial(call_piqp, arguments, is_dense, tol)
    no_room = f"{NAME} has no room for its factor. {REMEDY}"
    return call_in_worker(run, no_room) if is_long else run()
