"""Least squares with at most k non-zero coefficients."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import column_or_1d

from .._checks.arrays import Data, check_regression_data
from .._checks.constraints import parse_bounds
from .._checks.notices import warn
from .._checks.parameters import BOOLEAN, NONE, RULES, Rule, integer, one_of
from .._fitting.base import LinearRegressor
from .._fitting.export import Exportable
from .._fitting.formulation import Formulation, Specification, formulate_regression
from .._fitting.reporting import Miss, progress, warn_of_misses
from .._kernels.threads import serial_blas
from .._problem.elastic_net import ElasticNet
from .._problem.sparse_box import SparseBox
from .._solvers.cardinality.refinement import Refinement
from .._solvers.cardinality.subsets import Choice, SubsetSearch
from .._solvers.driver import Settings
from .._typing import Floats, Indices


class SubsetPath:
    """The best subsets found at several sizes, from `KSparseRegressor.path`.

    Attributes
    ----------
    sizes : ndarray of shape (n_sizes,)
        The most non-zeros allowed, increasing.
    coefs : ndarray of shape (n_features, n_sizes)
    intercepts : ndarray of shape (n_sizes,)
    losses : ndarray of shape (n_sizes,)
        Half the mean squared error on the training data. It never rises.
    feature_names : ndarray of shape (n_features,) or None
        The column names of ``X``, if it had any.
    """

    __module__ = "sklearn_sparseopt"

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


class KSparseRegressor(Exportable, LinearRegressor):
    """Least squares on the best few features, each within its bounds.

    It minimises ``|y - X w - b|**2 / (2 * n)`` over ``w`` with at most
    `n_nonzero_coefs` non-zeros. **The problem is not convex: the result is a local
    optimum**, without the certificate of the other estimators. The coefficients are
    optimal for the chosen features, and no single swap that was tried improves them.

    The search starts from forward selection and from a trust-region method, swaps
    features while that helps, and restarts a few times from parts of the best subset.
    Bounds count while features are chosen. It is deterministic.

    Parameters
    ----------
    n_nonzero_coefs : int, default=None
        The most non-zeros. None means a tenth of the features, and at least one.
    bounds : (lower, upper) or scipy.optimize.Bounds, default=None
        Each side is a number, an array, or None. A feature whose limits exclude zero is
        always in the model, and takes one of the places.
    solver : {"lm", "sr1", "bfgs"}, default="lm"
        The trust region's model: Gauss-Newton, L-SR1 or L-BFGS.
    swaps : bool, default=True
        False takes the better of the two starts as it is.
    fit_intercept : bool, default=True
    tol : float, default=1e-6
        The largest duality gap to accept in the fit on the chosen features, relative to
        the objective.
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
    n_nonzero_coefs_ : int
        The limit that applied. Fewer features are used if more would not help.
    n_iter_ : int
        One more than the swaps that led from its start to the result.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if ``X`` had string column names.

    References
    ----------
    Orban, "Computing a sparse projection into a box".

    Examples
    --------
    >>> from sklearn_sparseopt import KSparseRegressor
    >>> model = KSparseRegressor(1, bounds=(0, None), fit_intercept=False)
    >>> model.fit([[1, 0], [0, 1]], [-3, 1]).coef_
    array([0., 1.])
    """

    __module__ = "sklearn_sparseopt"

    _rules: ClassVar[dict[str, Rule]] = RULES | {
        "n_nonzero_coefs": integer(0) | NONE,
        "solver": one_of("lm", "sr1", "bfgs"),
        "swaps": BOOLEAN,
    }

    def __init__(
        self,
        n_nonzero_coefs: int | None = None,
        *,
        bounds: Any = None,
        solver: str = "lm",
        swaps: bool = True,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = 1000,
        warm_start: bool = False,
        verbose: int = 0,
    ) -> None:
        self.n_nonzero_coefs = n_nonzero_coefs
        self.bounds = bounds
        self.solver = solver
        self.swaps = swaps
        self.fit_intercept = fit_intercept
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
        data = self._check_data(X, y, sample_weight)
        size, k, hints = data.X.shape[1], self._limit(data), []
        if self.warm_start and np.shape(getattr(self, "coef_", ())) == (size,):
            hints.append(np.flatnonzero(self.coef_).tolist())
        with serial_blas:
            (found,) = self._trace(data, [k], hints)
        self.coef_, self.intercept_, self.loss_ = found[:3]
        self.n_nonzero_coefs_, self.n_iter_ = k, found.n_swaps + 1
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
        coefs, intercepts, losses, _ = map(np.array, zip(*found, strict=True))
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
        limits = parse_bounds(self.bounds, False, size, data)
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
        return np.arange(len(region.forced), region.k + 1, dtype=np.intp)

    def _trace(
        self, data: Data, sizes: list[int], hints: list[list[int]]
    ) -> Iterator[_Fit]:
        region, size = self._region(data, sizes[-1]), data.X.shape[1]
        free = ElasticNet.build(size, weights=0, lower=region.lower, upper=region.upper)
        task = formulate_regression(Specification.free(data, free), self.fit_intercept)
        problem, last = task.problems[0], None
        y = problem.loss.dual_point(np.zeros(task.n_samples))
        search = SubsetSearch(problem.design, y, region)
        max_swaps = (self.max_iter or 2**60) if self.swaps else 0
        for k in sizes:
            choice = search.best(k, self.solver, max_swaps, hints)
            found, hints = self._refit(task, search, choice, k), [choice.members]
            last = found if last is None or found.loss <= last.loss else last
            yield last

    def _refit(
        self, task: Formulation, search: SubsetSearch, choice: Choice, k: int
    ) -> _Fit:
        """The search works on a Gram matrix, whose lost digits this wins back."""
        if not choice.is_finished:
            warn(
                f"The search did not converge: swaps were still lowering the loss "
                f"after max_iter={self.max_iter}. Increase max_iter.",
                ConvergenceWarning,
            )
        (index, guess), problem = search.unscale(choice), task.problems[0]
        if not np.isfinite(guess).all():
            raise ValueError("The coefficients overflow float64; rescale X or y.")
        coef, objective = np.zeros(len(task.means)), problem.loss.null_value
        if len(index):
            refinement = Refinement(problem, k, self.swaps, Settings(tol=self.tol))
            index, found = refinement.run(index, guess, choice.nearly_dependent)
            if not found.meets(self.tol):
                miss = Miss.of(found, 0, task.n_samples)
                warn_of_misses([miss], Settings(tol=self.tol))
            coef[index], objective = found.coef, found.objective
        (coef,), (intercept,) = task.decode(coef)
        return _Fit(coef, intercept, objective / task.n_samples, choice.n_swaps)
