"""How much of the data a summary may hold, and how many strengths share a pass."""

import numpy as np

from ..._linalg.memory import memory_limit, require_memory
from ..._problem.split.problem import SplitProblem
from ..._problem.split.table import Table
from ..._typing import Indices
from .track import Track

# With the first many columns, a Gram matrix costs about five passes over data that are
# in memory. A path tends to end on most of its columns, so for a path many more pay.
_ALL_FOR_A_FIT, _ALL_FOR_A_PATH = 200, 4000
_MANY_ROWS = 50  # of constraints, which tend to tie all columns together
_ALL_FOR_NEWTON = 40  # columns, whose Hessian costs about as much as a pass
_HANDFUL = 256  # columns
_WINDOW = 20  # strengths; more would start too far from their solutions
_RESULTS_IN_FLIGHT = 8  # of chunks, that wait to be added up
_ENGINE_VECTORS = 30  # with an entry for each sample, that a solve in memory holds


def _room() -> float:
    """In floats: for gathered columns, or for what one chunk sends back."""
    return memory_limit() / 64 / 8


def n_vectors_held(length: int) -> int:
    """How many vectors of this length the driver may hold at once."""
    return max(1, int(_room() / max(length, 1)))


def suits_gram(shape: tuple[int, int], is_path: bool, n_copies: int) -> bool:
    """Whether to form `n_copies` Gram matrices of all the columns."""
    n, size = shape
    most = _ALL_FOR_A_PATH if is_path and n >= 2 * size else _ALL_FOR_A_FIT
    return size <= most and n_copies * size**2 <= 2 * _room()


def takes_all_columns(table: Table, tracks: list[Track]) -> bool:
    problem, size = tracks[0].problem, table.shape[1]
    if problem.moments is not None and problem.moments.has_gram:
        return True
    if len(problem.constraints) >= _MANY_ROWS and size <= _ALL_FOR_A_PATH:
        return True
    return size * _n_blocks(problem) <= _ALL_FOR_NEWTON


def _n_blocks(problem: SplitProblem) -> int:
    """Of a Hessian, along each side. Tasks share one block, but classes are coupled."""
    return 1 if problem.moments is not None else problem.view.n_outputs


def can_gather(table: Table, tracks: list[Track], columns: Indices) -> bool:
    """Whether these columns are small beside ``X``, or beside the Hessians on them."""
    problem, widths = tracks[0].problem, tracks[0].problem.column_floats
    held, size = widths[columns].sum(), len(columns) * _n_blocks(problem)
    vectors = (
        table.shape[0] * problem.view.n_outputs * (_ENGINE_VECTORS + 8 * len(tracks))
    )
    if held + vectors <= min(widths.sum() / 4, _room()):
        return True
    # The vectors of a small table are no burden, whatever share of it they are.
    is_small = held <= widths.sum() / 8 and held + vectors <= _room() / 16
    return bool(
        is_small or held + vectors <= min(4 * max(size, _HANDFUL) ** 2, 16 * _room())
    )


def n_to_gather(problem: SplitProblem, n_used: int, n_violators: int) -> int:
    """A round takes two passes, so it admits far more columns than the engine would."""
    widths, n = problem.column_floats, problem.n_samples
    share = min(widths.sum() / 16, _room() / 4) / (widths.mean() or 1.0)
    # A lasso uses at most n columns. So few rows make even a large share of X small.
    most = max(2 * n_used, min(share, 4 * n), _HANDFUL if n < 4 * _HANDFUL else 16)
    return int(min(most, max(_HANDFUL, 30 * n_violators)))


def n_to_model(n_used: int, n_violators: int) -> int:
    """The columns to admit to a Hessian, whose cost grows with their square."""
    return min(n_violators + n_violators // 4 + 10, max(_HANDFUL, n_used))


def usual_drift(problem: SplitProblem, n_members: int) -> float:
    """The distance between predictors over which a Hessian serves.

    The rate of convergence is about as large. A dearer Hessian is worth more passes.
    """
    in_passes = (n_members * _n_blocks(problem)) ** 2 / (
        30 * len(problem.view.means) + 1000
    )
    return float(np.clip(0.1 * np.sqrt(in_passes), 0.1, 0.4))


def gathered_window(problem: SplitProblem, n_tracks: int) -> int:
    each = 3 * (problem.n_samples * problem.view.n_outputs + len(problem.norms))
    return n_vectors_held(each * n_tracks)


def newton_window(problem: SplitProblem, n_members: int, n_tracks: int) -> int:
    each = 2.0 * len(problem.norms)
    if problem.like.is_piecewise_linear:
        each += kink_share(problem, n_members, 1) * problem.n_samples * n_members
    elif problem.moments is None:
        each += (n_members * problem.view.n_outputs) ** 2
    is_exact = problem.moments is not None and n_members == len(problem.view.means)
    return max(
        1, int(min(np.inf if is_exact else _WINDOW, _room() / (each * n_tracks)))
    )


def kink_share(problem: SplitProblem, n_members: int, multiple: int) -> float:
    """Of the rows. Some dozens for each column must be near enough to be all there."""
    n, near = problem.n_samples, 20 * n_members + 500
    usual = near * (1 + np.log(max(n / near, 1)))
    return float(
        min(multiple * usual, max(usual, 4 * _room() / (n_members + 5)), n) / n
    )


def require_room_for_models(problem: SplitProblem, n_members: int) -> None:
    require_memory(
        _RESULTS_IN_FLIGHT * (n_members * _n_blocks(problem)) ** 2,
        f"A fit in chunks with {n_members:,} columns in play",
        "Ask for a sparser model: use a larger alpha or l1_ratio, or fewer columns.",
    )
