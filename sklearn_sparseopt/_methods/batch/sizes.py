"""When many targets are solved together, and how many at a time."""

from math import inf

from ..._problem.problem import Problem
from ..._solvers.routing.costs import MANY_ROWS, ROUND_OVERHEAD

MOST_IN_BATCH_LASSO, MOST_IN_BATCH = 110, 400  # non-zeros; sweeps win on more


def batch_length(problem: Problem, n_targets: int, solver: str) -> int:
    """The targets that a thread takes at a time; zero if each is better alone."""
    design, size = problem.design, problem.design.n_features
    applies = problem.loss.least_squares_target is not None and solver == "auto"
    applies &= problem.separable is not None
    applies &= not problem.constraints.has_soft_rows
    fits = size <= 3000 and design.n_entries <= 2**23
    fits &= len(problem.constraints) <= 2 * MANY_ROWS
    saving = n_targets * (10 * ROUND_OVERHEAD + 2 * design.n_entries)
    if not (applies and fits and design.n_entries * size / 20 + 5 * size**2 < saving):
        return 0
    # A piece stays in the cache, and ends soon enough for Ctrl-C to be heard.
    each = design.n_entries + size * min(size, MOST_IN_BATCH) ** 2 / 10
    return int(
        max(1, min(2**17 / max(size, design.n_samples), 2e8 / each, n_targets / 4))
    )


def suits_batch_lasso(problem: Problem) -> bool:
    """That kernel takes one weight, one sign at most, and no row but a sum to one."""
    penalty, rows = problem.elastic_net, problem.constraints
    weight, lower, upper, _ = penalty.box[:, 0]
    if not problem.design.is_dense or (penalty.box != penalty.box[:, :1]).any():
        return False
    is_sum = len(rows) == 1 and (rows.dense() == 1).all()
    is_sum = is_sum and rows.lower[0] == rows.upper[0] == 1
    # It cannot move a correlation within its rounding, so it needs room in the dual.
    has_room = weight * penalty.lam > 0 or (is_sum and lower == 0)
    return (
        has_room and lower in (0, -inf) and upper == inf and (is_sum or not len(rows))
    )
