"""A point that meets the constraints and the bounds, or the news that none does."""

import numpy as np
from scipy import linalg, sparse

from .._typing import Floats, Indices
from .constraints import Constraints
from .elastic_net import ElasticNet
from .linear_programme import balancing_scales, minimize_linear

_SINGLE_PRECISION = 16 * float(np.finfo(np.float32).eps)
_MOST_PLAIN_ROWS = 50


class InfeasibleError(ValueError):
    """No point meets the constraints and the bounds."""


def feasible_point(constraints: Constraints, penalty: ElasticNet) -> Floats:
    """A sparse feasible point. It takes a linear programme only if none is plain."""
    origin = penalty.project(np.zeros(len(penalty.weights)))
    if constraints.hold_at(origin):
        return origin
    constraints = constraints.hard
    for method in (_row_by_row, _by_elimination):
        point = method(constraints, penalty, origin)
        if point is not None and constraints.hold_at(point):
            return point
    return _by_programme(constraints, penalty, origin)


def _row_by_row(
    constraints: Constraints, penalty: ElasticNet, origin: Floats
) -> Floats | None:
    """Meet each row in turn, which is enough if they share no columns."""
    if sparse.issparse(constraints.matrix) or len(constraints) > _MOST_PLAIN_ROWS:
        return None
    matrix, point = constraints.matrix, origin.copy()
    for i in range(len(matrix)):
        value = matrix[i] @ point
        need = min(max(value, constraints.lower[i]), constraints.upper[i]) - value
        index = matrix[i].nonzero()[0]
        entries = matrix[i, index] * np.sign(need)
        limits = np.where(entries > 0, penalty.upper[index], penalty.lower[index])
        for k in np.argsort(-np.abs(entries), kind="stable") if need else ():
            j, entry = index[k], matrix[i, index[k]]
            if abs(limits[k] - point[j]) >= abs(need / entry):
                point[j] += need / entry
                break
            need, point[j] = need - entry * (limits[k] - point[j]), limits[k]
    return penalty.project(point)


def _by_elimination(
    constraints: Constraints, penalty: ElasticNet, origin: Floats
) -> Floats | None:
    """Put every row on its nearest limit, by as many columns as there are rows."""
    count, size = constraints.matrix.shape
    if penalty.is_bounded or sparse.issparse(constraints.matrix) or count > size:
        return None
    _, triangle, order = linalg.qr(constraints.matrix, mode="raw", pivoting=True)
    if not abs(triangle[count - 1, count - 1]) > 1e-6 * abs(triangle[0, 0]):
        return None
    point, index = origin.copy(), order[:count]
    targets = np.clip(0, constraints.lower, constraints.upper)
    point[index] = np.linalg.solve(constraints.matrix[:, index], targets)
    return point


def _by_programme(
    constraints: Constraints, penalty: ElasticNet, origin: Floats
) -> Floats:
    """On more and more columns."""
    size, count = len(origin), 50 + 4 * len(constraints)
    while True:
        index = np.unique(np.linspace(0, size - 1, min(count, size)).astype(np.intp))
        point = _nearest_point(constraints, penalty, origin, index)
        if point is not None and constraints.hold_at(point):
            return point
        if count >= size:
            break
        count *= 16
    point = _nearest_point(constraints, penalty, origin, index, is_elastic=True)
    point = origin if point is None else point
    if not constraints.hold_at(point):
        raise InfeasibleError(explain_infeasibility(constraints, point))
    return point


def explain_infeasibility(constraints: Constraints, point: Floats) -> str:
    misses = np.abs(constraints.matrix @ point - constraints.activity(point)[0])
    sizes = abs(constraints.matrix) @ np.abs(point)
    remedy = "Look for rows or limits that contradict each other."
    if misses.max() <= _SINGLE_PRECISION * sizes.max():
        remedy = (
            "That is small enough to be float32 rounding: compute the constraints and "
            "bounds in float64, or widen their limits by that much."
        )
    return (
        "The constraints are infeasible: no coefficients meet all of `constraints`, "
        "`bounds` and `positive` together. The least violation, summed over the rows, "
        f"is {misses @ constraints.row_scales:.3g}. {remedy}"
    )


def _nearest_point(
    constraints: Constraints,
    penalty: ElasticNet,
    point: Floats,
    index: Indices,
    is_elastic: bool = False,
) -> Floats | None:
    """Move the columns `index` by as little as it takes, in l1 norm.

    If `is_elastic`, move them to where the rows are violated least instead.
    """
    # A miss far below the largest is within the first programme's tolerance.
    for _ in range(1 if is_elastic else 3):
        step = _step(constraints, penalty, point, index, is_elastic)
        if step is None:
            return None
        point = point.copy()
        point[index] += step
        if constraints.hold_at(point := penalty.project(point)):
            break
    return point


def _step(
    constraints: Constraints,
    penalty: ElasticNet,
    point: Floats,
    index: Indices,
    is_elastic: bool,
) -> Floats | None:
    block = sparse.csr_array(constraints.matrix[:, index])
    rows = balancing_scales(block)
    block = sparse.diags_array(rows) @ block
    columns = balancing_scales(block.T)
    block = block @ sparse.diags_array(columns)
    values = constraints.matrix @ point
    limits = (np.c_[constraints.lower, constraints.upper].T - values) * rows
    unit = np.maximum(limits[0], -limits[1]).max()  # the distance to cover
    room = np.array([penalty.upper - point, point - penalty.lower])[:, index] / columns
    costs, identity = columns, sparse.eye_array(len(rows))
    if is_elastic:
        block = sparse.hstack([block, identity])
        room = np.c_[room, np.full((2, len(rows)), np.inf)]
        costs = constraints.row_scales / rows
    costs = np.minimum(costs / costs.min(), 1e9)
    costs = np.pad(costs, (block.shape[1] - len(costs), 0))
    # The variables are the moves up, the moves down, and the rows' values.
    found = minimize_linear(
        np.r_[costs, costs, np.zeros(len(rows))],
        A_eq=sparse.hstack([block, -block, -identity]),
        b_eq=np.zeros(len(rows)),
        bounds=np.c_[np.r_[np.zeros(room.size), limits[0]], np.r_[*room, limits[1]]]
        / unit,
    )
    if found is None:
        return None
    up, down = found[: room.size].reshape(2, -1)[:, : len(index)]
    return unit * columns * (up - down)
