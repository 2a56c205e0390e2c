"""Every choice of a method, a size or a limit in a convex fit, with its reason.

Costs are counted and not timed, so that no result depends on the machine's load. Their
unit is the time to read one entry in a pass over a dense matrix. None of these choices
affects the optimum.
"""

from enum import Enum, auto
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from .._problem.design import Design
from .._problem.problem import Problem
from .._typing import Floats, Matrix

PATIENCE = 3  # rounds without progress before a method has stalled
SLOW_PATIENCE = 10  # if only the objective creeps down
ROUGH_TOL = 1e-3  # is enough while many columns are still to enter
MOST_IN_BATCH_LASSO, MOST_IN_BATCH = 110, 400  # non-zeros; sweeps win on more
ROUGH_SWEEPS = 20  # more would fit groups that newcomers are about to displace
LOOSEST_RADIAL_TOL = 1e-6  # such a gap leaves coefficients its square root out
NEARLY_IN = 0.93  # of a strength; a group that is heading for this much is admitted
LARGEST_GROUP = 1000  # columns, whose eigenvectors take a third of a second
MOST_REWEIGHTED_STEPS = 150  # on one working set; more mean correlated columns
MOST_SWEEPS = 3000  # of coordinate descent on one working set

_WIDEST_GRAM = 6000  # with its factor it takes 600 MB
_FEWEST_NEWCOMERS = 20
_MANY_ROWS = 50  # of constraints; below this a dense tableau is always quick
_FEWEST_CYCLING_ROWS = 8  # twenty dense ones have cost minutes, and ten nothing
_MOST_DENSE_ROWS = 2000  # beyond these, the other methods would take many minutes
_BARRIER_STEPS, _BARRIER_OVERHEAD = 14, 7e6
_ROUND_OVERHEAD = 60_000  # the Python of one round
_TINY = 8000  # entries of the design and the constraints
_MOST_EFFORT = 3e8
_WINDOW_SPAN = 2.0  # over a wider range of strengths, too much of the support is new
_WINDOW_ENTRIES = 2**20  # of the dual points, unless the design dwarfs them


# Methods


class Limit(Enum):
    """When a method gives way to the next."""

    COST = auto()  # once that is likely to be the cheaper
    MEMORY = auto()
    NONE = auto()


class Step(NamedTuple):
    solver: str
    limit: Limit = Limit.NONE
    budget: float = inf  # the work allowed for one strength


def methods(problem: Problem, solver: str, is_path: bool) -> list[Step]:
    """The exact active set comes first as a rule. The Newton solver takes anything."""
    can_pivot = problem.penalty.has_atoms and problem.design.matrix_design is not None
    newton = "newton" if problem.loss.has_prox else "models"
    newton = "envelopes" if problem.loss.has_envelope else newton
    if solver != "auto":
        if reason := _objection(problem, solver):
            raise ValueError(
                f"solver={solver!r} does not apply to this model: {reason}. "
                "Use solver='auto'."
            )
        if solver != "newton":
            return [Step(solver)]
        return [Step(newton)] + [Step("models")] * problem.loss.is_curved
    if problem.loss.has_envelope:
        return [Step(newton)]
    if problem.penalty.groups and not _objection(problem, "cd"):
        return [Step("cd", Limit.COST), Step("newton")]
    if (
        problem.penalty.groups
        and problem.loss.is_curved
        and not len(problem.constraints)
    ):
        return [Step("models"), Step(newton)]  # each model takes block descent
    steps = [Step("active_set", Limit.MEMORY)] * can_pivot + [Step(newton)]
    if can_pivot and (cost := _barrier_cost(problem)) < inf:
        # Pivots carry over from one strength to the next, and a barrier's steps do not.
        cost *= 3 if is_path else 1
        first = [Step("active_set", Limit.MEMORY, 2 * cost)] * int(
            _pivot_cost(problem) < cost
        )
        last = steps * (len(problem.constraints) <= _MOST_DENSE_ROWS)
        if not problem.loss.has_prox:  # each model then takes the barrier method
            return [*first, Step("models")]
        return [*first, Step("interior_point"), *last]
    if can_pivot and _suits_reweighting(problem):
        return [Step("active_set", Limit.COST), Step("reweighted", Limit.COST), *steps]
    if not can_pivot or _objection(problem, "cd"):
        return steps
    # Sweeps win on a large support, unless its columns turn out to be correlated.
    return [Step("active_set", Limit.COST), Step("cd", Limit.COST), *steps]


