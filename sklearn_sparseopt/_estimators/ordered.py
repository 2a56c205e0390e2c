"""Regression with coefficients that nearly follow an order, or that fuse."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Literal

import numpy as np
from sklearn.base import MultiOutputMixin

from .._checks.arrays import Data, check_regression_data
from .._checks.level_order import warn_of_level_order
from .._checks.parameters import RULES, Rule
from .._fitting.base import LinearRegressor, PathModel
from .._fitting.cross_validation import Outcome, Scored
from .._fitting.export import Exportable
from .._fitting.formulation import Formulation, Specification, formulate_regression
from .._fitting.split.outcomes import Measurements
from .._problem.chain import Chain
from .._problem.elastic_net import ElasticNet
from .._problem.penalty import Penalty
from .._typing import Floats, Vector


class _Regressor(Exportable, MultiOutputMixin, LinearRegressor):
    pass


class _ChainRegressor(_Regressor, PathModel):
    tau: float | None
    positive: bool

    @abstractmethod
    def _charged(self) -> tuple[bool, bool]:
        """Whether falls are charged, and whether rises are."""

    def _check_data(self, X: Any, y: Any, sample_weight: Any) -> Data:
        data = check_regression_data(self, X, y, sample_weight)
        if self.tau != 0 and (names := data.feature_names) is not None:
            remedy = "Give X the columns that belong in the order, in that order."
            warn_of_level_order(names, "The penalty", remedy, only_if_sorted=True)
        return data

    def _outcomes(self) -> Measurements:
        return Measurements()

    def _formulate(self, data: Data) -> Formulation:
        size, n_samples = data.X.shape[1], data.n_samples()
        penalty: Penalty
        if self.tau == 0:
            penalty = ElasticNet.build(size, lower=0.0 if self.positive else -np.inf)
        else:
            tau = None if self.tau is None else n_samples * float(self.tau)
            penalty = Chain(size, tau, *self._charged(), self.positive)
        spec = Specification.free(data, penalty)
        return formulate_regression(spec, self.fit_intercept)


class NearlyIsotonicRegressor(_ChainRegressor):
    """Sparse regression with coefficients that nearly follow an order.

    The order is that of the columns of ``X``: lags, doses or wavelengths, say. To fit a
    nearly monotone *curve* of ``y`` against one feature, as ``IsotonicRegression``
    does, use `NearlyIsotonicCurve` instead. This estimator minimises::

        |y - X w - b|**2 / (2 * n) + alpha * |w|_1 + tau * sum_j max(w_j - w_(j+1), 0)

    Parameters
    ----------
    alpha : float, default=1.0
        Strength of the l1 penalty. It may be zero.
    tau : float, default=None
        The charge on each step against the order. None means `alpha`, along a path too.
        ``np.inf`` forces the order; with ``positive=True`` and ``increasing=False``
        that is the non-negative ordered lasso.
    increasing : bool, default=True
        False charges rises instead of falls.
    positive : bool, default=False
        Keep the coefficients at or above zero.
    fit_intercept : bool, default=True
        Fit an intercept, which is neither penalised nor constrained.
    tol : float, default=1e-6
        The largest duality gap to accept, relative to the objective.
    max_iter : int, default=1000
        The most rounds of choosing a working set and solving on it. A fit seldom
        needs more than 30.
    warm_start : bool, default=False
        Start from the last `coef_`, if it is still feasible. Folds never do.
    solver : {"auto", "newton", "active_set", "cd"}, default="auto"
        All reach the same optimum. ``"auto"`` chooses for each working set, and
        changes course if its choice stalls. ``"cd"`` and ``"active_set"`` need a smooth
        loss. The first takes no ordered model, and the second no groups.
    verbose : int, default=0
        Report progress on standard error.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,) or (n_targets, n_features)
        With exact zeros and exact ties.
    intercept_ : float or ndarray of shape (n_targets,)
    dual_gap_ : float
        An upper bound on how far the objective is above its optimum.
    n_iter_ : int
        The rounds used.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if ``X`` had string column names.

    References
    ----------
    Xu, Lin and Liu, "A semismooth Newton-based augmented Lagrangian algorithm for the
    generalized convex nearly isotonic regression problem". Their method is
    ``solver="newton"``; ``"auto"`` starts with the active set, which is usually faster.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sparseopt import NearlyIsotonicRegressor
    >>> model = NearlyIsotonicRegressor(alpha=0.1, tau=np.inf, fit_intercept=False)
    >>> model.fit(np.eye(4), [0.2, 3, 1, 4]).coef_
    array([0. , 1.6, 1.6, 3.6])
    """

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        tau: float | None = None,
        increasing: bool = True,
        positive: bool = False,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = 1000,
        warm_start: bool = False,
        solver: Literal["auto", "newton", "active_set", "cd"] = "auto",
        verbose: int = 0,
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.alpha = alpha
        self.tau = tau
        self.increasing = increasing
        self.positive = positive
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.solver = solver
        self.verbose = verbose

    def _charged(self) -> tuple[bool, bool]:
        return bool(self.increasing), not self.increasing


class FusedLasso(_ChainRegressor):
    """Sparse linear regression with piecewise constant coefficients.

    Neighbouring columns of ``X`` are drawn to the same coefficient. It minimises::

        |y - X w - b|**2 / (2 * n) + alpha * |w|_1 + tau * sum_j |w_j - w_(j+1)|

    Parameters
    ----------
    alpha : float, default=1.0
        Strength of the l1 penalty. It may be zero.
    tau : float, default=None
        The charge on each step. None means `alpha`, along a path too.
    positive : bool, default=False
        Keep the coefficients at or above zero.
    fit_intercept : bool, default=True
        Fit an intercept, which is neither penalised nor constrained.
    tol : float, default=1e-6
        The largest duality gap to accept, relative to the objective.
    max_iter : int, default=1000
        The most rounds of choosing a working set and solving on it. A fit seldom
        needs more than 30.
    warm_start : bool, default=False
        Start from the last `coef_`, if it is still feasible. Folds never do.
    solver : {"auto", "newton", "active_set", "cd"}, default="auto"
        All reach the same optimum. ``"auto"`` chooses for each working set, and
        changes course if its choice stalls. ``"cd"`` and ``"active_set"`` need a smooth
        loss. The first takes no ordered model, and the second no groups.
    verbose : int, default=0
        Report progress on standard error.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,) or (n_targets, n_features)
        With exact zeros and exact ties.
    intercept_ : float or ndarray of shape (n_targets,)
    dual_gap_ : float
        An upper bound on how far the objective is above its optimum.
    n_iter_ : int
        The rounds used.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if ``X`` had string column names.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sparseopt import FusedLasso
    >>> FusedLasso(alpha=0.1, fit_intercept=False).fit(np.eye(4), [0, 3, 3.2, 0]).coef_
    array([0. , 2.3, 2.3, 0. ])
    """

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        tau: float | None = None,
        positive: bool = False,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = 1000,
        warm_start: bool = False,
        solver: Literal["auto", "newton", "active_set", "cd"] = "auto",
        verbose: int = 0,
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.alpha = alpha
        self.tau = tau
        self.positive = positive
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.solver = solver
        self.verbose = verbose

    def _charged(self) -> tuple[bool, bool]:
        return True, True


def _is_tau_grid(taus: Any) -> bool:
    is_list = isinstance(taus, list | tuple) or np.ndim(taus) == 1
    return is_list and len(taus) > 0 and all(map(RULES["tau"].accepts, taus))


class NearlyIsotonicRegressorCV(_Regressor, Scored):
    """`NearlyIsotonicRegressor` with alpha and tau chosen by held-out squared error.

    Parameters
    ----------
    taus : list, default=None
        The values of ``tau`` to try, each along the same grid of alphas. An entry may
        be None, which ties it to alpha, or ``np.inf``. None means ``[None]``. Ties go
        to the earlier entry, and ``rule="1se"`` keeps the best one.
    increasing : bool, default=True
        False charges rises instead of falls.
    positive : bool, default=False
        Keep the coefficients at or above zero.
    alphas : int or array-like, default=100
        The grid, or the length of a geometric grid that starts at the smallest alpha
        above which the solution on all the data no longer changes.
    eps : float, default=1e-3
        The last alpha of that grid, as a share of the first.
    cv : int, splitter or iterable, default=None
        As in scikit-learn. None means five folds, stratified for classes and events.
    scoring : str or callable, default=None
        Any scikit-learn scorer. None means minus the held-out loss that is named above,
        which is quicker to compute than through a scorer.
    rule : {"min", "1se"}, default="min"
        ``"min"`` takes the best mean score; ties go to the larger alpha. ``"1se"``
        takes the largest alpha within one standard error of it, for a sparser model.
    n_jobs : int, default=None
        The number of folds to run at once.
    fit_intercept : bool, default=True
        Fit an intercept, which is neither penalised nor constrained.
    tol : float, default=1e-6
        The largest duality gap to accept, relative to the objective.
    max_iter : int, default=1000
        The most rounds of choosing a working set and solving on it. A fit seldom
        needs more than 30.
    warm_start : bool, default=False
        Start from the last `coef_`, if it is still feasible. Folds never do.
    solver : {"auto", "newton", "active_set", "cd"}, default="auto"
        All reach the same optimum. ``"auto"`` chooses for each working set, and
        changes course if its choice stalls. ``"cd"`` and ``"active_set"`` need a smooth
        loss. The first takes no ordered model, and the second no groups.
    verbose : int, default=0
        Report progress on standard error.

    Attributes
    ----------
    alpha_ : float
        The alpha that `rule` chose. The refit at it also sets every attribute of
        the plain estimator.
    alpha_min_, alpha_1se_ : float
        The choice of each rule.
    alphas_ : ndarray of shape (n_alphas,)
        The grid, decreasing.
    cv_scores_ : ndarray of shape (n_alphas, n_folds)
        The held-out scores; higher is better.
    tau_ : float or None
        The chosen entry of `taus`, to which the attributes above belong.
    tau_scores_ : ndarray of shape (n_taus, n_alphas, n_folds)
        The held-out scores of every tau.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sparseopt import NearlyIsotonicRegressorCV
    >>> from sklearn_sparseopt.datasets import make_ordered
    >>> X, y, _ = make_ordered(40, 60, n_falls=0, random_state=0)
    >>> NearlyIsotonicRegressorCV(alphas=10, taus=[0, np.inf]).fit(X, y).tau_
    inf
    """

    tau_: float | None
    tau_scores_: Floats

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
        taus: Vector | None = None,
        increasing: bool = True,
        positive: bool = False,
        alphas: int | Vector = 100,
        eps: float = 1e-3,
        cv: Any = None,
        scoring: str | Callable[..., Any] | None = None,
        rule: Literal["min", "1se"] = "min",
        n_jobs: int | None = None,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = 1000,
        warm_start: bool = False,
        solver: Literal["auto", "newton", "active_set", "cd"] = "auto",
        verbose: int = 0,
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.taus = taus
        self.increasing = increasing
        self.positive = positive
        self.alphas = alphas
        self.eps = eps
        self.cv = cv
        self.scoring = scoring
        self.rule = rule
        self.n_jobs = n_jobs
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.solver = solver
        self.verbose = verbose

    def _variants(self) -> list[dict[str, Any]]:
        taus: Any = [None] if self.taus is None else self.taus
        return [{"tau": tau} for tau in taus]

    def _keep(self, found: Outcome) -> None:
        super()._keep(found)
        self.tau_, self.tau_scores_ = found.model.get_params()["tau"], found.scores
