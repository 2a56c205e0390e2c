"""Solutions along a grid of alphas."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from .._checks.arrays import as_floats
from .._checks.notices import warn
from .._problem.problem import Solution
from .._solvers.driver import Settings, solve_grid, starting_point
from .._solvers.origin import path_origin
from .._solvers.rolling_path import Point
from .._typing import Floats, Indices, Matrix
from .formulation import Formulation
from .reporting import Miss, progress


class RegularizationPath:
    """The solutions of a model along a grid of alphas, as ``path`` returns them.

    It unpacks as ``alphas, coefs, dual_gaps``, like scikit-learn's paths. Several
    targets or classes add a leading axis to `coefs` and `intercepts`, and several
    targets add one to `dual_gaps`.

    Attributes
    ----------
    alphas : ndarray of shape (n_alphas,)
        The grid, decreasing.
    coefs : ndarray of shape (n_features, n_alphas)
        The coefficients, made dense on each access.
    sparse_coefs : sparse array of shape (n_features, n_alphas)
        The coefficients as stored; a list of these for several targets or classes.
    intercepts : ndarray of shape (n_alphas,)
    dual_gaps : ndarray of shape (n_alphas,)
        Upper bounds on each objective's distance from its optimum.
    feature_names : ndarray of shape (n_features,) or None
        The column names of ``X``, if it had any.
    """

    __module__ = "sklearn_sparseopt"

    def __init__(
        self,
        alphas: Floats,
        sparse_coefs: Matrix,
        intercepts: Floats,
        dual_gaps: Floats,
        feature_names: Any = None,
    ) -> None:
        self.alphas = alphas
        self.sparse_coefs = sparse_coefs
        self.intercepts = intercepts
        self.dual_gaps = dual_gaps
        self.feature_names = feature_names

    @property
    def coefs(self) -> Floats:
        if isinstance(self.sparse_coefs, list):
            return np.array([coefs.toarray() for coefs in self.sparse_coefs])
        return self.sparse_coefs.toarray()

    def __iter__(self) -> Iterator[Floats]:
        return iter((self.alphas, self.coefs, self.dual_gaps))

    def __repr__(self) -> str:
        span = f"from {self.alphas[0]:.4g} to {self.alphas[-1]:.4g}"
        return f"RegularizationPath({len(self.alphas)} alphas {span})"


@dataclass
class Trace:
    """A path as it is computed, with a leading axis even for one target."""

    alphas: Floats
    coefs: list[Matrix] = field(default_factory=list)
    intercepts: list[Floats] = field(default_factory=list)
    gaps: list[list[float]] = field(default_factory=list)
    n_iters: list[list[int]] = field(default_factory=list)
    misses: list[Miss] = field(default_factory=list)

    def publish(self, feature_names: Any) -> RegularizationPath:
        is_single = len(self.coefs) == 1
        return RegularizationPath(
            self.alphas,
            self.coefs[0] if is_single else self.coefs,
            self.intercepts[0] if is_single else np.array(self.intercepts),
            np.array(self.gaps[0] if len(self.gaps) == 1 else self.gaps),
            feature_names,
        )


def make_grid(
    task: Formulation, alphas: Any, eps: float
) -> tuple[Floats, list[Solution] | None]:
    """The decreasing grid, and the solutions at its top if finding it found them."""
    if not isinstance(alphas, Integral):
        return check_grid(alphas), None
    if getattr(task.problems[0].penalty, "l1_ratio", 1) == 0:
        raise ValueError(
            "With l1_ratio=0 no alpha makes the coefficients vanish, so there is no "
            "default grid. Pass the grid as alphas."
        )
    lams, origins = zip(*map(path_origin, task.problems), strict=True)
    top = max(lams) / task.n_samples
    if top > 0:
        return np.sort(np.geomspace(top, top * eps, int(alphas)))[::-1], list(origins)
    if any(origin.coef.any() for origin in origins):
        warn(
            "alpha has no effect, so the path is flat: the constraints and bounds fix "
            "the l1 norm (as 'sum_to_one' with positive=True does), or no penalised "
            "coefficient can improve the fit."
        )
        return np.sort(np.geomspace(1, eps, int(alphas)))[::-1], list(origins)
    # Nothing correlates with y. This is scikit-learn's grid for that case.
    return np.full(int(alphas), np.finfo(np.float64).resolution), list(origins)


def check_grid(alphas: Any) -> Floats:
    grid = as_floats(alphas, "alphas")
    if grid.ndim != 1 or not len(grid) or not (np.isfinite(grid) & (grid >= 0)).all():
        raise ValueError(
            "alphas must be a count, or a non-empty list of finite numbers of at least "
            f"0. Got {alphas!r} instead."
        )
    return np.sort(grid)[::-1]


def trace_path(
    task: Formulation,
    grid: Floats,
    starts: list[Solution] | None,
    settings: Settings,
    verbose: int = 0,
) -> Trace:
    trace, lams = Trace(grid), [task.strength(alpha) for alpha in grid.tolist()]
    for target, problem in enumerate(task.problems):
        start = starts[target] if starts else starting_point(problem, task.cold_start)
        solutions = solve_grid(problem, lams, start, settings)
        solutions = progress(solutions, len(grid), "alphas", verbose)
        _record(trace, task, target, solutions, settings.tol)
    return trace


def _record(
    trace: Trace,
    task: Formulation,
    target: int,
    solutions: Iterator[Solution | Point],
    tol: float,
) -> None:
    columns, intercepts, gaps, n_iters = [], [], [], []
    n_samples = task.n_samples
    for found, alpha in zip(solutions, trace.alphas, strict=True):
        gaps.append(found.gap / n_samples)
        n_iters.append(found.n_iter)
        if isinstance(found, Point):
            columns.append([(found.support, found.values)])
            continue
        coef, intercept = task.decode(target, found.coef)
        columns.append([_nonzeros(row) for row in coef])
        intercepts.append(intercept)
        if not found.meets(tol):
            trace.misses.append(Miss.of(found, alpha, n_samples))
    trace.coefs += [_stack(row, len(task.means)) for row in zip(*columns, strict=True)]
    if n_points := len(gaps) - len(intercepts):  # they come first, and have one row
        shifts = (task.means @ trace.coefs[-1])[:n_points, np.newaxis]
        intercepts = [*(task.offsets[target] - shifts), *intercepts]
    trace.intercepts += list(np.transpose(intercepts))
    trace.gaps.append(gaps)
    trace.n_iters.append(n_iters)


def _nonzeros(coef: Floats) -> tuple[Indices, Floats]:
    index = np.flatnonzero(coef != 0)
    return index, coef[index]


def _stack(columns: tuple[tuple[Indices, Floats], ...], height: int) -> Matrix:
    indices, values = zip(*columns, strict=True)
    indptr = np.cumsum([0, *map(len, indices)])
    parts = np.concatenate(values), np.concatenate(indices), indptr
    return sparse.csc_array(parts, shape=(height, len(columns)))
