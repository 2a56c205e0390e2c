"""Solutions along a grid of alphas."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from .._checks.arrays import as_floats
from .._checks.notices import warn
from .._methods.refit import Faults
from .._problem.solution import Segment, Solution
from .._solvers.driver import Settings, solve_path, starting_point
from .._solvers.null_model import entry_costs
from .._solvers.origin import path_origin
from .._typing import Floats, Indices, Matrix
from .formulation import Formulation
from .pickling import PickledByPublicName
from .reporting import Miss, progress


class RegularizationPath(PickledByPublicName):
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
        The column names of ``X``, if it had any. With factors, the `coef_names_`.
    dispersions : ndarray of shape (n_alphas,) or None
        Those that a negative binomial model estimated, and that the gaps are for.
    """

    dispersions: Floats | None = None
    _unpenalized: Indices | None = None  # the coefficients that a display sets apart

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
    objectives: list[Floats] = field(default_factory=list)
    gaps: list[Floats] = field(default_factory=list)
    n_iters: list[list[int]] = field(default_factory=list)
    misses: list[Miss] = field(default_factory=list)
    dispersions: Floats | None = None
    variables: list[Matrix] = field(default_factory=list)  # of each target's problem
    faults: list[list[Faults]] = field(default_factory=list)  # if these are refits
    refitted: "Trace | None" = None  # on a fold of a relaxed model
    unpenalized: Indices | None = None  # columns

    def add(
        self, task: Formulation, target: int, segments: list[Segment], tol: float
    ) -> None:
        """Decode the solutions for the next target."""
        size = task.offsets.shape[1] * (task.n_columns + task.has_intercept_variable)
        variables = _as_columns(segments, size)
        self.misses += _misses(segments, self.alphas, task.n_samples, tol)
        coefs, intercepts = task.decode_path(target, variables, self.alphas)
        objectives, gaps = np.concatenate([part.verdicts[:, :2] for part in segments]).T
        errors = task.intercept_errors(variables.T, target)
        self.variables.append(variables)
        self.coefs += coefs
        self.intercepts += list(intercepts)
        self.objectives.append(objectives / task.n_samples)
        self.gaps.append(task.decoded_gaps(gaps, errors))
        self.n_iters.append(np.concatenate([p.n_iters for p in segments]).tolist())

    def at(self, alphas: Floats) -> "Trace":
        """The solutions at some of its alphas."""
        if len(alphas) == len(self.alphas):
            return self
        kept = np.searchsorted(-self.alphas, -alphas)
        return Trace(
            alphas,
            coefs=[coefs[:, kept] for coefs in self.coefs],
            intercepts=[values[kept] for values in self.intercepts],
            objectives=[values[kept] for values in self.objectives],
            gaps=[values[kept] for values in self.gaps],
            n_iters=[np.take(counts, kept).tolist() for counts in self.n_iters],
            misses=[miss for miss in self.misses if miss.alpha in alphas],
            dispersions=None if self.dispersions is None else self.dispersions[kept],
            variables=[variables[:, kept] for variables in self.variables],
        )

    def publish(self, feature_names: Any) -> RegularizationPath:
        is_single = len(self.coefs) == 1
        path = RegularizationPath(
            self.alphas,
            self.coefs[0] if is_single else self.coefs,
            self.intercepts[0] if is_single else np.array(self.intercepts),
            np.array(self.gaps[0] if len(self.gaps) == 1 else self.gaps),
            feature_names,
        )
        path.dispersions, path._unpenalized = self.dispersions, self.unpenalized
        return path


def make_grid(
    task: Formulation, alphas: Any, eps: float, is_concave: bool = False
) -> tuple[Floats, list[Solution] | None]:
    """The decreasing grid, and the solutions at its top if finding it found them."""
    if not isinstance(alphas, Integral):
        return check_grid(alphas), None
    if getattr(task.problems[0].penalty, "l1_ratio", 1) == 0:
        raise ValueError(
            "Automatic alpha grid generation is not supported for l1_ratio=0. Please "
            "supply a grid by providing your estimator with the appropriate `alphas=` "
            "argument. No alpha makes a ridge model's coefficients vanish."
        )
    lams, origins = zip(*map(path_origin, task.problems), strict=True)
    top = max(lams) / task.n_samples
    if top > 0:
        return np.sort(np.geomspace(top, top * eps, int(alphas)))[::-1], list(origins)
    if any(origin.coef.any() for origin in origins):
        grid = _grid_without_a_top(task, origins, int(alphas), eps, is_concave)
        return grid, list(origins)
    # Nothing correlates with y. This is scikit-learn's grid for that case.
    return np.full(int(alphas), np.finfo(np.float64).resolution), list(origins)


def _grid_without_a_top(
    task: Formulation,
    origins: Sequence[Solution],
    count: int,
    eps: float,
    is_concave: bool,
) -> Floats:
    """For a model that is not zero, and that its l1 term cannot move."""
    problem = task.problems[0]
    weights = entry_costs(problem).weights
    has_more_terms = problem.groups or problem.entrywise.l1_ratio < 1
    has_more_terms = has_more_terms or is_concave
    if not (has_more_terms and any(weights @ abs(found.coef) for found in origins)):
        warn(
            "alpha has no effect, so the path is flat: the constraints and bounds fix "
            "the l1 norm (as 'sum_to_one' with positive=True does), or no penalised "
            "coefficient can improve the fit."
        )
        return np.geomspace(1, eps, count)
    # At this strength, the other terms curve like the loss along its shortest column.
    top = problem.loss.typical_curvature * problem.design.least_norm**2
    return np.geomspace(1, eps, count) * (top / task.n_samples or 1)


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
    solve_path: Callable[..., Iterator[Segment]] = solve_path,
) -> Trace:
    trace, lams = Trace(grid), [task.strength(alpha) for alpha in grid.tolist()]
    for target, problem in enumerate(task.problems):
        start = starts[target] if starts else starting_point(problem, task.cold_start)
        segments = solve_path(problem, lams, start, settings)
        done = list(_with_progress(segments, len(grid), verbose))
        trace.add(task, target, done, settings.tol)
    return trace


def _with_progress(
    segments: Iterator[Segment], total: int, verbose: int
) -> Iterator[Segment]:
    ticks = progress(range(total), total, "alphas", verbose)
    for segment in segments:
        list(islice(ticks, len(segment.gaps)))
        yield segment
    next(ticks, None)


def _as_columns(segments: list[Segment], size: int) -> Matrix:
    """The solutions as a CSC matrix, with a column for each alpha."""
    counts = np.concatenate([[0], *(np.diff(part.starts) for part in segments)])
    values = np.concatenate([part.values for part in segments])
    indices = np.concatenate([part.variables for part in segments])
    matrix = sparse.csc_array(
        (values, indices, counts.cumsum()), (size, len(counts) - 1)
    )
    matrix.sort_indices()
    return matrix


def _misses(
    segments: list[Segment], grid: Floats, n_samples: int, tol: float
) -> Iterator[Miss]:
    for segment in segments:
        for row in segment.unproven(tol).tolist():
            found = segment.solution(int(segment.variables.max(initial=0)) + 1, row)
            yield Miss.of(found, grid[row], n_samples)
        grid = grid[len(segment.gaps) :]
