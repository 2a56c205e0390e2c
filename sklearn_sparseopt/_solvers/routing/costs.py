"""What the methods' work costs, and how much of it one strength is allowed.

The unit is the time to read one entry in a pass over a dense matrix. The factors were
set by timing the benchmark suites, and need to be right only within a factor of two.
"""

from math import inf

from ..._problem.problem import Problem

ROUND_OVERHEAD = 60_000  # about fifty calls of Python or NumPy
MANY_ROWS = 50  # of constraints; below this a dense tableau is always quick
LONG_BAND = 200  # columns; fewer are quick to pivot on, however they overlap
BARRIER_STEPS = 14  # that the interior-point method usually takes

_TINY = 8000  # entries of the design and the constraints
_MOST_EFFORT = 3e8  # on a tiny problem; under a second's work
_EVEN = 300  # the ratio of the longest column to the shortest, if they are alike
_BLAS_SPEED = 10  # multiplications of a dense factorisation, in one unit
_SVD_SPEED = 2
_BARRIER_SET_UP = 7e6  # to pose the programme, and to finish its solution
_SPARSE_ENTRY, _SPARSE_LINE = 20, 150  # in a barrier step: an entry, a row or column
_SPARSE_PRODUCT = 2  # of two entries, in a Gram matrix


def most_effort(problem: Problem) -> float:
    """The work allowed for one strength. It grows with the square of the size.

    If the columns are of like length, slow progress tends to end well, and gets more.
    """
    design, loss, rows = problem.design, problem.loss, problem.constraints
    size = (design.n_samples + len(rows)) * design.n_features
    is_plain = loss.is_quadratic and problem.penalty.has_atoms and not len(rows)
    if size > 10 * _TINY or is_plain:  # which spares a pass for the lengths
        is_even = size > _TINY
    else:
        is_even = design.norms.max() < _EVEN * design.least_norm
    return _MOST_EFFORT * (4 if is_even else 1) * max(1, size / _TINY) ** 2


def python_cost(n_rounds: float) -> float:
    return n_rounds * ROUND_OVERHEAD


def factor_cost(problem: Problem, width: int, is_polish: bool) -> float:
    """Of a Newton system on so many directions. A polish often takes an SVD."""
    height = problem.design.n_samples + len(problem.constraints)
    if not is_polish:
        return python_cost(2) + height * width * min(height, width) / _BLAS_SPEED
    height += width * problem.penalty.has_curvature
    n_rounds = 16 if problem.design.n_outputs == 1 else 32
    return python_cost(n_rounds) + height * width * min(height, width) / _SVD_SPEED


def prox_cost(problem: Problem, n_sums: int) -> float:
    """Of the Newton solver's two proximal steps. Classes and groups take iterations."""
    n_rounds = 1.5 + n_sums / 2 + 2 * bool(problem.groups)
    return python_cost(
        n_rounds + problem.loss.is_curved * problem.design.n_outputs * 1.5
    )


def has_many_rows(problem: Problem) -> bool:
    """Of constraints, or of a chain penalty on a sparse design."""
    n_links = problem.penalty.n_coupling_rows * (not problem.design.is_dense)
    return len(problem.constraints) + n_links >= MANY_ROWS


def barrier_cost(problem: Problem) -> float:
    """Of the interior-point method; infinite for problems that it is not meant for."""
    design, source = problem.design, problem.design.matrix_design
    if source is None or not problem.penalty.has_terms:
        return inf
    if design.n_outputs > 1 and source.is_dense:
        return inf
    is_band = source.n_features >= LONG_BAND and source.has_overlapping_neighbours
    if not (is_band or has_many_rows(problem)):
        return inf
    step = min(sparse_step_cost(problem), dense_step_cost(problem))
    if design.is_dense:
        each = design.n_features / (4 * _BLAS_SPEED)
    else:  # an entry meets the others of its row, and of that row in other classes
        length = design.n_entries / design.n_samples * (2 * design.n_outputs - 1)
        each = _SPARSE_ENTRY + _SPARSE_PRODUCT * length * problem.fill.prefers_gram
    gram = design.n_entries * each * (1 if problem.loss.is_quadratic else BARRIER_STEPS)
    return _BARRIER_SET_UP + gram + BARRIER_STEPS * step


def sparse_step_cost(problem: Problem) -> float:
    """Of one barrier step with sparse factors."""
    fill, size = problem.fill, problem.design.n_features
    n_lines = 2 * size + len(problem.constraints)
    return fill.work + _SPARSE_ENTRY * fill.n_entries + _SPARSE_LINE * n_lines


def dense_step_cost(problem: Problem) -> float:
    """The same with dense ones: the normal equations, their factor, and the solves."""
    size, rows = problem.design.n_features, problem.constraints
    # At most `size` rows can bind, so many more are admitted as they are violated.
    height = min(rows.by_rows.nnz / size, 4 * size)
    n_lines = 2 * size + len(rows)
    return size**2 * (height + size / 3 + 100) / _BLAS_SPEED + _SPARSE_LINE * n_lines


def pivot_cost(problem: Problem) -> float:
    """Estimate the active set's work: a pivot for each of the ``m`` rows.

    A pivot updates a tableau of ``m`` by ``m + k`` entries, for ``k`` coefficients. A
    banded design tends to use a quarter of its columns, whose dense factor costs more.
    """
    design, m = problem.design, len(problem.constraints)
    rank = min(design.n_features, design.n_samples)
    tableau = m * (m + min(design.n_features, rank + m))
    is_banded = problem.fill.work < (rank / 10) ** 3
    return 4 * m * tableau + ((rank / 4) ** 3 if is_banded else 0)
