"""Stand-ins that choose alpha, and perhaps `l1_ratio`, by cross-validation."""

from dataclasses import replace
from numbers import Integral, Real
from typing import Any, ClassVar, Literal, Self

import numpy as np
from sklearn import linear_model
from sklearn.utils import check_scalar
from sklearn.utils.validation import column_or_1d

from ..._checks.arrays import Data
from ..._checks.chunked import check_table
from ..._checks.frames import is_dask
from ..._checks.parameters import NONE, RULES, SHARE, SHARES, Rule, integer
from ..._fitting.cross_validation import CrossValidated, Outcome
from ..._fitting.folds import negated_loss
from ..._typing import Floats, Vector
from .base import SPLITS, StandIn, grid_argument
from .models import ElasticNet, Lasso, MultiTaskElasticNet, MultiTaskLasso
from .paths import enet_path, lasso_path
from .single_precision import check_data


class _Search(StandIn, CrossValidated):
    mse_path_: Floats
    _rules: ClassVar[dict[str, Rule]] = RULES | {
        "cv": integer(2) | SPLITS | NONE,
        "l1_ratio": SHARE | SHARES,
    }

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        """Choose alpha by cross-validation, and fit at it.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
        y : array-like of shape (n_samples,), or for tasks (n_samples, n_targets)
        sample_weight : array-like of shape (n_samples,), default=None
            Weights for the grid, the fits and the held-out errors.
        **params
            Metadata for the splitter, such as ``groups``. This needs
            ``sklearn.set_config(enable_metadata_routing=True)``.

        Returns
        -------
        self : object
        """
        self._check_parameters(alphas=(alphas := self._grid()))
        for k, alpha in enumerate(() if isinstance(alphas, Integral) else alphas):
            check_scalar(alpha, f"alphas[{k}]", Real, min_val=0.0)
        routed = self._routed({"sample_weight": sample_weight}, **params)
        split = {} if routed is None else routed.splitter.split
        if is_dask(X):
            table = check_table(self, X, y, sample_weight, None)
            found = self._search_in_chunks(table, alphas, split, None, "min")
        else:
            data = self._check_data(X, y, sample_weight)
            folds = self._folds(data, split)
            found = self._search(data, alphas, folds, negated_loss, "min")
        self._keep(found, isinstance(alphas, Integral))
        return self

    def _grid(self) -> Any:
        is_default = isinstance(self.alphas, int) and self.alphas == 100
        return grid_argument(None if is_default else self.alphas, self.n_alphas)

    def _variants(self) -> list[dict[str, Any]]:
        if "l1_ratio" not in vars(self):
            return [{}]
        return [{"l1_ratio": ratio} for ratio in np.atleast_1d(vars(self)["l1_ratio"])]

    def _grids(self, own: list[Floats]) -> list[Floats]:
        return own

    def _chosen_grid(self) -> Any:
        grid = getattr(self, "alphas_", self._grid())
        return grid[self._chosen_place()] if np.ndim(grid) == 2 else grid

    def _chosen_place(self) -> int:
        ratios = [variant.get("l1_ratio") for variant in self._variants()]
        return ratios.index(getattr(self, "l1_ratio_", None))

    def _chosen_scores(self) -> Floats:
        shape = len(self._variants()), len(self._chosen_grid()), -1
        return -np.reshape(self.mse_path_, shape)[self._chosen_place()]

    def _keep(self, found: Outcome, has_default_grid: bool) -> None:
        self._adopt(found.model)
        self._forget("eps_")
        self.alpha_, self.alphas_ = found.model.alpha, found.grids[found.which]
        self.mse_path_ = np.squeeze(-found.scores).astype(self.coef_.dtype)
        if "l1_ratio" in vars(self):
            self.l1_ratio_ = vars(found.model)["l1_ratio"]
        if has_default_grid and len(found.grids) > 1:
            self.alphas_ = np.array(found.grids)

    def _check_data(self, X: Any, y: Any, sample_weight: Any) -> Data:
        data = check_data(self, X, y, sample_weight)
        if data.y.ndim == 1:
            single = self._base.__name__.removeprefix("MultiTask")
            raise ValueError(f"For mono-task outputs, use {single}CV")
        return data


