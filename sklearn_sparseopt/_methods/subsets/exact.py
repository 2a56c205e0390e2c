"""The proof that a subset is the best, or a lower bound on the best.

Few columns without bounds suit `Elimination`. Otherwise `Perspective` is far tighter,
if it applies: it needs finite bounds or a ridge term. With more samples than columns,
the Gram matrix's least eigenvalue serves as one.
"""

from collections.abc import Callable
from itertools import combinations
from math import comb, inf
from time import monotonic
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..._linalg.memory import require_memory
from ..._problem.feasibility import InfeasibleError
from ..._problem.problem import Problem
from ..._problem.solution import Solution
from ..._problem.sparse_box import SparseBox
from ..._typing import EPS, Floats, Indices
from .elimination import Elimination
from .perspective import Perspective
from .quadratic import Quadratic
from .relaxation import Relaxation
from .tree import Tree

_FEW_COLUMNS, _MOST_FOR_EIGENVALUE, _MOST_ENTRIES = 80, 6000, 2**25
_MOST_RATED, _MOST_FITTED = 1e10, 5000  # subsets, where no bound spares any
_WEAK_RIDGE, _NO_RIDGE = 3e-3, 1e-7  # beside a unit diagonal
# Singular values between these are neither safe to square nor rounding error.
_EXACTLY_DEPENDENT, _NEARLY_DEPENDENT = 1e-12, 1e-4
_STIFFNESS = 1e3


class Proof(NamedTuple):
    members: Indices
    found: Solution
    lower_bound: float
    obstacle: str | None = None  # "time", or why no search was made


class Referee:
    """Keeps the best subset and the time. `fit_on` solves on some columns."""

    def __init__(
        self,
        fit_on: Callable[[Indices], Solution],
        best: tuple[Indices, Solution],
        tol: float,
        time_limit: float,
        report: Callable[[float, int, float], None],
    ) -> None:
        self.index, self.found = best
        self._fit_on, self._tol, self._report = fit_on, tol, report
        self._start, self._time_limit, self.unit = monotonic(), time_limit, 1.0
        self._next_report = 1.0

    @property
    def cutoff(self) -> float:
        """In the `unit` of the search."""
        return ((1 - self._tol) * self.found.objective - self.found.excused) / self.unit

    def fit(self, members: list[int]) -> float:
        """A lower bound for these columns."""
        try:
            found = self._fit_on(index := np.sort(np.array(members, dtype=np.intp)))
        except InfeasibleError:
            return inf
        if found.objective < self.found.objective - found.noise - found.excused:
            self.index, self.found = index, found
        return (found.objective - found.gap) / self.unit

    def goes_on(self, n_nodes: int) -> bool:
        if (seconds := monotonic() - self._start) > self._next_report:
            self._report(seconds, n_nodes, self.found.objective)
            self._next_report = seconds + 1
        return seconds < self._time_limit

    def proof(self, bound: float, obstacle: str | None) -> Proof:
        bound = min(max(bound * self.unit, 0), self.found.objective - self.found.gap)
        return Proof(self.index, self.found, max(bound, 0), obstacle)


def prove(problem: Problem, region: SparseBox, referee: Referee) -> Proof:
    size, forced = problem.design.n_features, region.forced.tolist()
    n_subsets = comb(size - len(forced), region.k - len(forced))
    if referee.cutoff <= 0:
        return referee.proof(0, None)
    if n_subsets == 1:
        return _enumerate(size, region, referee)
    region = _with_implied_bounds(problem, region)
    is_bounded = bool(np.isfinite(region[1:]).any())
    if is_bounded or size > _FEW_COLUMNS:
        quadratic = Quadratic(problem, region, 1.0)
        if tree := _by_perspective(quadratic, region, referee):
            return _finished(tree, referee)
    if size**2 * 2 * (region.k + 2) <= 4 * _MOST_ENTRIES:
        quadratic = Quadratic(problem, region, _STIFFNESS, rank=0)
        values = linalg.svdvals(quadratic.factor())
        values = values[values > _EXACTLY_DEPENDENT]
        is_useful = len(values) < problem.design.n_samples - 1 or len(values) == size
        if values[-1] > _NEARLY_DEPENDENT and (is_useful or n_subsets <= _MOST_RATED):
            return _finished(
                _by_elimination(quadratic, region, values, referee), referee
            )
    if n_subsets <= _MOST_FITTED:
        return _enumerate(size, region, referee)
    is_wide = size >= problem.design.n_samples - 1
    return referee.proof(0, "width" if is_wide else "conditioning")


