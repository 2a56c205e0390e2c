"""Which method solves a problem, and when it gives way to the next."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from ..._problem.design import Design
from ..._problem.problem import Problem
from ..._typing import Floats, Matrix
from ..method import Settings
from . import costs

WIDEST_GRAM = 6000  # variables; with its factor, their Gram matrix takes 600 MB
LARGEST_GROUP = 1000  # columns, whose eigenvectors take a third of a second
_MOST_TAKEN_WHOLE, _CHEAP_GRAM = 128, 1.8e6  # columns, and multiplications

# Many rows
_FEWEST_CYCLING_ROWS = 8  # twenty dense ones have cost minutes, and ten nothing
_MOST_DISJOINT_PIVOTS = 250  # rows; sweeps pay nothing for their number
_MOST_DENSE_ROWS = 2000  # beyond these, the other methods would take many minutes
_PATH_ADVANTAGE = 3  # pivots carry over between strengths, and a barrier's steps do not
_ENVELOPES = 5  # that the quantile loss takes, in multiples of the first one's work
_TALL = 10  # samples for each column
_HOLLOW = 0.1  # the share of non-zeros below which a dense array is stored sparsely

# Compression. Each strength of a path repays a few columns of the Gram matrix. So do
# a single fit's passes and copies, and a copy reads all of an array stored by rows.
_COLUMNS_FOR_A_STRENGTH, _THIN_BY_COLUMNS, _THIN_BY_ROWS = 4, 24, 64
_THIN_UNDER_ROWS = 128
_FAR_DOWN = 2e-3  # of its first strength; a path that ends lower uses most columns
_FEWEST_COMPRESSED_ROWS, _FEWEST_COMPRESSED_ENTRIES = 500, 80_000

# The samples' space
_MOST_RIDGE_PIVOTS = 200  # coefficients, up to which a ridge model is quick as it is
_RIDGE_PASSES = 1000  # that sweeps would take, in multiplications of a Gram matrix

# Entries of the design up to which steps past `tol` are not felt. With groups or a
# ridge term there is no vertex to reach, and they only add digits.
_CHEAP_WITH_VERTICES, _CHEAP_WITHOUT, _SPARE_ENVELOPES = 200_000, 8000, 4
_MOST_FACTORED_ENTRIES, _MOST_FACTOR_WORK = 5e7, 2e10  # 400 MB, and about a second

# The engine by its inner solver: pivots, sweeps, or whichever is the quicker.
ENGINE = "active_set", "cd", "engine"


class Step(NamedTuple):
    solver: str
    budget: float = inf  # the work allowed for one strength
    is_last: bool = False  # whether to go on even where memory makes it slow


def methods(
    problem: Problem, solver: str, is_path: bool, is_penalized: bool = True
) -> list[Step]:
    """The engine comes first as a rule. The Newton solver takes anything."""
    newton = Step("newton" if problem.loss.has_prox else "models")
    if problem.loss.is_piecewise_linear:
        newton = Step("envelopes")
    if reason := _objection(problem, solver):
        raise ValueError(
            f"solver={solver!r} does not apply to this model: {reason}. "
            "Use solver='auto'."
        )
    if solver in ENGINE:
        return [Step(solver, is_last=True)]
    if solver == "newton":
        return [newton, Step("models")] if problem.loss.is_curved else [newton]
    if problem.design.matrix_design is None:
        return [newton]
    can_sweep = _objection_to_sweeps(problem) is None
    is_rounded = problem.loss.has_envelope and not problem.loss.is_piecewise_linear
    last = [Step("envelopes"), newton] if is_rounded else [newton]
    if not problem.penalty.has_atoms:
        return [Step("cd"), *last] if can_sweep else [newton]
    pivots = Step("active_set")
    engine = Step("engine") if can_sweep else pivots
    if (cost := costs.barrier_cost(problem)) == inf:
        return [engine, *last]
    cost *= _PATH_ADVANTAGE if is_path else 1
    barrier = Step("interior_point")
    if not costs.has_many_rows(problem):  # so it is the design that has a band
        # The engine would solve for all unpenalised columns at once, and densely.
        n_free = len(problem.penalty.unpenalized)
        n_free = n_free if is_penalized else problem.design.n_features
        first = [engine._replace(budget=cost)] if n_free**3 / 40 < cost else []
        return [*first, barrier, engine, *last]
    if problem.loss.is_piecewise_linear:  # each envelope takes the route below
        is_cheap = cost < _ENVELOPES * (
            costs.pivot_cost(problem) + costs.python_cost(50)
        )
        return [barrier, *last] if is_cheap else last
    steps = []
    can_pivot = costs.pivot_cost(problem) < cost
    has_few_rows = len(problem.constraints) <= _MOST_DISJOINT_PIVOTS
    can_sweep &= not (can_pivot and has_few_rows)
    if can_sweep and problem.constraints.are_disjoint:
        steps.append(Step("cd", 2 * cost))
    elif can_sweep and not can_pivot and is_penalized and _is_tall_and_soft(problem):
        steps.append(Step("cd", cost / 2))
    if can_pivot:
        steps.append(Step("active_set", 2 * cost))
    steps += [barrier, *last[:-1]]
    if not problem.loss.has_prox:  # each model then takes this route
        is_small = problem.design.n_features <= _MOST_DENSE_ROWS
        return [*steps, newton] if is_small else steps
    if len(problem.constraints) <= _MOST_DENSE_ROWS:
        steps += [pivots, newton]
    return steps


def _is_tall_and_soft(problem: Problem) -> bool:
    """Many samples pin the coefficients, so that sweeps soon settle the multipliers.

    But each check takes a Newton step on the unpenalised columns, and all their rows.
    """
    design = problem.design
    if len(problem.penalty.unpenalized) > costs.MANY_ROWS:
        return False
    is_tall = design.n_samples >= _TALL * design.n_features
    return is_tall and problem.constraints.has_soft_rows


def may_be_chain(problem: Problem, solver: str) -> bool:
    """Whether to look for a chain among the rows. A few are as quick to pivot on."""
    rows = problem.constraints
    return len(rows) >= costs.MANY_ROWS and solver == "auto" and not rows.are_equalities


def starts_degenerate(problem: Problem, coef: Floats, solver: str) -> bool:
    """Whether pivots would start where many rows that share columns all meet."""
    rows = problem.constraints
    if len(rows) < _FEWEST_CYCLING_ROWS or rows.has_soft_rows:
        return False
    if coef[rows.column_norms > 0].any() or not rows.hold_at(coef):
        return False
    tight = np.flatnonzero((rows.lower == 0) | (rows.upper == 0))
    is_crowded = rows.by_rows[tight].nnz > _FEWEST_CYCLING_ROWS * len(coef) / 2
    return is_crowded and methods(problem, solver, False)[0].solver in (
        "active_set",
        "engine",
    )


def is_worth_weighing_rows(problem: Problem) -> bool:
    """That takes a factorisation, and matters only along narrow runs."""
    rows = problem.constraints
    return len(rows) <= 1000 or problem.fill.work <= 1e3 * sum(rows.matrix.shape)


def is_better_sparse(X: Matrix, n_rows: int) -> bool:
    """Whether a dense array, such as an identity, hides a band that factors cheaply."""
    if not isinstance(X, np.ndarray) or X.shape[1] < costs.LONG_BAND:
        return False
    # One row, or else a few, tells most arrays apart and spares them a pass.
    if 2 * np.count_nonzero(X[len(X) // 2]) > X.shape[1]:
        return False
    is_stored = X[:: len(X) // 4 + 1] != 0
    if np.count_nonzero(is_stored) >= _HOLLOW * is_stored.size:
        return False
    n_neighbours = np.count_nonzero(is_stored[:, 1:] & is_stored[:, :-1])
    if n_rows < 4 * costs.MANY_ROWS and 2 * n_neighbours <= is_stored.sum():
        return False
    return int(np.count_nonzero(X)) < _HOLLOW * X.size


def factors_densely(problem: Problem) -> bool:
    """Whether that makes a barrier step quicker than sparse factors would."""
    return costs.dense_step_cost(problem) < costs.sparse_step_cost(problem)


def n_rows_admitted(size: int, n_rows: int) -> int:
    """At most `size` rows can bind, so a much larger set is taken in by parts."""
    return 2 * size + 20 if n_rows > 8 * size + 200 else n_rows


def _objection(problem: Problem, solver: str) -> str | None:
    if solver == "active_set":
        if not problem.penalty.has_atoms:
            return "it needs a penalty that is a weighted l1 norm"
        return None if problem.loss.is_smooth else "it needs a smooth loss"
    if solver != "cd":
        return None
    reason = _objection_to_sweeps(problem)
    return reason or (None if problem.loss.is_smooth else "it needs a smooth loss")


def _objection_to_sweeps(problem: Problem) -> str | None:
    groups = problem.groups
    if not problem.penalty.is_blockwise:
        return "it needs a penalty that treats each coefficient or group alone"
    if groups and groups.largest > LARGEST_GROUP * problem.design.n_outputs:
        return f"it takes groups of up to {LARGEST_GROUP} columns"
    return None


def takes_all_columns(design: Design) -> bool:
    """Whether the whole Gram matrix costs less than a few rounds of pricing would."""
    size = design.n_features
    return size <= _MOST_TAKEN_WHOLE and design.n_entries * size <= _CHEAP_GRAM


def is_tall_and_dense(design: Design) -> bool:
    """Whether its Gram matrix is so much smaller that compression can pay."""
    least = max(3 * design.n_features, _FEWEST_COMPRESSED_ROWS)
    return design.is_dense and design.n_samples >= least


def is_worth_compressing(
    problem: Problem, lams: Sequence[float], settings: Settings
) -> bool:
    """Whether one Gram matrix costs less than meeting the samples in each round."""
    design, n_tasks = problem.design.matrix_design, problem.design.n_outputs
    if design is None or problem.loss.least_squares_target is None:
        return False
    if not is_tall_and_dense(design):
        return False
    size = design.n_features
    # Even orthogonal columns would leave an error of this size.
    is_accurate = 100 * size * problem.precision < settings.tol
    has_intercept = problem.design.n_features > n_tasks * size
    if has_intercept or not is_accurate or (len(lams) == 1 and settings.needs_theta):
        return False
    # A path that ends on most columns would form their Gram matrix in any case.
    ends_on_most = lams[-1] < _FAR_DOWN * lams[0] or problem.groups
    most = (len(lams) - 2) * _COLUMNS_FOR_A_STRENGTH * (5 if ends_on_most else 1)
    if design.n_entries >= _FEWEST_COMPRESSED_ENTRIES:
        is_by_rows = design.kernel.stray_cost > 1
        most = max(most, _THIN_BY_ROWS if is_by_rows else _THIN_BY_COLUMNS)
    if costs.has_many_rows(problem):  # they tend to tie all columns together
        most = max(most, _THIN_UNDER_ROWS)
    return size <= most


def suits_sample_space(problem: Problem, lams: Sequence[float], solver: str) -> bool:
    """Whether a ridge model is wide, and its rows' Gram matrix costs a few sweeps."""
    design, net = problem.design, problem.separable
    if net is None or net.l1_ratio or net.is_bounded or len(problem.constraints):
        return False
    if solver != "auto" or not lams[-1] or design.n_outputs > 1:
        return False
    size, n = design.n_features, design.n_samples
    is_wide = size - len(net.unpenalized) >= max(2 * n, _MOST_RIDGE_PIVOTS)
    is_cheap = n * n * size < _RIDGE_PASSES * design.n_entries * len(lams) ** 0.5
    return is_wide and is_cheap and n + len(net.unpenalized) <= WIDEST_GRAM / 2


def n_spare_envelopes(problem: Problem) -> int:
    """Past `tol`, a few steps reach the exact vertex. They are dear on large data."""
    most = _CHEAP_WITHOUT if problem.penalty.has_curvature else _CHEAP_WITH_VERTICES
    return _SPARE_ENVELOPES if problem.design.n_entries <= most else 0


def can_factorize(height: int, width: int) -> bool:
    """If not, the Newton solver takes conjugate gradients."""
    size = height * width
    return (
        size <= _MOST_FACTORED_ENTRIES
        and size * min(height, width) <= _MOST_FACTOR_WORK
    )
