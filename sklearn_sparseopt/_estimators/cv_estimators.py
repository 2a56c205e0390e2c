"""The estimators that choose their own alpha."""

from typing import Any, ClassVar

import numpy as np
from sklearn.base import MultiOutputMixin

from .._checks.parameters import RULES, Rule
from .._fitting.base import LinearRegressor
from .._fitting.cross_validation import Outcome, Scored
from .._fitting.export import Exportable
from .constrained_lasso import ConstrainedLasso
from .log_contrast import (
    LinearClassifier,
    LogContrastLogistic,
    LogContrastModel,
    LogContrastRegressor,
)
from .ordered import NearlyIsotonicRegressor

_PARAMETERS = """alphas : int or array-like, default=100
        The grid, or the length of a geometric grid that starts at the smallest alpha
        above which the solution on all the data no longer changes.
    eps : float, default=1e-3
        The last alpha of that grid, as a share of the first.
    cv : int, splitter or iterable, default=None
        As in scikit-learn. None means five folds, stratified for classes.
    scoring : str or callable, default=None
        Any scikit-learn scorer. None means minus the held-out squared error, or log
        loss for classes, which is quicker to compute than through a scorer.
    rule : {"min", "1se"}, default="min"
        ``"min"`` takes the best mean score; ties go to the larger alpha. ``"1se"``
        takes the largest alpha within one standard error of it, for a sparser model.
    n_jobs : int, default=None
        The number of folds to run at once."""

_ATTRIBUTES = """alpha_ : float
        The alpha that `rule` chose.
    alpha_min_, alpha_1se_ : float
        The choice of each rule.
    alphas_ : ndarray of shape (n_alphas,)
        The grid, decreasing.
    cv_scores_ : ndarray of shape (n_alphas, n_folds)
        The held-out scores; higher is better."""


