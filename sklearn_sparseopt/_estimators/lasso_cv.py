"""A stand-in for scikit-learn's ``LassoCV``."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn import get_config
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import (
    MetadataRouter,
    MethodMapping,
    process_routing,
)
from sklearn.utils.validation import column_or_1d

from .._problem.resources import serial_blas
from .base import LinearRegressor
from .cross_validation import judge_folds, mean_over_folds, squared_error
from .lasso import Lasso, cast_like, grid_argument, lasso_path
from .path import make_grid
from .validation import Data, check_regression_data


class LassoCV(LinearRegressor):
    """A stand-in for :class:`sklearn.linear_model.LassoCV`: only the import changes.

    It follows the lasso path on each fold, takes the alpha with the lowest mean
    held-out squared error, and refits on all the data.

    Parameters
    ----------
    eps : float, default=1e-3
        The last alpha of the default grid, as a share of the first.
    n_alphas : int, optional
        The older way to give the length of the grid.
    alphas : int or array-like, default=100
        The grid or its length.
    fit_intercept : bool, default=True
    precompute, copy_X, random_state, selection
        Accepted, and without effect.
    max_iter : int, default=1000
        The most rounds for each alpha, as in `Lasso`.
    tol : float, default=1e-4
        The largest duality gap to accept, relative to the objective.
    cv : int, splitter or iterable, default=None
        As in scikit-learn; None means five folds.
    verbose : int, default=False
        Report progress on standard error.
    n_jobs : int, default=None
        The number of folds to run at once.
    positive : bool, default=False
        Keep the coefficients at or above zero.

    Attributes
    ----------
    alpha_ : float
        The chosen alpha.
    alphas_ : ndarray of shape (n_alphas,)
        The grid, decreasing.
    mse_path_ : ndarray of shape (n_alphas, n_folds)
        The held-out mean squared errors.
    coef_, intercept_, dual_gap_, n_iter_, n_features_in_, feature_names_in_
        As in `Lasso`, from the refit.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_sparseopt import LassoCV
    >>> X, y = load_diabetes(return_X_y=True)
    >>> print(f"{LassoCV().fit(X, y).score(X, y):.2f}")
    0.52
    """

    __module__ = "sklearn_sparseopt"

    path = staticmethod(lasso_path)

    def __init__(
        self,
        *,
        eps: float = 1e-3,
        n_alphas: Any = "deprecated",
        alphas: Any = 100,
        fit_intercept: bool = True,
        precompute: Any = "auto",
        max_iter: int = 1000,
        tol: float = 1e-4,
        copy_X: bool = True,
        cv: Any = None,
        verbose: int = False,
        n_jobs: int | None = None,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        self.eps = eps
        self.n_alphas = n_alphas
        self.alphas = alphas
        self.fit_intercept = fit_intercept
        self.precompute = precompute
        self.max_iter = max_iter
        self.tol = tol
        self.copy_X = copy_X
        self.cv = cv
        self.verbose = verbose
        self.n_jobs = n_jobs
        self.positive = positive
        self.random_state = random_state
        self.selection = selection

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        """Choose alpha by cross-validation, and fit at it.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
        y : array-like of shape (n_samples,)
        sample_weight : array-like of shape (n_samples,), default=None
            Weights for the grid, the fits and the held-out errors.
        **params
            Metadata for the splitter, such as ``groups``. This needs
            ``sklearn.set_config(enable_metadata_routing=True)``.

        Returns
        -------
        self : object
        """
        is_default = isinstance(self.alphas, int) and self.alphas == 100
        alphas = grid_argument(None if is_default else self.alphas, self.n_alphas)
        self._check_parameters(alphas=alphas)
        data = self._check_data(X, y, sample_weight)
        split_params = self._split_params(sample_weight, params)
        folds = list(check_cv(self.cv).split(data.X, data.y, **split_params))
        shared = ("fit_intercept", "max_iter", "tol", "positive")
        model = Lasso(**{name: getattr(self, name) for name in shared})
        with serial_blas:
            task = model._formulate(data)
            grid, _ = make_grid(task, alphas, self.eps)
            options: dict[str, Any] = {"n_jobs": self.n_jobs, "verbose": self.verbose}
            errors = judge_folds(model, data, grid, folds, squared_error, **options)
            model.alpha = grid[np.argmin(mean_over_folds(errors))]
            model._fit_formulation(data, task)
        cast_like(model, X)
        self.alpha_, self.alphas_ = model.alpha, grid
        self.mse_path_ = np.squeeze(errors).astype(model.coef_.dtype)
        self.coef_, self.intercept_ = model.coef_, model.intercept_
        self.dual_gap_, self.n_iter_ = model.dual_gap_, model.n_iter_
        return self

    def _check_data(self, X: Any, y: Any, sample_weight: Any) -> Data:
        data = check_regression_data(self, X, y, sample_weight)
        if data.y.ndim > 1 and data.y.shape[1] > 1:
            raise ValueError("For multi-task outputs, use MultiTaskLassoCV")
        return replace(data, y=column_or_1d(data.y, warn=True))

    def _split_params(self, sample_weight: Any, params: dict[str, Any]) -> Any:
        if not get_config()["enable_metadata_routing"]:
            if params:
                raise ValueError(
                    f"Passing {sorted(params)} to LassoCV.fit is only supported if "
                    "enable_metadata_routing=True, which sklearn.set_config sets."
                )
            return {}
        return process_routing(
            self, "fit", sample_weight=sample_weight, **params
        ).splitter.split

    def get_metadata_routing(self) -> MetadataRouter:
        """Route metadata from `fit` to the splitter."""
        mapping = MethodMapping().add(caller="fit", callee="split")
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        return router.add(splitter=check_cv(self.cv), method_mapping=mapping)
