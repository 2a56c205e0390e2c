"""The lasso under linear constraints and bounds."""

from typing import Any, ClassVar, Self

from sklearn.base import MultiOutputMixin
from sklearn.utils.metadata_routing import UNUSED

from .._checks.arrays import Data, check_regression_data
from .._checks.constraints import parse_restrictions
from .._checks.groups import parse_feature_groups
from .._fitting.base import LinearRegressor, PathModel
from .._fitting.export import Exportable
from .._fitting.formulation import Formulation, formulate_regression
from .._problem.groups import Groups
from .._problem.targets import Fits


class ConstrainedLasso(Exportable, MultiOutputMixin, LinearRegressor, PathModel):
    """The lasso or elastic net under linear constraints, solved with a certificate.

    With sample weights ``s`` of mean one and penalty weights ``v``, it minimises::

        sum_i s_i * (y_i - x_i @ w - b)**2 / (2 * n)
        + alpha * sum_j v_j * (l1_ratio * |w_j| + (1 - l1_ratio) * w_j**2 / 2)

    subject to `constraints` and `bounds` on ``w``. With its defaults it is the lasso.

    Parameters
    ----------
    alpha : float, default=1.0
        Strength of the penalty. Zero gives constrained least squares.
    constraints : str, LinearConstraint, list or callable, default=None
        ``"zero_sum"``, ``"sum_to_one"``, a :class:`scipy.optimize.LinearConstraint`
        (equalities and inequalities, dense or sparse), a helper from
        :mod:`~sklearn_sparseopt.constraints`, a list of these, or a function that takes
        the feature names (``x0, x1, ...`` if there are none) and returns one of these.
    bounds : (lower, upper) or scipy.optimize.Bounds, default=None
        Limits on the coefficients. Each side is a number, an array, or None.
    positive : bool, default=False
        Also keep the coefficients at or above zero.
    penalty_weights : array-like of shape (n_features,), default=None
        Used as given. A zero leaves that coefficient unpenalised.
    l1_ratio : float, default=1.0
        The l1 share of the penalty; the rest is a ridge term.
    feature_groups : array-like of shape (n_features,) or mapping, default=None
        A group label for each column, in order or by column name. The l1 term becomes
        ``(1 - group_ratio) * sum_j v_j * |w_j| + group_ratio * sum_g |v_g| * |w_g|``
        with Euclidean norms, so that groups enter or leave the model whole.
    group_ratio : float, default=1.0
        One is the group lasso. Less also leaves zeros within the groups.
    standardize : bool, default=False
        Penalise as if each column had unit weighted variance. `coef_`, `bounds` and
        `constraints` stay in the units of the data.
    loss : {"squared_error", "huber", "sqrt"}, default="squared_error"
        ``"huber"`` is the squared loss up to a residual of `delta` and linear beyond,
        which resists outliers. ``"sqrt"`` replaces the whole first term by the root
        mean squared residual, so that a good alpha does not depend on the noise level.
    delta : float, default=1.345
        The Huber threshold, in the units of ``y``. The default suits unit noise.
    fit_intercept : bool, default=True
        Fit an intercept, which is neither penalised nor constrained.
    tol : float, default=1e-6
        The largest duality gap to accept, relative to the objective.
    max_iter : int, default=1000
        The most rounds of choosing a working set and solving on it. A fit seldom
        needs more than 30.
    warm_start : bool, default=False
        Start from the last `coef_`, if it is still feasible.
    solver : {"auto", "newton", "active_set", "cd"}, default="auto"
        All reach the same optimum. ``"auto"`` chooses for each working set, and
        changes course if its choice stalls. ``"cd"`` needs the squared loss and no
        `constraints`; ``"active_set"`` takes neither groups nor the square-root loss.
    verbose : int, default=0
        Report progress on standard error.
    precompute, copy_X, random_state, selection
        Accepted as in scikit-learn's ``Lasso``, and without effect: ``X`` is never
        changed, and the solvers are deterministic.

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

    __module__ = "sklearn_sparseopt"
    __metadata_request__fit: ClassVar = {"check_input": UNUSED}

    def __init__(
        self,
        alpha: float = 1.0,
        *,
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
        self.alpha = alpha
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
        net, constraints = parse_restrictions(self, data, self.l1_ratio)
        groups = parse_feature_groups(self.feature_groups, data.X.shape[1], data.labels)
        penalty = Groups.build(net, groups, self.group_ratio)
        options = self.loss, self.delta, self.standardize
        return formulate_regression(
            data, self.fit_intercept, penalty, constraints, *options
        )

    def _store(self, data: Data, task: Formulation, fits: Fits) -> None:
        super()._store(data, task, fits)
        scales = task.n_samples * task.problems[0].constraints.row_scales
        multipliers = fits.multipliers / scales + 0.0
        self.multipliers_ = multipliers[0] if len(multipliers) == 1 else multipliers
