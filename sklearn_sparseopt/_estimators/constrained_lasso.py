"""The lasso under linear constraints and bounds."""

from typing import Any, ClassVar, Self

from sklearn.base import MultiOutputMixin
from sklearn.utils.metadata_routing import UNUSED

from .._checks.arrays import Data, check_regression_data
from .._fitting.base import LinearRegressor
from .._fitting.cross_validation import Scored
from .._fitting.export import Exportable
from .._fitting.formulation import Formulation, formulate_regression
from .arguments import (
    Ignored,
    Intercept,
    ResidualLoss,
    Search,
    Solving,
    estimator,
    positional,
)
from .constrained import ConstrainedArguments, ConstrainedFit


class _Regressor(
    ResidualLoss,
    Intercept,
    Solving,
    Ignored,
    Exportable,
    MultiOutputMixin,
    LinearRegressor,
):
    pass


@estimator
class ConstrainedLasso(ConstrainedFit, _Regressor):
    """The lasso or elastic net under linear constraints, solved with a certificate.

    With sample weights ``s`` of mean one and penalty weights ``v``, it minimises::

        sum_i s_i * (y_i - x_i @ w - b)**2 / (2 * n)
        + alpha * sum_j v_j * (l1_ratio * |w_j| + (1 - l1_ratio) * w_j**2 / 2)

    subject to `constraints` and `bounds` on ``w``. With its defaults it is the lasso.

    Parameters
    ----------
    alpha : float, default=1.0
        Strength of the penalty. Zero gives constrained least squares.
    $arguments

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,) or (n_targets, n_features)
        Float64, with exact zeros.
    sparse_coef_ : sparse matrix of shape (n_targets, n_features)
    intercept_ : float or ndarray of shape (n_targets,)
    multipliers_ : ndarray of shape (n_rows,) or (n_targets, n_rows)
        One for each row of the constraint matrix ``C``, in the order given, such that
        gradient + subgradient + ``C.T @ multipliers_`` is zero.
    dual_gap_ : float or ndarray of shape (n_targets,)
        An upper bound on how far the objective is above its optimum.
    n_iter_ : int or list of int
        The rounds used.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if ``X`` had string column names.

    Examples
    --------
    >>> from sklearn_sparseopt import ConstrainedLasso
    >>> model = ConstrainedLasso(0.1, constraints="zero_sum", fit_intercept=False)
    >>> model.fit([[1, 0], [0, 1]], [1, -1]).coef_
    array([ 0.8, -0.8])
    """

    __metadata_request__fit: ClassVar = {"check_input": UNUSED}

    alpha: float = positional(1.0)

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, check_input: bool = True
    ) -> Self:
        """Fit the model, to a duality gap of `tol` times the objective.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            Training data. It is never changed.
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
            Targets, each fitted on its own.
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights, which are rescaled to sum to ``n_samples``.
        check_input : bool, default=True
            Without effect: the checks cost nothing beside the first pass over `X`.

        Returns
        -------
        self : object
        """
        self._fit(X, y, sample_weight)
        return self

    def _check_data(self, X: Any, y: Any, sample_weight: Any) -> Data:
        return check_regression_data(self, X, y, sample_weight)

    def _formulate(self, data: Data) -> Formulation:
        loss = self.loss, self.delta, self.quantile
        return formulate_regression(self._specify(data), self.fit_intercept, *loss)


@estimator
class ConstrainedLassoCV(Search, ConstrainedArguments, _Regressor, Scored):
    """`ConstrainedLasso` with alpha chosen by the held-out squared error.

    It follows a warm-started path on each fold, and refits on all the data. Several
    targets share one alpha, and each fold learns its own variances. A quantile is
    judged by its pinball loss.

    Parameters
    ----------
    $arguments

    Attributes
    ----------
    $search

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_sparseopt import ConstrainedLassoCV
    >>> X, y = load_diabetes(return_X_y=True)
    >>> model = ConstrainedLassoCV(constraints="zero_sum", rule="1se").fit(X, y)
    >>> model.alpha_ > model.alpha_min_
    True
    """

    _base = ConstrainedLasso
