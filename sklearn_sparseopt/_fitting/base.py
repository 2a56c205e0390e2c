"""What the linear estimators share."""

import inspect
import sys
from abc import ABC, abstractmethod
from functools import lru_cache
from typing import Any, ClassVar, Self

import numpy as np
from scipy import sparse
from sklearn import get_config
from sklearn.base import BaseEstimator, RegressorMixin, clone, is_classifier
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._checks.arrays import Data, check_features
from .._checks.constraints import from_plain, to_plain
from .._checks.factors import all_names, coef_labels
from .._checks.frames import is_dask
from .._checks.parameters import RULES, Rule, check_parameters
from .._linalg.threads import serial_blas
from .._methods.batch.many_targets import solve_each
from .._methods.separation import rules_out_separation
from .._problem.design import chunks, product_in_blocks
from .._problem.solution import Fits, Solution
from .._solvers.driver import Settings
from .._typing import Floats, Indices, Matrix, Objects, Vector
from .formulation import Formulation
from .guards import guard_methods
from .held_out import PINBALL_LOSS, SQUARED_ERROR, Criterion, Fold
from .path import RegularizationPath, Trace, make_grid, trace_path
from .pickling import PickledByPublicName
from .remedies import AT_ONE_ALPHA, ON_A_GRID, Remedies
from .reporting import Miss, warn_of_misses, warn_of_separation
from .split import fits as in_chunks
from .split.outcomes import Outcomes

_SCIPY_ARGUMENTS = ("constraints", "bounds")


@lru_cache(128)
def _defaults(kind: Any) -> dict[str, Any]:
    arguments = inspect.signature(kind).parameters.values()
    return {argument.name: argument.default for argument in arguments}


def _is_ours(kind: type) -> bool:
    return kind.__module__.startswith("sklearn_sparseopt")


class Estimator(PickledByPublicName, BaseEstimator):
    """Parameter checks, tags, and pickles that hold plain data only.

    A fit that raises leaves the estimator as it was, so `fit` may set attributes as it
    goes. It must not write into the arrays of an earlier fit.
    """

    n_features_in_: int
    feature_names_in_: Objects

    _rules: ClassVar[dict[str, Rule]] = RULES

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        guard_methods(cls)

    def _check_parameters(self, **others: Any) -> None:
        kind: Any = type(self)
        # Our own defaults are known to be valid. Those of a user's subclass are not.
        known = _defaults(kind) if _is_ours(kind) else {}
        check_parameters(kind.__name__, vars(self) | others, self._rules, known)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Get the parameters of this estimator.

        Parameters
        ----------
        deep : bool, default=True
            Whether to include those of the estimators that it contains.

        Returns
        -------
        params : dict
        """
        kind: Any = type(self)
        if deep or not _is_ours(kind):
            return super().get_params(deep)
        # Each clone asks twice, and scikit-learn would read the signature each time.
        return {name: getattr(self, name) for name in sorted(_defaults(kind))}

    def _unsplittable(self) -> str | None:
        """What must load a Dask array whole, for a message; None if nothing must."""
        return type(self).__name__

    def _predicts_in_chunks(self) -> bool:
        return False

    def _forget(self, *names: str) -> None:
        """Drop attributes that an earlier fit set and this one may not."""
        for name in vars(self).keys() & names:
            delattr(self, name)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        return state | {k: to_plain(state[k]) for k in _SCIPY_ARGUMENTS if k in state}

    def __setstate__(self, state: dict[str, Any]) -> None:
        restored = {k: from_plain(state[k]) for k in _SCIPY_ARGUMENTS if k in state}
        # An argument that is newer than the pickle gets its default.
        kind: Any = type(self)
        super().__setstate__(_defaults(kind) | state | restored)


class LinearModel(Estimator):
    coef_: Floats
    intercept_: float | Any  # an array, for several targets or classes
    # SelectFromModel reads this to keep the non-zeros, not those above the mean.
    penalty: ClassVar[str] = "l1"
    # Some rows and their linear predictor, which passes over a Dask array have found.
    _known_predictor: tuple[Any, Floats] | None = None

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "coef_")

    @property
    def coef_names_(self) -> Objects:
        """The name of each coefficient: that of its column, or of its level."""
        check_is_fitted(self)
        return np.asarray(all_names(coef_labels(self), np.shape(self.coef_)[-1]))

    def _linear_predictor(self, X: Any) -> Floats:
        check_is_fitted(self)
        if (known := self._known_predictor) and known[0] is X:
            return np.array(known[1].reshape(-1, *self.coef_.shape[:-1]))
        return sparse_product(self._features(X), self.coef_) + self.intercept_

    def _features(self, X: Any) -> Matrix:
        """New data as the columns that the coefficients multiply."""
        return check_features(self, X, reset=False)

    def _set_coefficients(self, data: Data, coef: Floats, intercept: Floats) -> None:
        self.coef_ = coef[0] if len(coef) == 1 else coef
        self.intercept_ = intercept[0] if data.y.ndim == len(coef) == 1 else intercept
        if not vars(self)["fit_intercept"]:
            self.intercept_ = 0.0

    def _columns_as_features(self, block: Matrix, index: Indices) -> Matrix:
        """Some columns of validated data, as the coefficients multiply them."""
        return block

    def _combine(
        self, X: Matrix, rows: Indices | None, used: Indices, coefs: Floats
    ) -> Floats:
        """The product of some rows of validated data with the coefficients in use."""
        out = np.zeros((X.shape[0] if rows is None else len(rows), *coefs.shape[1:]))
        for part in chunks(len(used), 1 if sparse.issparse(X) else len(out)):
            if rows is None or sparse.issparse(X):
                block = X[:, used[part]] if rows is None else X[:, used[part]][rows]
            elif X.flags.c_contiguous and 4 * len(used[part]) > X.shape[1]:
                block = X.take(rows, axis=0).take(used[part], axis=1)  # whole rows
            else:
                block = X[np.ix_(rows, used[part])]
            out += self._columns_as_features(block, used[part]) @ coefs[part]
        return out

    # What cross-validation and resampling ask of a model

    def _criterion(self) -> Criterion:
        return PINBALL_LOSS if vars(self).get("loss") == "quantile" else SQUARED_ERROR

    def _fold_classes(self, y: Any) -> Any:
        """What every part of the samples should have its share of, if anything."""
        return y if is_classifier(self) else None

    def _prepare_to_score(self, fold: Fold) -> None:
        """Keep what predictions on the held-out rows need, and a scorer cannot pass."""

    def _trace_fold(self, data: Data, grid: Any) -> Trace:
        """The solutions on a fold's training rows."""
        raise NotImplementedError


