"""The sizes and limits of block descent, on a working set of groups."""

from math import sqrt

from ..._problem.design import Design
from ..._typing import Floats
from .admission import FEWEST_NEWCOMERS, longest_window, window
from .choice import Limit
from .costs import ROUND_OVERHEAD, WIDEST_GRAM, sweep_cost

ROUGH_SWEEPS = 20  # more would fit groups that newcomers are about to displace
LOOSEST_RADIAL_TOL = 1e-6  # such a gap leaves coefficients its square root out
NEARLY_IN = 0.93  # of a strength; a group that is heading for this much is admitted


def is_worth_a_gram(
    design: Design, width: int, n_new: int, each: float, n_outputs: int, n_sweeps: float
) -> bool:
    """For a working set whose columns cost `each` to read."""
    if width > WIDEST_GRAM:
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
    fewest = max(4, 2 * FEWEST_NEWCOMERS / sqrt(size), 1.5 * sqrt(width) / size**0.75)
    grown = min(n_used, n_used / 3 + 400 / size)  # less, where memory counts
    return int(min(max(fewest, grown), n_violators + n_violators // 4 + 2))


def n_finishing_sweeps(cost: float, is_path: bool, tol: float) -> int:
    """Go on to the last digit if sweeps cost less than the Python around them.

    Also if `tol` is so small that it must be meant for the coefficients' digits.
    """
    is_cheap = cost < ROUND_OVERHEAD / (15 if is_path else 2)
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


def group_sweep_budget(
    limit: Limit, design: Design, width: int, cost: float, effort: float
) -> int:
    """The sweeps that cost what the Newton solver's hundred steps would."""
    height = design.n_samples
    step = 20 * ROUND_OVERHEAD + height * width * (4 + min(height, width, 2000) / 20)
    most = 100 * step / (cost + 2000)
    most = min(most, 20_000) if limit is Limit.COST else 100_000
    return int(max(min(most, effort / 2 / sweep_cost(cost)), ROUGH_SWEEPS))
