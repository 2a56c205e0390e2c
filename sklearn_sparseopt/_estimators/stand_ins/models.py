"""Stand-ins for the lasso and the elastic net, for one task or several."""

from typing import Any, ClassVar, Literal, Self

import numpy as np
from sklearn import linear_model

from ..._checks.arrays import Data
from ..._checks.parameters import ARRAY, BOOLEAN, RULES, Rule
from ..._fitting.base import PenalizedModel
from ..._fitting.formulation import (
    Formulation,
    Specification,
    formulate_regression,
    formulate_tasks,
)
from ..._fitting.split.outcomes import Measurements
from ..._problem import elastic_net
from ..._problem.solution import Fits
from ..._typing import Floats
from .base import StandIn
from .paths import enet_path
from .single_precision import check_data, rounded_fits


class _Model(StandIn, PenalizedModel):
    path = staticmethod(enet_path)

    def _check_data(self, X: Any, y: Any, sample_weight: Any) -> Data:
        return check_data(self, X, y, sample_weight)

    def _outcomes(self) -> Measurements:
        return Measurements()

    def _results(
        self, data: Data, task: Formulation, fits: Fits
    ) -> tuple[Floats, Floats, Floats]:
        if data.wants_float32:
            return rounded_fits(data, task, fits, self.tol)
        return super()._results(data, task, fits)