class ConstrainedLassoCV(Exportable, MultiOutputMixin, LinearRegressor, Scored):
    __doc__ = f"""`ConstrainedLasso` with alpha chosen by cross-validation.

    It follows a warm-started path on each fold, and refits on all the data. Several
    targets share one alpha.

    Parameters
    ----------
    {_PARAMETERS}
    constraints, bounds, positive, penalty_weights, l1_ratio, loss, delta
        As in `ConstrainedLasso`.
    feature_groups, group_ratio, standardize
        As in `ConstrainedLasso`. Each fold learns its own variances.
    fit_intercept, tol, max_iter, warm_start, solver, verbose
        As in `ConstrainedLasso`. `warm_start` applies to the refit.
    precompute, copy_X, random_state, selection
        Accepted, and without effect.

    Attributes
    ----------
    {_ATTRIBUTES}
    coef_, intercept_, multipliers_, dual_gap_, n_iter_
        As in `ConstrainedLasso`, from the refit.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_sparseopt import ConstrainedLassoCV
    >>> X, y = load_diabetes(return_X_y=True)
    >>> model = ConstrainedLassoCV(constraints="zero_sum", rule="1se").fit(X, y)
    >>> model.alpha_ > model.alpha_min_
    True
    """

    __module__ = "sklearn_sparseopt"
    _base = ConstrainedLasso

    def __init__(
        self,
        *,
        alphas: Any = 100,
        eps: float = 1e-3,
        cv: Any = None,
        scoring: Any = None,
        rule: str = "min",
        n_jobs: int | None = None,
        constraints: Any = None,
        bounds: Any = None,
        positive: bool = False,
        penalty_weights: Any = None,
        l1_ratio: float = 1.0,
        feature_groups: Any = None,
        group_ratio: float = 1.0,
        standardize: bool = False,
        loss: str = "squared_error",
        delta: float = 1.345,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = 1000,
        warm_start: bool = False,
        solver: str = "auto",
        verbose: int = 0,
        precompute: Any = False,
        copy_X: bool = True,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        self.alphas = alphas
        self.eps = eps
        self.cv = cv
        self.scoring = scoring
        self.rule = rule
        self.n_jobs = n_jobs
        self.constraints = constraints
        self.bounds = bounds
        self.positive = positive
        self.penalty_weights = penalty_weights
        self.l1_ratio = l1_ratio
        self.feature_groups = feature_groups
        self.group_ratio = group_ratio
        self.standardize = standardize
        self.loss = loss
        self.delta = delta
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.solver = solver
        self.verbose = verbose
        self.precompute = precompute
        self.copy_X = copy_X
        self.random_state = random_state
        self.selection = selection


class LogContrastRegressorCV(LogContrastModel, LinearRegressor, Scored):
    __doc__ = f"""`LogContrastRegressor` with alpha chosen by cross-validation.

    Each fold learns its own pseudocount, from its training rows.

    Parameters
    ----------
    {_PARAMETERS}
    pseudocount, log_transform, covariates, subcompositions, penalty_weights, l1_ratio
        As in `LogContrastRegressor`.
    feature_groups, group_ratio
        As in `LogContrastRegressor`.
    loss, delta, fit_intercept, tol, max_iter, warm_start, solver, verbose
        As in `LogContrastRegressor`. `warm_start` applies to the refit.

    Attributes
    ----------
    {_ATTRIBUTES}
    coef_, intercept_, pseudocount_, taxa_mask_, dual_gap_, n_iter_
        As in `LogContrastRegressor`, from the refit.

    Examples
    --------
    >>> from sklearn_sparseopt import LogContrastRegressorCV
    >>> from sklearn_sparseopt.datasets import make_compositional
    >>> X, y, true = make_compositional(200, 1000, n_informative=4, random_state=0)
    >>> model = LogContrastRegressorCV(alphas=20, eps=0.01).fit(X, y)
    >>> bool(model.coef_[true != 0].all())
    True
    """

    __module__ = "sklearn_sparseopt"
    _base = LogContrastRegressor

    def __init__(
        self,
        *,
        alphas: Any = 100,
        eps: float = 1e-3,
        cv: Any = None,
        scoring: Any = None,
        rule: str = "min",
        n_jobs: int | None = None,
        pseudocount: Any = "auto",
        log_transform: bool = True,
        covariates: Any = None,
        subcompositions: Any = None,
        penalty_weights: Any = None,
        l1_ratio: float = 1.0,
        feature_groups: Any = None,
        group_ratio: float = 1.0,
        loss: str = "squared_error",
        delta: float = 1.345,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = 1000,
        warm_start: bool = False,
        solver: str = "auto",
        verbose: int = 0,
    ) -> None:
        self.alphas = alphas
        self.eps = eps
        self.cv = cv
        self.scoring = scoring
        self.rule = rule
        self.n_jobs = n_jobs
        self.pseudocount = pseudocount
        self.log_transform = log_transform
        self.covariates = covariates
        self.subcompositions = subcompositions
        self.penalty_weights = penalty_weights
        self.l1_ratio = l1_ratio
        self.feature_groups = feature_groups
        self.group_ratio = group_ratio
        self.loss = loss
        self.delta = delta
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.solver = solver
        self.verbose = verbose


class LogContrastLogisticCV(LogContrastModel, LinearClassifier, Scored):
    __doc__ = f"""`LogContrastLogistic` with alpha chosen by cross-validation.

    Each fold learns its own pseudocount and balanced class weights, from its training
    rows. Class weights do not enter the held-out scores.

    Parameters
    ----------
    {_PARAMETERS}
    pseudocount, log_transform, covariates, subcompositions, penalty_weights, l1_ratio
        As in `LogContrastLogistic`.
    feature_groups, group_ratio
        As in `LogContrastLogistic`.
    class_weight, fit_intercept, tol, max_iter, warm_start, solver, verbose
        As in `LogContrastLogistic`. `warm_start` applies to the refit.

    Attributes
    ----------
    {_ATTRIBUTES}
    classes_, coef_, intercept_, pseudocount_, taxa_mask_, dual_gap_, n_iter_
        As in `LogContrastLogistic`, from the refit.

    Examples
    --------
    >>> from sklearn_sparseopt import LogContrastLogisticCV
    >>> from sklearn_sparseopt.datasets import make_compositional
    >>> X, y, _ = make_compositional(200, 300, n_classes=2, random_state=0)
    >>> model = LogContrastLogisticCV(alphas=10, eps=0.05, scoring="roc_auc").fit(X, y)
    >>> bool(model.cv_scores_.mean(axis=1).max() > 0.75)
    True
    """

    __module__ = "sklearn_sparseopt"
    _base = LogContrastLogistic

    def __init__(
        self,
        *,
        alphas: Any = 100,
        eps: float = 1e-3,
        cv: Any = None,
        scoring: Any = None,
        rule: str = "min",
        n_jobs: int | None = None,
        pseudocount: Any = "auto",
        log_transform: bool = True,
        covariates: Any = None,
        subcompositions: Any = None,
        penalty_weights: Any = None,
        l1_ratio: float = 1.0,
        feature_groups: Any = None,
        group_ratio: float = 1.0,
        class_weight: Any = None,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = 1000,
        warm_start: bool = False,
        solver: str = "auto",
        verbose: int = 0,
    ) -> None:
        self.alphas = alphas
        self.eps = eps
        self.cv = cv
        self.scoring = scoring
        self.rule = rule
        self.n_jobs = n_jobs
        self.pseudocount = pseudocount
        self.log_transform = log_transform
        self.covariates = covariates
        self.subcompositions = subcompositions
        self.penalty_weights = penalty_weights
        self.l1_ratio = l1_ratio
        self.feature_groups = feature_groups
        self.group_ratio = group_ratio
        self.class_weight = class_weight
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.solver = solver
        self.verbose = verbose


def _is_tau_grid(taus: Any) -> bool:
    is_list = isinstance(taus, list | tuple) or np.ndim(taus) == 1
    return is_list and len(taus) > 0 and all(map(RULES["tau"].accepts, taus))


class NearlyIsotonicRegressorCV(Exportable, MultiOutputMixin, LinearRegressor, Scored):
    __doc__ = f"""`NearlyIsotonicRegressor` with alpha and tau cross-validated.

    Parameters
    ----------
    {_PARAMETERS}
    taus : list, default=None
        The values of ``tau`` to try, each along the same grid of alphas. An entry may
        be None, which ties it to alpha, or ``np.inf``. None means ``[None]``. Ties go
        to the earlier entry, and ``rule="1se"`` keeps the best one.
    increasing, positive, fit_intercept, tol, max_iter, warm_start, solver, verbose
        As in `NearlyIsotonicRegressor`. `warm_start` applies to the refit.

    Attributes
    ----------
    {_ATTRIBUTES}
        They are those of the chosen tau.
    tau_ : float or None
        The chosen entry of `taus`.
    tau_scores_ : ndarray of shape (n_taus, n_alphas, n_folds)
        The held-out scores of every tau.
    coef_, intercept_, dual_gap_, n_iter_
        As in `NearlyIsotonicRegressor`, from the refit.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sparseopt import NearlyIsotonicRegressorCV
    >>> from sklearn_sparseopt.datasets import make_ordered
    >>> X, y, _ = make_ordered(40, 60, n_falls=0, random_state=0)
    >>> NearlyIsotonicRegressorCV(alphas=10, taus=[0, np.inf]).fit(X, y).tau_
    inf
    """

    __module__ = "sklearn_sparseopt"
    _base = NearlyIsotonicRegressor
    _rules: ClassVar[dict[str, Rule]] = RULES | {
        "taus": Rule(
            lambda taus: taus is None or _is_tau_grid(taus),
            f"None or a non-empty list, each entry {RULES['tau'].description}",
        )
    }

    def __init__(
        self,
        *,
        alphas: Any = 100,
        taus: Any = None,
        eps: float = 1e-3,
        cv: Any = None,
        scoring: Any = None,
        rule: str = "min",
        n_jobs: int | None = None,
        increasing: bool = True,
        positive: bool = False,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = 1000,
        warm_start: bool = False,
        solver: str = "auto",
        verbose: int = 0,
    ) -> None:
        self.alphas = alphas
        self.taus = taus
        self.eps = eps
        self.cv = cv
        self.scoring = scoring
        self.rule = rule
        self.n_jobs = n_jobs
        self.increasing = increasing
        self.positive = positive
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.solver = solver
        self.verbose = verbose

    def _variants(self) -> list[dict[str, Any]]:
        return [{"tau": tau} for tau in ([None] if self.taus is None else self.taus)]

    def _keep(self, found: Outcome) -> None:
        super()._keep(found)
        self.tau_, self.tau_scores_ = found.model.get_params()["tau"], found.scores
