"""Regression with coefficients that nearly follow an order, or that fuse."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from sklearn.base import MultiOutputMixin

from .._checks.arrays import Data, check_regression_data
from .._checks.level_order import warn_of_level_order
from .._checks.parameters import RULES, Rule
from .._fitting.base import LinearRegressor, PathModel
from .._fitting.cross_validation import Outcome, Scored
from .._fitting.export import Exportable
from .._fitting.formulation import Formulation, Specification, formulate_regression
from .._problem.chain import Chain
from .._problem.elastic_net import ElasticNet
from .._problem.penalty import Penalty
from .arguments import Intercept, Search, Solving, estimator, positional

_SHARED_DOC = """positive : bool, default=False
        Keep the coefficients at or above zero.
    $arguments

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,) or (n_targets, n_features)
        With exact zeros and exact ties.
    intercept_ : float or ndarray of shape (n_targets,)
    $certificate"""


class _Regressor(Intercept, Solving, Exportable, MultiOutputMixin, LinearRegressor):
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

    def _formulate(self, data: Data) -> Formulation:
        size, n_samples = data.X.shape[1], len(data.rows().index)
        penalty: Penalty
        if self.tau == 0:
            penalty = ElasticNet.build(size, lower=0.0 if self.positive else -np.inf)
        else:
            tau = None if self.tau is None else n_samples * float(self.tau)
            penalty = Chain(size, tau, *self._charged(), self.positive)
        spec = Specification.free(data, penalty)
        return formulate_regression(spec, self.fit_intercept)


@estimator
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

    alpha: float = positional(1.0)
    tau: float | None = None
    increasing: bool = True
    positive: bool = False

    def _charged(self) -> tuple[bool, bool]:
        return bool(self.increasing), not self.increasing


@estimator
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

    alpha: float = positional(1.0)
    tau: float | None = None
    positive: bool = False

    def _charged(self) -> tuple[bool, bool]:
        return True, True


def _is_tau_grid(taus: Any) -> bool:
    is_list = isinstance(taus, list | tuple) or np.ndim(taus) == 1
    return is_list and len(taus) > 0 and all(map(RULES["tau"].accepts, taus))


@estimator
class NearlyIsotonicRegressorCV(Search, _Regressor, Scored):
    """`NearlyIsotonicRegressor` with alpha and tau chosen by held-out squared error.

    Parameters
    ----------
    taus : list, default=None
        The values of ``tau`` to try, each along the same grid of alphas. An entry may
        be None, which ties it to alpha, or ``np.inf``. None means ``[None]``. Ties go
        to the earlier entry, and ``rule="1se"`` keeps the best one.
    increasing, positive
        As in `NearlyIsotonicRegressor`.
    $arguments

    Attributes
    ----------
    $search
        They are those of the chosen tau.
    tau_ : float or None
        The chosen entry of `taus`.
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

    _base = NearlyIsotonicRegressor
    _rules: ClassVar[dict[str, Rule]] = RULES | {
        "taus": Rule(
            lambda taus: taus is None or _is_tau_grid(taus),
            f"None or a non-empty list, each entry {RULES['tau'].description}",
        )
    }

    taus: Any = None
    increasing: bool = True
    positive: bool = False

    def _variants(self) -> list[dict[str, Any]]:
        return [{"tau": tau} for tau in ([None] if self.taus is None else self.taus)]

    def _keep(self, found: Outcome) -> None:
        super()._keep(found)
        self.tau_, self.tau_scores_ = found.model.get_params()["tau"], found.scores