def _finished(tree: Tree, referee: Referee) -> Proof:
    is_open = tree.is_stopped and tree.lower_bound < referee.cutoff
    return referee.proof(tree.lower_bound, "time" if is_open else None)


def _enumerate(size: int, region: SparseBox, referee: Referee) -> Proof:
    forced, bound = region.forced.tolist(), inf
    others = np.setdiff1d(np.arange(size), forced).tolist()
    for count, extra in enumerate(combinations(others, region.k - len(forced))):
        if count and not referee.goes_on(count):
            return referee.proof(0, "time")
        bound = min(bound, referee.fit([*forced, *extra]))
    return referee.proof(bound, None)


def _with_implied_bounds(problem: Problem, region: SparseBox) -> SparseBox:
    """A fixed sum caps each coefficient, if the others cannot fall without end."""
    k, lower, upper = region
    if len(problem.constraints):
        total = problem.constraints.lower[0]
        top = total - np.sort(np.minimum(lower, 0))[: k - 1].sum()
        bottom = total - np.sort(np.maximum(upper, 0))[::-1][: k - 1].sum()
        lower, upper = np.maximum(lower, min(bottom, 0)), np.minimum(upper, max(top, 0))
    return SparseBox(k, lower, upper)


def _by_elimination(
    quadratic: Quadratic, region: SparseBox, singular_values: Floats, referee: Referee
) -> Tree:
    size, referee.unit = len(quadratic.target), quadratic.length**2
    slack = EPS * (100 * size + 4 / singular_values[-1] ** 2)
    slack += 1e-9 * (len(singular_values) < size)
    tree = Elimination(referee, region.k, size, len(singular_values), slack)
    tree.run(
        quadratic.gram(), quadratic.target, quadratic.constant, region.forced.tolist()
    )
    return tree


def _by_perspective(
    quadratic: Quadratic, region: SparseBox, referee: Referee
) -> Tree | None:
    size, n = len(quadratic.target), quadratic.design.n_samples
    gram, ridges = None, quadratic.ridges
    if size < n and size <= _MOST_FOR_EIGENVALUE:
        require_memory(3 * size**2, f"A proof on {size} features", "Set exact=False.")
        gram = quadratic.gram()
        ridges = ridges + _spare_diagonal(gram, ridges)
    is_open = np.isinf(region[1:]).any(axis=0)
    is_free = np.isinf(region[1:]).all() and gram is not None and size <= 500
    if (ridges[is_open] < (_WEAK_RIDGE if is_free else _NO_RIDGE)).any():
        return None
    diagonal = np.maximum(1 - ridges, EPS)

    def rows_of(index: list[int]) -> Floats:
        rows = quadratic.rows(np.array(index)) if gram is None else gram[index]
        rows[range(len(index)), index] = diagonal[index]
        return rows

    capacity, guess = min(size, max(_MOST_ENTRIES // size, 1)), np.zeros(size)
    guess[referee.index] = referee.found.coef * quadratic.scales[referee.index]
    referee.unit = quadratic.length**2
    tree = Perspective(
        referee, region.k, Relaxation(quadratic, rows_of, diagonal, ridges, capacity)
    )
    tree.run(guess, region.forced.tolist())
    return tree


def _spare_diagonal(gram: Floats, ridges: Floats) -> Floats:
    """What can leave the diagonal, besides the ridge term, with the rest semidefinite.

    It is in proportion to the part of each column that the others do not explain.
    """
    reduced = gram - np.diag(ridges)
    try:
        factor = linalg.cho_factor(reduced, check_finite=False)
    except linalg.LinAlgError:
        return 0 * ridges
    inverse = linalg.lapack.dpotri(factor[0], overwrite_c=True)[0]
    parts = 1 / inverse.diagonal()
    roots, vector = np.sqrt(parts), np.random.default_rng(0).standard_normal(len(parts))
    for _ in range(40):  # the power method, which a factorisation then confirms
        vector /= linalg.norm(vector)
        vector = roots * linalg.blas.dsymv(1.0, inverse, roots * vector)
    for share in np.array([0.95, 0.8, 0.4]) / linalg.norm(vector):
        trial = reduced - np.diag(1.001 * share * parts + len(parts) * EPS)
        if not linalg.lapack.dpotrf(trial.T, overwrite_a=True, clean=False)[1]:
            return share * parts
    return 0 * ridges
