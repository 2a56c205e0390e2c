"""Least squares with at most k non-zero coefficients."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import column_or_1d

from .._checks.arrays import Data, check_regression_data
from .._checks.constraints import parse_bounds
from .._checks.notices import warn
from .._checks.parameters import (
    BOOLEAN,
    CHARGE,
    NON_NEGATIVE,
    NONE,
    RULES,
    Rule,
    integer,
    one_of,
)
from .._fitting.base import LinearRegressor
from .._fitting.cross_validation import Scored, choose
from .._fitting.export import Exportable
from .._fitting.folds import Judge, score_fold
from .._fitting.formulation import Formulation, Specification, formulate_regression
from .._fitting.jobs import run_jobs
from .._fitting.path import Trace
from .._fitting.pickling import PickledByPublicName
from .._fitting.remedies import ON_A_SUBSET
from .._fitting.reporting import Miss, progress, warn_of_misses
from .._fitting.standard_errors import fold_overlap
from .._linalg.threads import serial_blas
from .._methods.subsets.best_subsets import BestSubsets, Subset, least_size
from .._problem.constraints import Constraints
from .._problem.elastic_net import ElasticNet
from .._problem.sparse_box import SparseBox
from .._solvers.driver import Settings
from .._typing import BoundsLike, Floats, Indices, Vector

_SUMS = {"zero_sum": 0.0, "sum_to_one": 1.0}
_OBSTACLES = {
    "time": "the search reached its time_limit. Raise that, or add or raise ridge",
    "width": "with more features than samples, no useful bound exists. Add a ridge "
    "term with ridge=, or give finite bounds",
    "conditioning": "the columns are too nearly dependent for a useful bound. Add a "
    "ridge term with ridge=, or give finite bounds",
}


class SubsetPath(PickledByPublicName):
    """The best subsets found at several sizes, from `KSparseRegressor.path`.

    Attributes
    ----------
    sizes : ndarray of shape (n_sizes,)
        The most non-zeros allowed, increasing.
    coefs : ndarray of shape (n_features, n_sizes)
    intercepts : ndarray of shape (n_sizes,)
    losses : ndarray of shape (n_sizes,)
        The objective on the training data. It never rises.
    feature_names : ndarray of shape (n_features,) or None
        The column names of ``X``, if it had any.
    """

    def __init__(
        self,
        sizes: Indices,
        coefs: Floats,
        intercepts: Floats,
        losses: Floats,
        feature_names: Any = None,
    ) -> None:
        self.sizes = sizes
        self.coefs = coefs
        self.intercepts = intercepts
        self.losses = losses
        self.feature_names = feature_names

    def __repr__(self) -> str:
        span = f"from {self.sizes[0]} to {self.sizes[-1]}"
        return f"SubsetPath({len(self.sizes)} sizes {span})"


class _Fit(NamedTuple):
    coef: Floats
    intercept: float
    loss: float
    n_swaps: int
    lower_bound: float
    is_perfect: bool

    @property
    def gap(self) -> float:
        return 0.0 if self.is_perfect else 1 - self.lower_bound / self.loss


class _SubsetModel(Exportable, LinearRegressor):
    loss_: float
    lower_bound_: float
    optimality_gap_: float
    n_nonzero_coefs_: int
    n_iter_: int

    _rules: ClassVar[dict[str, Rule]] = RULES | {
        "constraints": one_of(*_SUMS) | NONE,
        "exact": BOOLEAN,
        "n_nonzero_coefs": integer(0) | NONE,
        "ridge": NON_NEGATIVE,
        "solver": one_of("lm", "sr1", "bfgs"),
        "swaps": BOOLEAN,
        "time_limit": CHARGE | NONE,
    }


class KSparseRegressor(_SubsetModel):
    """Least squares on the best few features, each within its bounds.

    It minimises ``|y - X w - b|**2 / (2 * n)`` over ``w`` with at most
    `n_nonzero_coefs` non-zeros. The problem is not convex, so **without** `exact` **the
    result is a local optimum**: the coefficients are optimal for the chosen features,
    and no single swap that was tried improves them.

    The search starts from forward selection and from a trust-region method, swaps
    features while that helps, and restarts a few times from parts of the best subset.
    Bounds count while features are chosen. It is deterministic.

    Parameters
    ----------
    n_nonzero_coefs : int, default=None
        The most non-zeros. None means a tenth of the features, and at least one.
    bounds : (lower, upper) or scipy.optimize.Bounds, default=None
        As in `ConstrainedLasso`. A feature whose limits exclude zero is always in the
        model, and takes one of the places.
    constraints : {"zero_sum", "sum_to_one"}, default=None
        Fix the sum of the coefficients, as for log-ratios or a portfolio.
    ridge : float, default=0.0
        Adds ``ridge * |w|**2 / 2``. The larger it is, the quicker a proof.
    exact : bool, default=False
        Go on by branch and bound until the subset is proven best. With more features
        than samples, that needs `ridge` or finite `bounds`.
    time_limit : float, default=60.0
        The seconds allowed for a proof. If they run out, the best subset so far comes
        with a lower bound and a warning.
    fit_intercept : bool, default=True
        Fit an intercept, which is neither penalised nor constrained.
    solver : {"lm", "sr1", "bfgs"}, default="lm"
        The trust region's model: Gauss-Newton, L-SR1 or L-BFGS.
    swaps : bool, default=True
        False takes the better of the two starts as it is.
    tol : float, default=1e-6
        The largest gap to accept, relative to the objective: in the fit on the chosen
        features, and in a proof.
    max_iter : int, default=1000
        The most swaps from one start.
    warm_start : bool, default=False
        Also start from the features in the last `coef_`.
    verbose : int, default=0
        Report progress on standard error.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
    intercept_ : float
    loss_ : float
        The objective reached.
    lower_bound_ : float
        Only with `exact`: no subset has a lower objective.
    optimality_gap_ : float
        Only with `exact`: ``1 - lower_bound_ / loss_``, or zero for a perfect fit.
    n_nonzero_coefs_ : int
        The limit that applied. Fewer features are used if more would not help.
    n_iter_ : int
        The rounds used.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if ``X`` had string column names.

    References
    ----------
    Orban, "Computing a sparse projection into a box". Furnival and Wilson, "Regressions
    by leaps and bounds". Hazimeh, Mazumder and Saab, "Sparse regression at scale:
    branch-and-bound rooted in first-order optimization".

    Examples
    --------
    >>> from sklearn_sparseopt import KSparseRegressor
    >>> model = KSparseRegressor(1, bounds=(0, None), fit_intercept=False)
    >>> model.fit([[1, 0], [0, 1]], [-3, 1]).coef_
    array([0., 1.])
    """

    def __init__(
        self,
        n_nonzero_coefs: int | None = None,
        *,
        bounds: BoundsLike = None,
        constraints: Literal["zero_sum", "sum_to_one"] | None = None,
        ridge: float = 0.0,
        exact: bool = False,
        time_limit: float | None = 60.0,
        fit_intercept: bool = True,
        solver: Literal["lm", "sr1", "bfgs"] = "lm",
        swaps: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = 1000,
        warm_start: bool = False,
        verbose: int = 0,
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.n_nonzero_coefs = n_nonzero_coefs
        self.bounds = bounds
        self.constraints = constraints
        self.ridge = ridge
        self.exact = exact
        self.time_limit = time_limit
        self.fit_intercept = fit_intercept
        self.solver = solver
        self.swaps = swaps
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.verbose = verbose

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Choose the features, and fit on them.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
        y : array-like of shape (n_samples,)
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights, which are rescaled to sum to ``n_samples``.

        Returns
        -------
        self : object
        """
        self._check_parameters()
        return self._fit(self._check_data(X, y, sample_weight))

    def _fit(self, data: Data) -> Self:
        size, k, hints = data.X.shape[1], self._limit(data), []
        if self.warm_start and np.shape(getattr(self, "coef_", ())) == (size,):
            hints.append(np.flatnonzero(self.coef_).tolist())
        with serial_blas:
            (found,) = self._trace(data, [k], hints)
        self.coef_, self.intercept_, self.loss_ = found[:3]
        self.n_nonzero_coefs_, self.n_iter_ = k, found.n_swaps + 1
        self._forget("lower_bound_", "optimality_gap_")
        if self.exact:
            self.lower_bound_, self.optimality_gap_ = found.lower_bound, found.gap
        if self.verbose:
            count = np.count_nonzero(self.coef_)
            print(f"{count} non-zeros, objective {self.loss_:.10g}", file=sys.stderr)
        return self

    def path(
        self, X: Any, y: Any, *, sizes: Any = None, sample_weight: Any = None
    ) -> SubsetPath:
        """Search at several sizes with the other settings, without fitting.

        Each size also starts from the subset before it, so the loss never rises and is
        never above that of `fit`.

        Parameters
        ----------
        X, y, sample_weight
            As for `fit`.
        sizes : int or array-like of int, default=None
            The sizes, or the largest of all sizes from the least that the bounds allow.
            None means `n_nonzero_coefs`.

        Returns
        -------
        path : SubsetPath
        """
        self._check_parameters()
        data = clone(self)._check_data(X, y, sample_weight)
        sizes = self._sizes(data, self._limit(data) if sizes is None else sizes)
        with serial_blas:
            fits = self._trace(data, sizes.tolist(), [])
            found = list(progress(fits, len(sizes), "sizes", self.verbose))
        coefs, intercepts, losses, *_ = map(np.array, zip(*found, strict=True))
        return SubsetPath(sizes, coefs.T, intercepts, losses, data.feature_names)

    def _check_data(self, X: Any, y: Any, sample_weight: Any) -> Data:
        data = check_regression_data(self, X, y, sample_weight)
        if data.y.ndim > 1:
            data = replace(data, y=column_or_1d(data.y, warn=True))
        return data

    def _limit(self, data: Data) -> int:
        size, k = data.X.shape[1], self.n_nonzero_coefs
        return max(1, size // 10) if k is None else min(int(k), size)

    def _region(self, data: Data, k: int) -> SparseBox:
        size = data.X.shape[1]
        limits = parse_bounds(self.bounds, False, size, data.labels)
        return SparseBox.build(size, k, *limits)

    def _sizes(self, data: Data, sizes: Any) -> Indices:
        values = np.asarray(sizes)
        is_valid = values.dtype.kind in "iu" and values.ndim <= 1 and values.size
        if not is_valid or values.min() < 0:
            raise ValueError(
                "sizes must be an integer of at least 0, or a non-empty list of them. "
                f"Got {sizes!r} instead."
            )
        region = self._region(data, int(values.min()))
        if values.ndim:
            return np.unique(values).astype(np.intp)
        every = np.arange(len(region.forced), region.k + 1, dtype=np.intp)
        if self.constraints is None:
            return every
        least = least_size(region, _SUMS[self.constraints])
        return every[every >= min(least, region.k)]

    def _formulate(self, data: Data, region: SparseBox) -> Formulation:
        size, weight = data.X.shape[1], float(self.ridge > 0)
        limits = {"lower": region.lower, "upper": region.upper}
        net = ElasticNet.build(size, weights=weight, l1_ratio=1 - weight, **limits)
        rows = Constraints.none(size)
        if self.constraints is not None:
            total = np.array([_SUMS[self.constraints]])
            rows = Constraints.build(np.ones((1, size)), total, total)
        return formulate_regression(Specification(data, net, rows), self.fit_intercept)

    def _trace(
        self, data: Data, sizes: list[int], hints: list[list[int]]
    ) -> Iterator[_Fit]:
        task = self._formulate(data, region := self._region(data, sizes[-1]))
        problem, last = task.problems[0].at(task.strength(self.ridge)), None
        max_swaps = (self.max_iter or 2**60) if self.swaps else 0
        search = BestSubsets(problem, region, self.solver, max_swaps, self.tol)
        for k in sizes:
            subset = search.local(k, hints)
            found, hints = (
                self._finish(task, search, subset, k),
                [subset.members.tolist()],
            )
            last = found if last is None or found.loss <= last.loss else last
            yield last

    def _finish(
        self, task: Formulation, search: BestSubsets, subset: Subset, k: int
    ) -> _Fit:
        n, bound, obstacle = task.n_samples, 0.0, None
        if self.exact:
            limit = np.inf if self.time_limit is None else self.time_limit
            proof = search.proven(k, subset, limit, partial(self._report, n))
            subset = subset._replace(members=proof.members, found=proof.found)
            bound, obstacle = proof.lower_bound, proof.obstacle
        elif not subset.is_finished:
            warn(
                f"The search did not converge: swaps were still lowering the loss "
                f"after max_iter={self.max_iter}. Increase max_iter.",
                ConvergenceWarning,
            )
        if not (found := subset.found).proves(self.tol):
            warn_of_misses(
                [Miss.of(found, None, n)], Settings(tol=self.tol), ON_A_SUBSET
            )
        (coef,), (intercept,) = task.decode(search.coefficients(subset))
        is_perfect = found.is_perfect
        fit = _Fit(
            coef, intercept, found.objective / n, subset.n_swaps, bound / n, is_perfect
        )
        if obstacle:
            warn(
                f"The subset is not proven best: {_OBSTACLES[obstacle]}. The "
                f"optimality gap at {k} non-zeros is {fit.gap:.3g}.",
                ConvergenceWarning,
            )
        return fit

    def _report(self, n: int, seconds: float, n_nodes: int, objective: float) -> None:
        if self.verbose:
            best = f"best objective {objective / n:.10g}"
            print(f"{seconds:.0f} s, {n_nodes:,} bounds, {best}", file=sys.stderr)

    def _trace_fold(self, data: Data, grid: Indices) -> Trace:
        coefs, intercepts, *_ = zip(*self._trace(data, grid.tolist(), []), strict=True)
        columns = sparse.csc_array(np.transpose(coefs))
        return Trace(grid.astype(np.float64), [columns], [np.array(intercepts)])


class KSparseRegressorCV(_SubsetModel, Scored):
    """`KSparseRegressor` with the number of features chosen by cross-validation.

    Parameters
    ----------
    sizes : int or array-like of int, default=None
        The sizes, or the largest of all sizes from the least that the bounds allow.
        None means the least of 20 and half the samples, beyond that least.
    cv : int, splitter or iterable, default=None
        As in scikit-learn. None means five folds.
    scoring : str or callable, default=None
        Any scikit-learn scorer. None means minus the held-out squared error.
    rule : {"min", "1se"}, default="min"
        ``"min"`` takes the best mean score; ties go to the smaller size. ``"1se"``
        takes the smallest size within one standard error of it.
    n_jobs : int, default=None
        The number of folds to run at once.
    bounds : (lower, upper) or scipy.optimize.Bounds, default=None
        As in `ConstrainedLasso`. A feature whose limits exclude zero is always in the
        model, and takes one of the places.
    constraints : {"zero_sum", "sum_to_one"}, default=None
        Fix the sum of the coefficients, as for log-ratios or a portfolio.
    ridge : float, default=0.0
        Adds ``ridge * |w|**2 / 2``. The larger it is, the quicker a proof.
    exact : bool, default=False
        Go on by branch and bound until the subset is proven best. With more features
        than samples, that needs `ridge` or finite `bounds`.
    time_limit : float, default=60.0
        The seconds allowed for a proof. If they run out, the best subset so far comes
        with a lower bound and a warning.
    fit_intercept : bool, default=True
        Fit an intercept, which is neither penalised nor constrained.
    solver : {"lm", "sr1", "bfgs"}, default="lm"
        The trust region's model: Gauss-Newton, L-SR1 or L-BFGS.
    swaps : bool, default=True
        False takes the better of the two starts as it is.
    tol : float, default=1e-6
        The largest gap to accept, relative to the objective: in the fit on the chosen
        features, and in a proof.
    max_iter : int, default=1000
        The most swaps from one start.
    warm_start : bool, default=False
        Also start from the features in the last `coef_`.
    verbose : int, default=0
        Report progress on standard error.

    Attributes
    ----------
    n_nonzero_coefs_ : int
        The size that `rule` chose. The refit at it also sets every attribute of
        `KSparseRegressor`.
    sizes_ : ndarray of shape (n_sizes,)
        Increasing.
    cv_scores_ : ndarray of shape (n_sizes, n_folds)
        The held-out scores; higher is better.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_sparseopt import KSparseRegressorCV
    >>> X, y = load_diabetes(return_X_y=True)
    >>> KSparseRegressorCV(rule="1se", exact=True).fit(X, y).n_nonzero_coefs_
    5
    """

    sizes_: Indices

    _base = KSparseRegressor

    def __init__(
        self,
        sizes: int | Vector | None = None,
        *,
        cv: Any = None,
        scoring: str | Callable[..., Any] | None = None,
        rule: Literal["min", "1se"] = "min",
        n_jobs: int | None = None,
        bounds: BoundsLike = None,
        constraints: Literal["zero_sum", "sum_to_one"] | None = None,
        ridge: float = 0.0,
        exact: bool = False,
        time_limit: float | None = 60.0,
        fit_intercept: bool = True,
        solver: Literal["lm", "sr1", "bfgs"] = "lm",
        swaps: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = 1000,
        warm_start: bool = False,
        verbose: int = 0,
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.sizes = sizes
        self.cv = cv
        self.scoring = scoring
        self.rule = rule
        self.n_jobs = n_jobs
        self.bounds = bounds
        self.constraints = constraints
        self.ridge = ridge
        self.exact = exact
        self.time_limit = time_limit
        self.fit_intercept = fit_intercept
        self.solver = solver
        self.swaps = swaps
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.verbose = verbose

    def _tune(self, data: Data, folds: list[Any], judge: Judge) -> None:
        model, size = self._model(), data.X.shape[1]
        sizes = model._sizes(data, size if self.sizes is None else self.sizes)
        if self.sizes is None:
            sizes = sizes[: 1 + min(20, max(len(data.rows().index) // 2, 1))]
        model._formulate(data, model._region(data, size))  # it refuses bad values
        jobs = [(model, data, sizes, *fold, judge) for fold in folds]
        scores = np.transpose(run_jobs(score_fold, jobs, len(jobs), "folds", self))
        overlap = fold_overlap(data, folds, scores)
        _, best, within_error = choose(scores[np.newaxis], overlap)
        model.n_nonzero_coefs = int(sizes[best if self.rule == "min" else within_error])
        self._forget("lower_bound_", "optimality_gap_")
        self._adopt(model._fit(data))
        self.sizes_, self.cv_scores_, self._fold_overlap = sizes, scores, overlap