class LinearRegressor(RegressorMixin, LinearModel):
    def predict(self, X: Any) -> Floats:
        """Predict with the linear model.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)

        Returns
        -------
        y : ndarray of shape (n_samples,) or (n_samples, n_targets)
        """
        return self._linear_predictor(X)

    @property
    def sparse_coef_(self) -> Matrix:
        """`coef_` as a sparse matrix with a row for each target."""
        as_array = get_config().get("sparse_interface") == "sparray"
        kind = sparse.csr_array if as_array else sparse.csr_matrix
        return kind(np.atleast_2d(self.coef_))


class PenalizedModel(LinearModel, ABC):
    """A convex model: validate, formulate, solve, set attributes."""

    alpha: float
    tol: float
    max_iter: int | None
    warm_start: bool
    dual_gap_: float | Any  # these two are sequences for several targets
    n_iter_: int | Any

    @abstractmethod
    def _check_data(self, X: Any, y: Any, sample_weight: Any) -> Data: ...

    @abstractmethod
    def _formulate(self, data: Data) -> Formulation: ...

    def _outcomes(self) -> Outcomes | None:
        """Those of a model that can be fitted on the chunks of a Dask array."""
        return None

    def _unsplittable(self) -> str | None:
        return super()._unsplittable() if self._outcomes() is None else None

    def _predicts_in_chunks(self) -> bool:
        return True

    def _settings(self) -> Settings:
        solver = getattr(self, "solver", "auto")  # scikit-learn's Lasso has none
        return Settings(solver, self.tol, self.max_iter or sys.maxsize)

    def _fit(self, X: Any, y: Any, sample_weight: Any, **per_sample: Any) -> None:
        self._check_parameters()
        with serial_blas:
            if is_dask(X):
                posed = in_chunks.pose(
                    self, X, y, sample_weight, **per_sample, is_path=False
                )
                in_chunks.fit(*posed, AT_ONE_ALPHA)
                return
            data = self._check_data(X, y, sample_weight, **per_sample)
            self._fit_formulation(data, self._formulate(data))

    def _fit_formulation(
        self, data: Data, task: Formulation, remedies: Remedies = AT_ONE_ALPHA
    ) -> None:
        fits = self._solve(data, task, task.strength(self.alpha), self._settings())
        self._conclude(data, task, fits, remedies)
        if task.separation and not rules_out_separation(
            task.problems[0], fits.solution(0), task.view.unit
        ):
            is_taxon = getattr(self, "taxa_mask_", None)
            warn_of_separation(task, self.alpha, data.feature_names, is_taxon)

    def _conclude(
        self, data: Data, task: Formulation, fits: Fits, remedies: Remedies
    ) -> None:
        """Store the fits, and report on them."""
        self._store(data, task, fits)
        for k in range(len(fits.gaps) if getattr(self, "verbose", 0) else 0):
            print(_summary(fits.solution(k), task.n_samples), file=sys.stderr)
        missed = fits.unproven(self.tol).tolist()
        misses = [Miss.of(fits.solution(k), self.alpha, task.n_samples) for k in missed]
        warn_of_misses(misses, self._settings(), remedies)

    def _solve(
        self, data: Data, task: Formulation, lam: float, settings: Settings
    ) -> Fits:
        return solve_each(task.problems, lam, self._guesses(task), settings)

    def _make_grid(
        self, data: Data, task: Formulation, alphas: Any, eps: float
    ) -> tuple[Floats, list[Solution] | None]:
        return make_grid(task, alphas, eps)

    def _trace_path(
        self, data: Data, task: Formulation, grid: Floats, starts: Any, verbose: int
    ) -> Trace:
        return trace_path(task, grid, starts, self._settings(), verbose)

    def _path(
        self,
        X: Any,
        y: Any,
        alphas: Any = 100,
        eps: float = 1e-3,
        sample_weight: Any = None,
        **per_sample: Any,
    ) -> RegularizationPath:
        self._check_parameters(alphas=alphas, eps=eps)
        follow = in_chunks.path if is_dask(X) else PenalizedModel._path_in_memory
        with serial_blas:
            data, _, trace = follow(
                clone(self), X, y, sample_weight, alphas, eps, **per_sample
            )
        warn_of_misses(trace.misses, self._settings(), ON_A_GRID)
        return trace.publish(data.feature_names)

    def _path_in_memory(
        self,
        X: Any,
        y: Any,
        sample_weight: Any,
        alphas: Any,
        eps: float,
        **per_sample: Any,
    ) -> tuple[Data, Formulation, Trace]:
        data = self._check_data(X, y, sample_weight, **per_sample)
        task = self._formulate(data)
        grid, starts = self._make_grid(data, task, alphas, eps)
        trace = self._trace_path(data, task, grid, starts, getattr(self, "verbose", 0))
        is_taxon = getattr(self, "taxa_mask_", None)
        warn_of_separation(task, grid[-1], data.feature_names, is_taxon)
        return data, task, trace

    def _guesses(self, task: Formulation) -> list[Any]:
        guesses = None
        if self.warm_start and hasattr(self, "coef_"):
            coef = np.array(self._last_coefficients(), dtype=np.float64, ndmin=2)
            if np.isfinite(coef).all():
                guesses = task.encode(coef, vars(self).get("intercept_", 0.0))
        return guesses or [task.cold_start] * len(task.problems)

    def _last_coefficients(self) -> Floats:
        """Those of the columns that the solver saw."""
        return self.coef_

    def _store(self, data: Data, task: Formulation, fits: Fits) -> None:
        """Set the fitted attributes, in the shapes that scikit-learn's Lasso has."""
        coef, intercept, gaps = self._results(data, task, fits)
        self._set_coefficients(data, coef, intercept)
        n_iters = fits.n_iters.tolist()
        self.dual_gap_ = gaps[0] if len(gaps) == 1 else gaps
        self.n_iter_ = n_iters[0] if len(gaps) == 1 else n_iters

    def _results(
        self, data: Data, task: Formulation, fits: Fits
    ) -> tuple[Floats, Floats, Floats]:
        """Rows of coefficients, their intercepts, and the gaps of those numbers."""
        gaps = task.decoded_gaps(fits.gaps, task.intercept_errors(fits.coefs))
        return *task.decode(fits.coefs), gaps

    def _trace_fold(self, data: Data, grid: Floats) -> Trace:
        trace = self._trace_path(data, self._formulate(data), grid, None, 0)
        warn_of_misses(trace.misses, self._settings(), ON_A_GRID)
        return trace