def most_effort(problem: Problem) -> float:
    """Under a second's work on a tiny problem. It soon outgrows the methods' limits.

    If the columns are of like length, slow progress tends to end well, and gets more.
    """
    design, loss, rows = problem.design, problem.loss, problem.constraints
    size = (design.n_samples + len(rows)) * design.n_features
    is_plain = loss.is_quadratic and problem.penalty.has_atoms and not len(rows)
    if size > 10 * _TINY or is_plain:  # which spares a pass for the lengths
        is_even = size > _TINY
    else:
        is_even = design.norms.max() < 300 * design.least_norm
    return _MOST_EFFORT * (4 if is_even else 1) * max(1, size / _TINY) ** 2


def python_cost(n_rounds: float) -> float:
    return n_rounds * _ROUND_OVERHEAD


def factor_cost(problem: Problem, width: int, is_polish: bool) -> float:
    """Of a Newton system on so many directions. A polish often takes an SVD."""
    height = problem.design.n_samples + len(problem.constraints)
    if not is_polish:
        return python_cost(2) + height * width * min(height, width) / 10
    net = problem.penalty.separable
    height += width * bool(problem.penalty.groups or (net and net.ridge))
    n_rounds = 16 if problem.design.n_outputs == 1 else 32
    return python_cost(n_rounds) + height * width * min(height, width) / 2


def prox_cost(problem: Problem, n_sums: int) -> float:
    """Of the Newton solver's two proximal steps. Classes and groups take iterations."""
    n_rounds = 1.5 + n_sums / 2 + 2 * bool(problem.penalty.groups)
    return python_cost(
        n_rounds + problem.loss.is_curved * problem.design.n_outputs * 1.5
    )


def _suits_reweighting(problem: Problem) -> bool:
    design, loss, net = problem.design, problem.loss, problem.penalty.separable
    if (
        design.is_dense
        or net is None
        or len(problem.constraints)
        or design.n_outputs > 1
    ):
        return False
    assert design.matrix_design is not None
    has_free_column = (net.unpenalized < design.matrix_design.n_features).any()
    return (loss.is_curved or loss.ignores_shifts) and not has_free_column


def _barrier_cost(problem: Problem) -> float:
    """Of the interior-point method; infinite for problems that it is not meant for."""
    design, penalty = problem.design, problem.penalty
    n_rows = len(problem.constraints) + penalty.n_coupling_rows * (not design.is_dense)
    if n_rows < _MANY_ROWS or not penalty.has_terms or design.n_outputs > 1:
        return inf
    size = design.n_features
    height = min(n_rows, 4 * size) + size
    step = min(
        _sparse_step_cost(problem, size, height), _dense_step_cost(2 * size, height)
    )
    cost = (
        _BARRIER_OVERHEAD
        + _BARRIER_STEPS * step
        + design.n_entries * (size / 40 if design.is_dense else 20)
    )
    return cost if problem.loss.is_quadratic else 5 * cost


def _sparse_step_cost(problem: Problem, width: int, height: int) -> float:
    return problem.fill.work + 20 * problem.fill.n_entries + 150 * (width + height)


def _dense_step_cost(width: int, height: int) -> float:
    return width**2 * (width / 3 + height + 100) / 10


def _pivot_cost(problem: Problem) -> float:
    """If each row takes a pivot, and a narrow design has a large support."""
    design, m = problem.design, len(problem.constraints)
    most = min(design.n_features, design.n_samples)
    is_narrow = problem.fill.work < most**3 / 1000
    return (
        4 * m * m * (m + min(design.n_features, most + m)) + is_narrow * (most / 4) ** 3
    )


def may_be_chain(problem: Problem, solver: str) -> bool:
    """Whether to look for an order among the rows. A few are as quick to pivot on."""
    is_long = len(problem.constraints) >= _MANY_ROWS
    return is_long and solver == "auto" and problem.loss.is_quadratic