class _SingleTask(_Model):
    # scikit-learn's ElasticNet, a base of both subclasses, marks `check_input` as
    # UNUSED metadata. Marking it here too raises an error before scikit-learn 1.8.

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, check_input: bool = True
    ) -> Self:
        """Fit the model, to a duality gap of `tol` times the objective.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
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

    def _formulate(self, data: Data) -> Formulation:
        size, lower = data.X.shape[1], 0.0 if self.positive else -np.inf
        l1_ratio = vars(self).get("l1_ratio", 1.0)
        penalty = elastic_net.ElasticNet.build(size, lower=lower, l1_ratio=l1_ratio)
        spec = Specification.free(data, penalty)
        return formulate_regression(spec, self.fit_intercept)


class Lasso(_SingleTask, linear_model.Lasso):
    """A stand-in for :class:`sklearn.linear_model.Lasso`.

    It minimises ``|y - X w - b|**2 / (2 * n) + alpha * |w|_1``. Only the import
    changes: it has the same arguments, defaults, attributes, shapes and dtypes.

    Parameters
    ----------
    alpha : float, default=1.0
        Strength of the penalty. Zero gives least squares.
    positive : bool, default=False
        Keep the coefficients at or above zero.
    fit_intercept : bool, default=True
        Fit an intercept, which is neither penalised nor constrained.
    max_iter : int, default=1000
        The most rounds of choosing a working set and solving on it. A fit seldom
        needs more than 30.
    tol : float, default=1e-4
        The largest duality gap to accept, relative to the objective. This is stricter
        than scikit-learn's rule at the same number.
    warm_start : bool, default=False
        Start from the last `coef_`.
    precompute : bool or array-like, default=False
        Without effect.
    copy_X, random_state, selection
        Without effect: ``X`` is never changed, and the solver is deterministic.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,) or (n_targets, n_features)
        For float32 ``X``, rounded to float32. `intercept_` and `dual_gap_` are then
        those of the rounded coefficients.
    sparse_coef_ : sparse matrix of shape (n_targets, n_features)
    intercept_ : float or ndarray of shape (n_targets,)
    dual_gap_ : float or ndarray of shape (n_targets,)
        An upper bound on how far the objective is above its optimum.
    n_iter_ : int or list of int
        The rounds used.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if ``X`` had string column names.

    See Also
    --------
    ConstrainedLasso : Adds constraints, bounds, penalty weights and groups.

    Examples
    --------
    >>> from sklearn_sparseopt import Lasso
    >>> Lasso(alpha=0.1).fit([[0, 0], [1, 0], [2, 1]], [0, 1, 2]).coef_
    array([0.85, 0.  ])
    """

    _original = linear_model.Lasso
    l1_ratio = 1.0

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        positive: bool = False,
        fit_intercept: bool = True,
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        warm_start: bool = False,
        precompute: Any = False,
        copy_X: bool = True,
        random_state: Any = None,
        selection: Literal["cyclic", "random"] = "cyclic",
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.alpha = alpha
        self.positive = positive
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start
        self.precompute = precompute
        self.copy_X = copy_X
        self.random_state = random_state
        self.selection = selection


class ElasticNet(_SingleTask, linear_model.ElasticNet):
    """A stand-in for :class:`sklearn.linear_model.ElasticNet`.

    Its penalty is ``alpha * (l1_ratio * |w|_1 + (1 - l1_ratio) * |w|_2**2 / 2)``.

    Parameters
    ----------
    alpha : float, default=1.0
        Strength of the penalty. Zero gives least squares.
    l1_ratio : float, default=0.5
        The l1 share of the penalty; the rest is a ridge term.
    positive : bool, default=False
        Keep the coefficients at or above zero.
    fit_intercept : bool, default=True
        Fit an intercept, which is neither penalised nor constrained.
    max_iter : int, default=1000
        The most rounds of choosing a working set and solving on it. A fit seldom
        needs more than 30.
    tol : float, default=1e-4
        The largest duality gap to accept, relative to the objective. This is stricter
        than scikit-learn's rule at the same number.
    warm_start : bool, default=False
        Start from the last `coef_`.
    precompute : bool or array-like, default=False
        Without effect.
    copy_X, random_state, selection
        Without effect: ``X`` is never changed, and the solver is deterministic.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,) or (n_targets, n_features)
        For float32 ``X``, rounded to float32. `intercept_` and `dual_gap_` are then
        those of the rounded coefficients.
    sparse_coef_ : sparse matrix of shape (n_targets, n_features)
    intercept_ : float or ndarray of shape (n_targets,)
    dual_gap_ : float or ndarray of shape (n_targets,)
        An upper bound on how far the objective is above its optimum.
    n_iter_ : int or list of int
        The rounds used.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if ``X`` had string column names.

    See Also
    --------
    ConstrainedLasso : Adds constraints, bounds, penalty weights and groups.

    Examples
    --------
    >>> from sklearn_sparseopt import ElasticNet
    >>> ElasticNet(alpha=0.2).fit([[0, 0], [1, 1], [2, 2]], [0, 1, 2]).coef_.round(3)
    array([0.395, 0.395])
    """

    _original = linear_model.ElasticNet
    _rules: ClassVar[dict[str, Rule]] = RULES | {"precompute": BOOLEAN | ARRAY}
    penalty = "elasticnet"  # so that SelectFromModel treats it as the original

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        positive: bool = False,
        fit_intercept: bool = True,
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        warm_start: bool = False,
        precompute: Any = False,
        copy_X: bool = True,
        random_state: Any = None,
        selection: Literal["cyclic", "random"] = "cyclic",
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.positive = positive
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start
        self.precompute = precompute
        self.copy_X = copy_X
        self.random_state = random_state
        self.selection = selection


class _ListsCheckInput:
    """Goes last among a multi-task class's bases, to make metadata routing work.

    scikit-learn's multi-task classes inherit ElasticNet's request to drop the metadata
    `check_input`, which their `fit` does not take, and dropping what is not there is an
    error. Requests apply from the last base to the first, so this lists it in time.
    """

    __metadata_request__fit: ClassVar = {"check_input": None}


class _MultiTask(_Model):
    eps_: float

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model, to a duality gap of `tol` times the objective.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
        y : array-like of shape (n_samples, n_targets)
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights, which are rescaled to sum to ``n_samples``.

        Returns
        -------
        self : object
        """
        self._fit(X, y, sample_weight)
        return self

    def _check_data(self, X: Any, y: Any, sample_weight: Any) -> Data:
        data = super()._check_data(X, y, sample_weight)
        if data.y.ndim == 1:
            raise ValueError("For mono-task outputs, use ElasticNet")
        return data

    def _formulate(self, data: Data) -> Formulation:
        return formulate_tasks(
            data, self.fit_intercept, vars(self).get("l1_ratio", 1.0)
        )

    def _store(self, data: Data, task: Formulation, fits: Fits) -> None:
        super()._store(data, task, fits)
        mean_square = 2 * task.problems[0].loss.null_value / task.view.n_samples
        self.eps_ = self.tol * task.n_samples * mean_square

    def _set_coefficients(self, data: Data, coef: Floats, intercept: Floats) -> None:
        self.coef_, self.intercept_ = coef, intercept if self.fit_intercept else 0.0