class PathModel(PenalizedModel):
    """A convex model with the standard `fit` and `path`."""

    verbose: int

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model, to a duality gap of `tol` times the objective.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            Training data. It is never changed. A Dask array is fitted in its chunks,
            unless the manual's page on scaling out says that the model loads it.
        y : array-like of shape (n_samples,)
            Targets.
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights, which are rescaled to sum to ``n_samples``.

        Returns
        -------
        self : object
        """
        self._fit(X, y, sample_weight)
        return self

    def path(
        self,
        X: Any,
        y: Any,
        *,
        alphas: int | Vector = 100,
        eps: float = 1e-3,
        sample_weight: Any = None,
    ) -> RegularizationPath:
        """Solve along a grid of alphas with the other settings, without fitting.

        Parameters
        ----------
        X, y, sample_weight
            As for `fit`.
        alphas : int or array-like, default=100
            The grid, or the length of a geometric grid that starts at the smallest
            alpha above which the solution no longer changes.
        eps : float, default=1e-3
            The last alpha of that grid, as a share of the first.

        Returns
        -------
        path : RegularizationPath
        """
        return self._path(X, y, alphas, eps, sample_weight)


def sparse_product(X: Matrix, coef: Floats) -> Floats:
    """``X @ coef.T``, reading only the columns in use when they are few."""
    used = np.flatnonzero(np.atleast_2d(coef).any(axis=0))
    if np.result_type(X.dtype, coef.dtype) != X.dtype and not sparse.issparse(X):
        return product_in_blocks(X, used, coef[..., used].T)
    if 4 * len(used) < X.shape[1]:
        return X[:, used] @ coef[..., used].T
    return X @ coef.T


def _summary(found: Solution, n_samples: int) -> str:
    return (
        f"{found.n_iter} rounds, {np.count_nonzero(found.coef)} non-zeros, objective "
        f"{found.objective / n_samples:.10g}, duality gap {found.gap / n_samples:.2g}"
    )