def starts_degenerate(problem: Problem, coef: Floats, solver: str) -> bool:
    """Whether pivots would start where many rows that share columns all meet."""
    rows = problem.constraints
    if len(rows) < _FEWEST_CYCLING_ROWS:
        return False
    if coef[rows.column_norms > 0].any() or not rows.hold_at(coef):
        return False
    tight = np.flatnonzero((rows.lower == 0) | (rows.upper == 0))
    is_crowded = rows.by_rows[tight].nnz > _FEWEST_CYCLING_ROWS * len(coef) / 2
    return is_crowded and methods(problem, solver, False)[0].solver == "active_set"


def is_worth_weighing_rows(problem: Problem) -> bool:
    """That takes a factorisation, and matters only along narrow runs."""
    rows = problem.constraints
    return len(rows) <= 1000 or problem.fill.work <= 1e3 * sum(rows.matrix.shape)


def is_better_sparse(X: Matrix, n_rows: int) -> bool:
    """Whether a dense array, such as an identity, hides a band that factors cheaply."""
    if n_rows < 4 * _MANY_ROWS or not isinstance(X, np.ndarray):
        return False
    return 20 * int(np.count_nonzero(X)) < X.size


def barrier_mode(problem: Problem, width: int, height: int) -> tuple[bool, bool]:
    """Whether to factor densely, and whether the solve may take over a second."""
    costs = _dense_step_cost(width, height), _sparse_step_cost(problem, width, height)
    return costs[0] < costs[1], _BARRIER_STEPS * min(costs) > 2e9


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
    groups = problem.penalty.groups
    if not (groups or problem.penalty.separable):
        return "it needs a penalty that treats each coefficient or group alone"
    if groups and groups.largest > LARGEST_GROUP * problem.design.n_outputs:
        return f"it takes groups of up to {LARGEST_GROUP} columns"
    if len(problem.constraints):
        return "it cannot keep linear constraints"
    return None if problem.loss.is_quadratic else "it needs the squared loss"


def has_outgrown(
    limit: Limit,
    n_used: int,
    n_rows: int,
    member_cost: float,
    has_ridge: bool,
    keeps_gram: bool,
) -> bool:
    """Whether a support is too large to pivot on."""
    if limit is Limit.NONE or n_used + n_rows > _WIDEST_GRAM:
        return limit is not Limit.NONE
    if limit is Limit.MEMORY or n_used <= (600 if member_cost > 400 else 350):
        return False
    # A quadratic path pays for its Gram matrix once, but a ridge term for each factor.
    pivots = n_used * (8 + has_ridge * n_used / 40)
    return not keeps_gram or pivots > 40 * member_cost


def sweep_budget(limit: Limit, design: Design, n_used: int) -> float:
    """The sweeps over a working set that cost what the active set would."""
    width = design.n_features
    if limit is Limit.NONE or width > _WIDEST_GRAM:
        return MOST_SWEEPS
    newcomers = max(width - n_used, width / 10) / 2
    # BLAS forms the Gram matrix 20 times as fast as a sweep would.
    exact = design.n_entries * width / 40
    exact += newcomers * width * min(width, design.n_samples) / 2
    return min(max(exact / (2 * design.n_entries + 20 * width), 30), MOST_SWEEPS)


def is_worth_compressing(problem: Problem, n_strengths: int, tol: float) -> bool:
    """Whether one Gram matrix costs less than meeting the samples at each strength."""
    design = problem.design
    size, n = design.n_features, design.n_samples
    if problem.loss.least_squares_target is None or not design.is_dense:
        return False
    # Even orthogonal columns would leave an error of this size.
    is_accurate = 100 * size * problem.precision < tol
    return is_accurate and n >= max(4 * size, 500) and size <= 4 * (n_strengths - 2)


def n_spare_envelopes(design: Design) -> int:
    """Past `tol`, a few steps reach the exact vertex. They are dear on large data."""
    return 4 if design.n_entries <= 200_000 else 0


def can_factorize(height: int, width: int) -> bool:
    """Beyond a second's work or 400 MB, the Newton solver takes conjugate gradients."""
    return height * width <= 5e7 and height * width * min(height, width) <= 2e10


# Many targets