class MultiTaskLasso(_MultiTask, linear_model.MultiTaskLasso, _ListsCheckInput):
    """A stand-in for :class:`sklearn.linear_model.MultiTaskLasso`.

    Its penalty is `alpha` times the sum, over the features, of the Euclidean norm of a
    feature's coefficients in all targets. So the targets share their features.

    Parameters
    ----------
    alpha : float, default=1.0
        Strength of the penalty. Zero gives least squares.
    fit_intercept : bool, default=True
        Fit an intercept, which is neither penalised nor constrained.
    max_iter : int, default=1000
        The most rounds of choosing a working set and solving on it. A fit seldom
        needs more than 30.
    tol : float, default=1e-4
        The largest duality gap to accept, relative to the objective. This is stricter
        than scikit-learn's rule at the same number.
    warm_start : bool, default=False
        Start from the last `coef_`.
    copy_X, random_state, selection
        Without effect: ``X`` is never changed, and the solver is deterministic.

    Attributes
    ----------
    coef_ : ndarray of shape (n_targets, n_features)
        For float32 ``X``, rounded to float32. `intercept_` and `dual_gap_` are then
        those of the rounded coefficients.
    sparse_coef_ : sparse matrix of shape (n_targets, n_features)
    intercept_ : ndarray of shape (n_targets,)
    dual_gap_ : float
        An upper bound on how far the objective is above its optimum.
    eps_ : float
        `tol` times the targets' sum of squares, as in scikit-learn.
    n_iter_ : int
        The rounds used.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if ``X`` had string column names.

    Examples
    --------
    >>> from sklearn_sparseopt import MultiTaskLasso
    >>> X, y = [[1, 0], [0, 1]], [[3, 4], [0.3, 0.4]]
    >>> MultiTaskLasso(alpha=0.5, fit_intercept=False).fit(X, y).coef_
    array([[2.4, 0. ],
           [3.2, 0. ]])
    """

    _original = linear_model.MultiTaskLasso
    l1_ratio = 1.0

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        warm_start: bool = False,
        copy_X: bool = True,
        random_state: Any = None,
        selection: Literal["cyclic", "random"] = "cyclic",
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start
        self.copy_X = copy_X
        self.random_state = random_state
        self.selection = selection


class MultiTaskElasticNet(
    _MultiTask, linear_model.MultiTaskElasticNet, _ListsCheckInput
):
    """A stand-in for :class:`sklearn.linear_model.MultiTaskElasticNet`.

    It adds a ridge term to the penalty of `MultiTaskLasso`.

    Parameters
    ----------
    alpha : float, default=1.0
        Strength of the penalty. Zero gives least squares.
    l1_ratio : float, default=0.5
        The l1 share of the penalty; the rest is a ridge term.
    fit_intercept : bool, default=True
        Fit an intercept, which is neither penalised nor constrained.
    max_iter : int, default=1000
        The most rounds of choosing a working set and solving on it. A fit seldom
        needs more than 30.
    tol : float, default=1e-4
        The largest duality gap to accept, relative to the objective. This is stricter
        than scikit-learn's rule at the same number.
    warm_start : bool, default=False
        Start from the last `coef_`.
    copy_X, random_state, selection
        Without effect: ``X`` is never changed, and the solver is deterministic.

    Attributes
    ----------
    coef_ : ndarray of shape (n_targets, n_features)
        For float32 ``X``, rounded to float32. `intercept_` and `dual_gap_` are then
        those of the rounded coefficients.
    sparse_coef_ : sparse matrix of shape (n_targets, n_features)
    intercept_ : ndarray of shape (n_targets,)
    dual_gap_ : float
        An upper bound on how far the objective is above its optimum.
    eps_ : float
        `tol` times the targets' sum of squares, as in scikit-learn.
    n_iter_ : int
        The rounds used.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if ``X`` had string column names.

    Examples
    --------
    >>> from sklearn_sparseopt import MultiTaskElasticNet
    >>> X, y = [[1, 0], [0, 1]], [[3, 4], [0.3, 0.4]]
    >>> MultiTaskElasticNet(alpha=1, fit_intercept=False).fit(X, y).coef_
    array([[1.2, 0. ],
           [1.6, 0. ]])
    """

    _original = linear_model.MultiTaskElasticNet
    penalty = ElasticNet.penalty

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        fit_intercept: bool = True,
        max_iter: int | None = 1000,
        tol: float = 1e-4,
        warm_start: bool = False,
        copy_X: bool = True,
        random_state: Any = None,
        selection: Literal["cyclic", "random"] = "cyclic",
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start
        self.copy_X = copy_X
        self.random_state = random_state
        self.selection = selection
