"""How many strengths a window holds, and how many columns are priced and admitted."""

from math import inf, sqrt

from ..._problem.design import Design
from ..._problem.problem import Problem
from ..._typing import Floats
from .costs import ROUND_OVERHEAD, WIDEST_GRAM

ROUGH_TOL = 1e-3  # is enough while many columns are still to enter
FEWEST_NEWCOMERS = 20
GROWTH = 4  # the most newcomers for each member in use
_WINDOW_SPAN = 2.0  # over a wider range of strengths, too much of the support is new
_WINDOW_ENTRIES = 2**20  # of the dual points, unless the design dwarfs them


def longest_window(design: Design, lanes: int, n_tasks: int) -> int:
    """As many strengths as one pass serves at little extra cost, and memory allows."""
    lanes = min(lanes, max(2 * lanes // n_tasks, 2))  # each task takes a lane
    room = max(_WINDOW_ENTRIES, design.n_entries // 16) // design.n_samples
    # With few samples, the products would take more memory and time than the columns.
    # With few columns too, as in a compressed design, both cost less than a round.
    most = max(design.n_samples // 6, ROUND_OVERHEAD // (20 * design.n_features))
    return max(1, min(lanes, room, most))


def window(pending: Floats, length: int) -> Floats:
    lams = pending[:length]
    return lams[: max(1, int((lams * _WINDOW_SPAN > lams[0]).sum()))]


def next_length(length: int, wasted: float, pass_cost: float) -> int:
    """A longer window saves passes, but more of it is solved twice."""
    return length + 2 if wasted <= pass_cost else max(1, 2 * length // 3)


def takes_all(design: Design) -> bool:
    """Whether the whole Gram matrix costs less than a few rounds would."""
    size = design.n_features
    return size <= 128 and design.n_entries * size <= 30 * ROUND_OVERHEAD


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
    members = max(members, FEWEST_NEWCOMERS * column_cost)
    # BLAS forms a newcomer's products about nine times as fast as a pass would.
    admission = max(count, FEWEST_NEWCOMERS) * (
        members / 9 + 3 * column_cost * stray_cost
    )
    round_cost = ROUND_OVERHEAD + solve + admission
    return min(1 + 0.7 * sqrt(size * round_cost / column_cost), size)


def n_watched(batch: float, stray_cost: int) -> int:
    """A tenth of a batch goes to the columns that did best in the last one."""
    return int(0.1 * batch / stray_cost)


def n_admitted(batch: float, n_used: int, n_violators: int) -> int:
    """The worst violators, and a few behind them."""
    count = max(FEWEST_NEWCOMERS, int(0.7 * sqrt(batch)), n_used // 4)
    return min(count, n_violators + 4)


def n_swept(size: int, block_size: float, n_used: int, n_violators: int) -> int:
    """The blocks to admit for sweeps, to which an idle member costs little."""
    fewest = max(4, 2 * FEWEST_NEWCOMERS / sqrt(block_size))
    fewest = max(fewest, 1.5 * sqrt(size) / block_size**0.75)  # as a pass gets dearer
    grown = min(n_used, n_used / 2 + 400) / block_size  # less, where memory counts
    return int(min(max(fewest, grown), n_violators + n_violators // 4 + 2))


def n_bound_to_stay(rank: float, width: int, n_used: int, n_violators: float) -> int:
    """The violators that are likely to end up in use: all of them, or none.

    If nearly every column admitted so far has stayed, the columns do not compete. That
    will go on, as long as they are few beside the `rank` of the problem: the number of
    samples, or infinity with a ridge term.
    """
    have_stayed = n_used >= max(0.95 * width, FEWEST_NEWCOMERS)
    return int(n_violators) if have_stayed and 3 * n_violators < rank else 0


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
    most = min(3 * n_used, design.n_samples, WIDEST_GRAM)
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


def n_renewed(design: Design, n_used: int, n_violators: int) -> int:
    # A Gram matrix of this width costs about as much as a pass.
    count = (2.5 if design.is_dense else 1.5) * sqrt(design.n_features)
    # Near the end, only the violators and those close behind them can matter.
    count = min(max(count, n_used // 2), 4 * n_violators)
    return int(max(count, 4 * FEWEST_NEWCOMERS, n_used // 8))


def is_worth_restricting(design: Design, width: int) -> bool:
    is_small = design.n_entries <= 50_000 and design.n_features <= 1000
    return not is_small and width < 0.6 * design.n_features


def rough_tol(width: int, n_violators: int, relative_gap: float) -> float:
    """The last digits on a wide working set are dear, and wasted while it changes."""
    is_rough = width >= 500 and 100 * n_violators >= width and relative_gap < inf
    return relative_gap / 50 if is_rough else 0.0