class _SingleTaskSearch(_Search):
    def _check_data(self, X: Any, y: Any, sample_weight: Any) -> Data:
        data = check_data(self, X, y, sample_weight)
        if data.y.ndim > 1 and data.y.shape[1] > 1:
            name = self._base.__name__
            raise ValueError(f"For multi-task outputs, use MultiTask{name}CV")
        return replace(data, y=column_or_1d(data.y, warn=True))


class LassoCV(_SingleTaskSearch, linear_model.LassoCV):
    """A stand-in for :class:`sklearn.linear_model.LassoCV`.

    It follows the path of `Lasso` on each fold, takes the settings with the lowest
    mean held-out squared error, and refits on all the data.

    Parameters
    ----------
    positive : bool, default=False
        Keep the coefficients at or above zero.
    eps : float, default=1e-3
        The last alpha of the default grid, as a share of the first.
    n_alphas : int, optional
        The older way to give the length of the grid.
    alphas : int or array-like, default=100
        The grid or its length.
    cv : int, splitter or iterable, default=None
        As in scikit-learn; None means five folds.
    n_jobs : int, default=None
        The number of folds to run at once.
    fit_intercept : bool, default=True
        Fit an intercept, which is neither penalised nor constrained.
    max_iter : int, default=1000
        The most rounds of choosing a working set and solving on it. A fit seldom
        needs more than 30.
    tol : float, default=1e-4
        The largest duality gap to accept, relative to the objective. This is stricter
        than scikit-learn's rule at the same number.
    verbose : bool or int, default=False
        Report progress on standard error.
    precompute : "auto", bool or array-like, default="auto"
        Without effect.
    copy_X, random_state, selection
        Without effect: ``X`` is never changed, and the solver is deterministic.

    Attributes
    ----------
    alpha_ : float
        The alpha that `rule` chose. The refit at it also sets every attribute of
        the plain estimator.
    alphas_ : ndarray of shape (n_alphas,)
        The grid, decreasing.
    mse_path_ : ndarray of shape (n_alphas, n_folds)
        The held-out mean squared errors.
    coef_, intercept_, dual_gap_, n_iter_, n_features_in_, feature_names_in_
        As in `Lasso`, from the refit.

    Examples
    --------
    >>> from sklearn import datasets
    >>> from sklearn_sparseopt import LassoCV
    >>> X, y = datasets.load_diabetes(return_X_y=True)
    >>> print(f"{LassoCV().fit(X, y).score(X, y):.2f}")
    0.52
    """

    _base, _original, path = Lasso, linear_model.LassoCV, staticmethod(lasso_path)

    def __init__(
        self,
        *,
        positive: bool = False,
        eps: float = 1e-3,
        n_alphas: int | str = "deprecated",
        alphas: int | Vector | None = 100,
        cv: Any = None,
        n_jobs: int | None = None,
        fit_intercept: bool = True,
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        verbose: int = False,
        precompute: Any = "auto",
        copy_X: bool = True,
        random_state: Any = None,
        selection: Literal["cyclic", "random"] = "cyclic",
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.positive = positive
        self.eps = eps
        self.n_alphas = n_alphas
        self.alphas = alphas
        self.cv = cv
        self.n_jobs = n_jobs
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.tol = tol
        self.verbose = verbose
        self.precompute = precompute
        self.copy_X = copy_X
        self.random_state = random_state
        self.selection = selection


class ElasticNetCV(_SingleTaskSearch, linear_model.ElasticNetCV):
    """A stand-in for :class:`sklearn.linear_model.ElasticNetCV`.

    It follows the path of `ElasticNet` on each fold, takes the settings with the lowest
    mean held-out squared error, and refits on all the data.

    Parameters
    ----------
    l1_ratio : float or list of float, default=0.5
        The l1 shares to try. Each has a default grid of its own.
    positive : bool, default=False
        Keep the coefficients at or above zero.
    eps : float, default=1e-3
        The last alpha of the default grid, as a share of the first.
    n_alphas : int, optional
        The older way to give the length of the grid.
    alphas : int or array-like, default=100
        The grid or its length.
    cv : int, splitter or iterable, default=None
        As in scikit-learn; None means five folds.
    n_jobs : int, default=None
        The number of folds to run at once.
    fit_intercept : bool, default=True
        Fit an intercept, which is neither penalised nor constrained.
    max_iter : int, default=1000
        The most rounds of choosing a working set and solving on it. A fit seldom
        needs more than 30.
    tol : float, default=1e-4
        The largest duality gap to accept, relative to the objective. This is stricter
        than scikit-learn's rule at the same number.
    verbose : int, default=0
        Report progress on standard error.
    precompute : "auto", bool or array-like, default="auto"
        Without effect.
    copy_X, random_state, selection
        Without effect: ``X`` is never changed, and the solver is deterministic.

    Attributes
    ----------
    l1_ratio_ : float
        The chosen share, to which the attributes above belong.
    alpha_ : float
        The alpha that `rule` chose. The refit at it also sets every attribute of
        the plain estimator.
    alphas_ : ndarray of shape (n_alphas,)
        The grid, decreasing.
    mse_path_ : ndarray of shape (n_alphas, n_folds)
        The held-out mean squared errors.
    coef_, intercept_, dual_gap_, n_iter_, n_features_in_, feature_names_in_
        As in `ElasticNet`, from the refit.

    Examples
    --------
    >>> from sklearn import datasets
    >>> from sklearn_sparseopt import ElasticNetCV
    >>> X, y = datasets.load_diabetes(return_X_y=True)
    >>> print(ElasticNetCV(l1_ratio=[0.5, 1]).fit(X, y).l1_ratio_)
    1.0
    """

    l1_ratio_: float

    _base, _original = ElasticNet, linear_model.ElasticNetCV
    path, penalty = staticmethod(enet_path), ElasticNet.penalty

    def __init__(
        self,
        *,
        l1_ratio: float | Vector = 0.5,
        positive: bool = False,
        eps: float = 1e-3,
        n_alphas: int | str = "deprecated",
        alphas: int | Vector | None = 100,
        cv: Any = None,
        n_jobs: int | None = None,
        fit_intercept: bool = True,
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        verbose: int = 0,
        precompute: Any = "auto",
        copy_X: bool = True,
        random_state: Any = None,
        selection: Literal["cyclic", "random"] = "cyclic",
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.l1_ratio = l1_ratio
        self.positive = positive
        self.eps = eps
        self.n_alphas = n_alphas
        self.alphas = alphas
        self.cv = cv
        self.n_jobs = n_jobs
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.tol = tol
        self.verbose = verbose
        self.precompute = precompute
        self.copy_X = copy_X
        self.random_state = random_state
        self.selection = selection


class MultiTaskLassoCV(_Search, linear_model.MultiTaskLassoCV):
    """A stand-in for :class:`sklearn.linear_model.MultiTaskLassoCV`.

    It follows the path of `MultiTaskLasso` on each fold, takes the settings
    with the lowest mean held-out squared error, and refits on all the data.

    Parameters
    ----------
    eps : float, default=1e-3
        The last alpha of the default grid, as a share of the first.
    n_alphas : int, optional
        The older way to give the length of the grid.
    alphas : int or array-like, default=100
        The grid or its length.
    cv : int, splitter or iterable, default=None
        As in scikit-learn; None means five folds.
    n_jobs : int, default=None
        The number of folds to run at once.
    fit_intercept : bool, default=True
        Fit an intercept, which is neither penalised nor constrained.
    max_iter : int, default=1000
        The most rounds of choosing a working set and solving on it. A fit seldom
        needs more than 30.
    tol : float, default=1e-4
        The largest duality gap to accept, relative to the objective. This is stricter
        than scikit-learn's rule at the same number.
    verbose : bool or int, default=False
        Report progress on standard error.
    copy_X, random_state, selection
        Without effect: ``X`` is never changed, and the solver is deterministic.

    Attributes
    ----------
    alpha_ : float
        The alpha that `rule` chose. The refit at it also sets every attribute of
        the plain estimator.
    alphas_ : ndarray of shape (n_alphas,)
        The grid, decreasing.
    mse_path_ : ndarray of shape (n_alphas, n_folds)
        The held-out mean squared errors.
    coef_, intercept_, dual_gap_, n_iter_, n_features_in_, feature_names_in_
        As in `MultiTaskLasso`, from the refit.

    Examples
    --------
    >>> from sklearn import datasets
    >>> from sklearn_sparseopt import MultiTaskLassoCV
    >>> X, y = datasets.make_regression(n_targets=3, noise=1, random_state=0)
    >>> print(f"{MultiTaskLassoCV().fit(X, y).score(X, y):.2f}")
    1.00
    """

    _base, _original = MultiTaskLasso, linear_model.MultiTaskLassoCV
    path = staticmethod(lasso_path)

    def __init__(
        self,
        *,
        eps: float = 1e-3,
        n_alphas: int | str = "deprecated",
        alphas: int | Vector | None = 100,
        cv: Any = None,
        n_jobs: int | None = None,
        fit_intercept: bool = True,
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        verbose: int = False,
        copy_X: bool = True,
        random_state: Any = None,
        selection: Literal["cyclic", "random"] = "cyclic",
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.eps = eps
        self.n_alphas = n_alphas
        self.alphas = alphas
        self.cv = cv
        self.n_jobs = n_jobs
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.tol = tol
        self.verbose = verbose
        self.copy_X = copy_X
        self.random_state = random_state
        self.selection = selection


class MultiTaskElasticNetCV(_Search, linear_model.MultiTaskElasticNetCV):
    """A stand-in for :class:`sklearn.linear_model.MultiTaskElasticNetCV`.

    It follows the path of `MultiTaskElasticNet` on each fold, takes the settings
    with the lowest mean held-out squared error, and refits on all the data.

    Parameters
    ----------
    l1_ratio : float or list of float, default=0.5
        The l1 shares to try. Each has a default grid of its own.
    eps : float, default=1e-3
        The last alpha of the default grid, as a share of the first.
    n_alphas : int, optional
        The older way to give the length of the grid.
    alphas : int or array-like, default=100
        The grid or its length.
    cv : int, splitter or iterable, default=None
        As in scikit-learn; None means five folds.
    n_jobs : int, default=None
        The number of folds to run at once.
    fit_intercept : bool, default=True
        Fit an intercept, which is neither penalised nor constrained.
    max_iter : int, default=1000
        The most rounds of choosing a working set and solving on it. A fit seldom
        needs more than 30.
    tol : float, default=1e-4
        The largest duality gap to accept, relative to the objective. This is stricter
        than scikit-learn's rule at the same number.
    verbose : int, default=0
        Report progress on standard error.
    copy_X, random_state, selection
        Without effect: ``X`` is never changed, and the solver is deterministic.

    Attributes
    ----------
    l1_ratio_ : float
        The chosen share, to which the attributes above belong.
    alpha_ : float
        The alpha that `rule` chose. The refit at it also sets every attribute of
        the plain estimator.
    alphas_ : ndarray of shape (n_alphas,)
        The grid, decreasing.
    mse_path_ : ndarray of shape (n_alphas, n_folds)
        The held-out mean squared errors.
    coef_, intercept_, dual_gap_, n_iter_, n_features_in_, feature_names_in_
        As in `MultiTaskElasticNet`, from the refit.

    Examples
    --------
    >>> from sklearn import datasets
    >>> from sklearn_sparseopt import MultiTaskElasticNetCV
    >>> X, y = datasets.make_regression(n_targets=3, noise=1, random_state=0)
    >>> print(MultiTaskElasticNetCV(l1_ratio=[0.2, 0.9]).fit(X, y).l1_ratio_)
    0.9
    """

    l1_ratio_: float

    _base, _original = MultiTaskElasticNet, linear_model.MultiTaskElasticNetCV
    path, penalty = staticmethod(enet_path), ElasticNet.penalty

    def __init__(
        self,
        *,
        l1_ratio: float | Vector = 0.5,
        eps: float = 1e-3,
        n_alphas: int | str = "deprecated",
        alphas: int | Vector | None = 100,
        cv: Any = None,
        n_jobs: int | None = None,
        fit_intercept: bool = True,
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        verbose: int = 0,
        copy_X: bool = True,
        random_state: Any = None,
        selection: Literal["cyclic", "random"] = "cyclic",
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.l1_ratio = l1_ratio
        self.eps = eps
        self.n_alphas = n_alphas
        self.alphas = alphas
        self.cv = cv
        self.n_jobs = n_jobs
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.tol = tol
        self.verbose = verbose
        self.copy_X = copy_X
        self.random_state = random_state
        self.selection = selection
