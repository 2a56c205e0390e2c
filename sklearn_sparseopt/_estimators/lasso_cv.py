"""A stand-in for scikit-learn's ``LassoCV``."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import column_or_1d

from .._checks.arrays import Data, check_regression_data
from .._fitting.base import LinearRegressor
from .._fitting.cross_validation import CrossValidated
from .._fitting.folds import negated_loss
from .lasso import Lasso, cast_like, grid_argument, lasso_path


class LassoCV(LinearRegressor, CrossValidated):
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

    _base = Lasso
    _is_stand_in = True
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
        routed = self._routed({"sample_weight": data.weights}, **params)
        split = {} if routed is None else routed.splitter.split
        found = self._search(
            data, alphas, self._folds(data, split), negated_loss, "min"
        )
        cast_like(found.model, X)
        self._adopt(found.model)
        self.alpha_, self.alphas_ = found.model.alpha, found.alphas
        self.mse_path_ = np.squeeze(-found.scores).astype(self.coef_.dtype)
        return self

    def _check_data(self, X: Any, y: Any, sample_weight: Any) -> Data:
        data = check_regression_data(self, X, y, sample_weight)
        if data.y.ndim > 1 and data.y.shape[1] > 1:
            raise ValueError("For multi-task outputs, use MultiTaskLassoCV")
        return replace(data, y=column_or_1d(data.y, warn=True))
