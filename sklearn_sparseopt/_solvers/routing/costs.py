"""What work costs, and how much of it one strength is allowed."""

from ..._problem.problem import Problem

ROUND_OVERHEAD = 60_000  # about fifty calls of Python or NumPy
_TINY = 8000  # entries of the design and the constraints
_MOST_EFFORT = 3e8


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
    return n_rounds * ROUND_OVERHEAD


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
