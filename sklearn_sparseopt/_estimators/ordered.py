"""Regression with coefficients that nearly follow an order, or that fuse."""

from abc import abstractmethod
from typing import Any

import numpy as np
from sklearn.base import MultiOutputMixin

from .._checks.arrays import Data, check_regression_data
from .._fitting.base import LinearRegressor, PathModel
from .._fitting.export import Exportable
from .._fitting.formulation import Formulation, formulate_regression
from .._problem.chain import Chain
from .._problem.constraints import Constraints
from .._problem.elastic_net import ElasticNet
from .._problem.penalty import Penalty

_SHARED_DOC = """positive : bool, default=False
        Keep the coefficients at or above zero.
    fit_intercept : bool, default=True
    tol : float, default=1e-6
        The largest duality gap to accept, relative to the objective.
    max_iter : int, default=1000
        The most rounds of choosing a working set and solving on it.
    warm_start : bool, default=False
        Start from the last `coef_`.
    solver : {"auto", "newton", "active_set"}, default="auto"
        ``"newton"`` is the semismooth Newton method of Xu, Lin and Liu.
        ``"active_set"`` is exact, works on whole intervals of coefficients, and is
        usually faster. ``"auto"`` starts with it, and turns to Newton if it stalls.
    verbose : int, default=0
        Report progress on standard error.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,) or (n_targets, n_features)
        With exact zeros and exact ties.
    intercept_ : float or ndarray of shape (n_targets,)
    dual_gap_ : float or ndarray of shape (n_targets,)
        An upper bound on how far the objective is above its optimum.
    n_iter_ : int or list of int
        The rounds used.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if ``X`` had string column names."""


class _ChainRegressor(Exportable, MultiOutputMixin, LinearRegressor, PathModel):
    tau: float | None
    positive: bool

    @abstractmethod
    def _charged(self) -> tuple[bool, bool]:
        """Whether falls are charged, and whether rises are."""

    def _check_data(self, X: Any, y: Any, sample_weight: Any) -> Data:
        return check_regression_data(self, X, y, sample_weight)

    def _formulate(self, data: Data) -> Formulation:
        size, n_samples = data.X.shape[1], len(data.rows().index)
        penalty: Penalty
        if self.tau == 0:
            penalty = ElasticNet.build(size, lower=0.0 if self.positive else -np.inf)
        else:
            tau = None if self.tau is None else n_samples * float(self.tau)
            penalty = Chain(size, tau, *self._charged(), self.positive)
        constraints = Constraints.none(size)
        return formulate_regression(data, self.fit_intercept, penalty, constraints)


class NearlyIsotonicRegressor(_ChainRegressor):
    __doc__ = f"""Sparse regression with coefficients that nearly follow an order.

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
    {_SHARED_DOC}

    References
    ----------
    Xu, Lin and Liu, "A semismooth Newton-based augmented Lagrangian algorithm for the
    generalized convex nearly isotonic regression problem".

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sparseopt import NearlyIsotonicRegressor
    >>> model = NearlyIsotonicRegressor(alpha=0.1, tau=np.inf, fit_intercept=False)
    >>> model.fit(np.eye(4), [0.2, 3, 1, 4]).coef_
    array([0. , 1.6, 1.6, 3.6])
    """

    __module__ = "sklearn_sparseopt"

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
        solver: str = "auto",
        verbose: int = 0,
    ) -> None:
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
    __doc__ = f"""Sparse linear regression with piecewise constant coefficients.

    Neighbouring columns of ``X`` are drawn to the same coefficient. It minimises::

        |y - X w - b|**2 / (2 * n) + alpha * |w|_1 + tau * sum_j |w_j - w_(j+1)|

    Parameters
    ----------
    alpha : float, default=1.0
        Strength of the l1 penalty. It may be zero.
    tau : float, default=None
        The charge on each step. None means `alpha`, along a path too.
    {_SHARED_DOC}

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sparseopt import FusedLasso
    >>> FusedLasso(alpha=0.1, fit_intercept=False).fit(np.eye(4), [0, 3, 3.2, 0]).coef_
    array([0. , 2.3, 2.3, 0. ])
    """

    __module__ = "sklearn_sparseopt"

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
        solver: str = "auto",
        verbose: int = 0,
    ) -> None:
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
