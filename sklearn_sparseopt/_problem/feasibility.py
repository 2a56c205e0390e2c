"""A point that meets the constraints and the bounds, or the news that none does."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from .._typing import Floats, Indices
from .constraints import Constraints
from .elastic_net import ElasticNet


class InfeasibleError(ValueError):
    """No point meets the constraints and the bounds."""


def feasible_point(constraints: Constraints, penalty: ElasticNet) -> Floats:
    """A sparse feasible point, by a linear programme on more and more columns."""
    size = len(penalty.weights)
    origin = penalty.project(np.zeros(size))
    if constraints.hold_at(origin):
        return origin
    count = 50 + 4 * len(constraints)
    while True:
        index = np.unique(np.linspace(0, size - 1, min(count, size)).astype(np.intp))
        point = _nearest_point(constraints, penalty, origin, index)
        if point is not None and constraints.hold_at(point):
            return point
        if count >= size:
            raise InfeasibleError(
                "The constraints are infeasible: no coefficients meet all of "
                "`constraints`, `bounds` and `positive` together. Look for rows or "
                "limits that contradict each other."
            )
        count *= 16


def _nearest_point(
    constraints: Constraints, penalty: ElasticNet, origin: Floats, index: Indices
) -> Floats | None:
    """Move the columns `index` from `origin` by as little as it takes, in l1 norm."""
    values = constraints.matrix @ origin
    lower, upper = constraints.lower - values, constraints.upper - values
    # HiGHS has absolute tolerances, so measure in units of the distance to cover.
    unit = np.maximum(lower, -upper).max()
    block = sparse.csc_array(constraints.matrix[:, index])
    up = penalty.upper[index] - origin[index]
    down = origin[index] - penalty.lower[index]
    n_moves = 2 * len(index)
    result = linprog(
        np.append(np.ones(n_moves), np.zeros(len(lower))),
        A_eq=sparse.hstack([block, -block, -sparse.eye_array(len(lower))]),
        b_eq=np.zeros(len(lower)),
        bounds=np.c_[np.append(np.zeros(n_moves), lower), np.r_[up, down, upper]]
        / unit,
        method="highs-ds",
        options={"primal_feasibility_tolerance": 1e-10},
    )
    if not result.success:
        return None
    point = origin.copy()
    point[index] += unit * (result.x[: len(index)] - result.x[len(index) : n_moves])
    return penalty.project(point)