def batch_length(problem: Problem, n_targets: int, solver: str) -> int:
    """The targets that a thread takes at a time; zero if each is better alone."""
    design, size = problem.design, problem.design.n_features
    applies = problem.loss.least_squares_target is not None and solver == "auto"
    applies &= problem.penalty.separable is not None
    fits = size <= 3000 and design.n_entries <= 2**23
    fits &= len(problem.constraints) <= 2 * _MANY_ROWS
    saving = n_targets * (10 * _ROUND_OVERHEAD + 2 * design.n_entries)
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
    # Its certificate makes no allowance for rounding, so it needs room in the dual.
    has_room = weight * penalty.lam > 0 or (is_sum and lower == 0)
    return (
        has_room and lower in (0, -inf) and upper == inf and (is_sum or not len(rows))
    )


# Windows of strengths


def longest_window(design: Design, lanes: int) -> int:
    """As many strengths as one pass serves at little extra cost, and memory allows."""
    room = max(_WINDOW_ENTRIES, design.n_entries // 16) // design.n_samples
    # With few samples, the products would take more memory and time than the columns.
    return max(1, min(lanes, room, design.n_samples // 6))


def window(pending: Floats, length: int) -> Floats:
    lams = pending[:length]
    return lams[: max(1, int((lams * _WINDOW_SPAN > lams[0]).sum()))]


def next_length(length: int, wasted: float, pass_cost: float) -> int:
    """A longer window saves passes, but more of it is solved twice."""
    return length + 2 if wasted <= pass_cost else max(1, 2 * length // 3)


# Pricing and admission, where the working set keeps its factor


def takes_all(design: Design) -> bool:
    """Whether the whole Gram matrix costs less than a few rounds would."""
    size = design.n_features
    return size <= 128 and design.n_entries * size <= 30 * _ROUND_OVERHEAD


def curvature_drift(design: Design) -> float:
    """The error to allow in the Hessian. A large one costs dozens of steps to renew."""
    return 0.0 if takes_all(design) else 0.2


def batch_size(
    size: int,
    column_cost: float,
    stray_cost: int,
    solve: float,
    members: float,
    count: int,
) -> float:
    """The columns to read between solves, after `count` newcomers.

    Shorter batches need fewer passes but more solves. The sum is least near the
    geometric mean of the costs of a pass and of a round.
    """
    members = max(members, _FEWEST_NEWCOMERS * column_cost)
    # BLAS forms a newcomer's products about nine times as fast as a pass would.
    admission = max(count, _FEWEST_NEWCOMERS) * (
        members / 9 + 3 * column_cost * stray_cost
    )
    round_cost = _ROUND_OVERHEAD + solve + admission
    return min(1 + 0.7 * sqrt(size * round_cost / column_cost), size)


def n_watched(batch: float, stray_cost: int) -> int:
    """A tenth of a batch goes to the columns that did best in the last one."""
    return int(0.1 * batch / stray_cost)


def n_admitted(batch: float, n_used: int, n_violators: int) -> int:
    """The worst violators, and a few behind them."""
    count = max(_FEWEST_NEWCOMERS, int(0.7 * sqrt(batch)), n_used // 4)
    return min(count, n_violators + 4)


def n_upcoming(size: int, n_used: int, is_quadratic: bool) -> int:
    """Idle members for a new window.

    Their Gram matrix costs a fraction of a pass, unless it must be renewed often.
    """
    count = max(1.6 * sqrt(size), n_used / 2)
    return max(int(count if is_quadratic else count / 4), min(32, 1 + size // 4))


def takes_the_rest(problem: Problem, n_used: int) -> bool:
    """Whether a path is on its way to all columns, and had better admit them at once.

    Otherwise each column's products are formed again whenever it loses its slot.
    """
    design = problem.design
    most = min(3 * n_used, design.n_samples, _WIDEST_GRAM)
    return design.n_features <= most and design.is_dense and problem.loss.is_quadratic


def is_changing(n_used: int, n_violators: int) -> bool:
    return 10 * n_violators > n_used + 10


def next_strength(
    lam: float, level: float, crowd: int, n_samples: int, share_priced: float
) -> float:
    """The strength to solve at on the way down from `level` to `lam`.

    With few samples, a small strength fits the residual away with whichever columns
    came first, and each then takes pivots to dislodge. If solves cost about as much as
    a pass, it pays to lower the strength by degrees.
    """
    if crowd < 0.15 * n_samples or share_priced < 0.1 or not level < 1e4 * lam:
        return lam
    return max(lam, level * 0.15**share_priced)


# Working sets of groups


def is_worth_a_gram(
    design: Design, width: int, n_new: int, each: float, n_outputs: int, n_sweeps: float
) -> bool:
    """For a working set whose columns cost `each` to read."""
    if width > _WIDEST_GRAM:
        return False
    saving = n_outputs * (width * (2 * each - width) + 20 * (design.n_samples - width))
    pairs = n_new * (width - n_new / 2)
    cost = pairs * each / (5 if design.is_dense else 3) + 4 * n_new * design.n_samples
    return saving > 0 and n_sweeps * saving > cost + 4 * width**2


def group_window(design: Design, pending: Floats) -> Floats:
    """One pass serves a dozen vectors, and each output takes one."""
    count = design.n_outputs
    longest = longest_window(design.matrix_design or design, 12)
    return window(pending, max(1, min(longest, 24 // count)))


def n_groups_admitted(n_used: int, n_violators: int, width: float, count: int) -> int:
    """From `count` groups in `width` columns. The dearer a pass, the more it admits."""
    size = width / count
    fewest = max(4, 2 * _FEWEST_NEWCOMERS / sqrt(size), 1.5 * sqrt(width) / size**0.75)
    grown = min(n_used, n_used / 3 + 400 / size)  # less, where memory counts
    return int(min(max(fewest, grown), n_violators + n_violators // 4 + 2))


def n_finishing_sweeps(cost: float, is_path: bool, tol: float) -> int:
    """Go on to the last digit if sweeps cost less than the Python around them.

    Also if `tol` is so small that it must be meant for the coefficients' digits.
    """
    is_cheap = cost < _ROUND_OVERHEAD / (15 if is_path else 2)
    return 60 if is_cheap or tol < 1e-10 else 0


def radial_period(
    design: Design, n_live: int, overlap_cost: float, sweep_cost: float
) -> int:
    """The most sweeps between radial steps; zero if one would cost too many."""
    cost = 2 + n_live**2 * (overlap_cost + n_live / 10) / sweep_cost
    has_room = n_live**2 <= max(2**18, design.n_entries / design.n_outputs / 50)
    return int(3 * cost) if cost < 20 and has_room else 0


def rough_group_tol(is_radial: bool) -> float:
    return 5e-4 if is_radial else 1e-2


def sweep_cost(n_entries: float) -> float:
    """Of a sweep over groups, with its share of the radial steps and the gaps."""
    return 3 * n_entries + 6000


def group_sweep_budget(
    limit: Limit, design: Design, width: int, cost: float, effort: float
) -> int:
    """The sweeps that cost what the Newton solver's hundred steps would."""
    height = design.n_samples
    step = 20 * _ROUND_OVERHEAD + height * width * (4 + min(height, width, 2000) / 20)
    most = 100 * step / (cost + 2000)
    most = min(most, 20_000) if limit is Limit.COST else 100_000
    return int(max(min(most, effort / 2 / sweep_cost(cost)), ROUGH_SWEEPS))


# Admission, where each working set is solved anew


def n_renewed(design: Design, n_used: int, n_violators: int) -> int:
    # A Gram matrix of this width costs about as much as a pass.
    count = (2.5 if design.is_dense else 1.5) * sqrt(design.n_features)
    # Near the end, only the violators and those close behind them can matter.
    count = min(max(count, n_used // 2), 4 * n_violators)
    return int(max(count, 4 * _FEWEST_NEWCOMERS, n_used // 8))


def is_worth_restricting(design: Design, width: int) -> bool:
    is_small = design.n_entries <= 50_000 and design.n_features <= 1000
    return not is_small and width < 0.6 * design.n_features


def rough_tol(width: int, n_violators: int, relative_gap: float) -> float:
    """The last digits on a wide working set are dear, and wasted while it changes."""
    is_rough = width >= 500 and 100 * n_violators >= width and relative_gap < inf
    return relative_gap / 50 if is_rough else 0.0
