"""The lasso under linear constraints and bounds."""

from collections.abc import Callable
from typing import Any, ClassVar, Literal, Self

from sklearn.base import MultiOutputMixin
from sklearn.utils.metadata_routing import UNUSED

from .._checks.arrays import Data, bundle, check_target, require_target
from .._fitting.export import Exportable
from .._fitting.formulation import Formulation, formulate_regression
from .._fitting.general import GeneralRegressor
from .._fitting.split.outcomes import Measurements
from .._typing import BoundsLike, ConstraintsLike, FactorsLike, PerColumn, Vector
from .constrained import ConstrainedFit, ConstrainedSearch


class _Regressor(Exportable, MultiOutputMixin, GeneralRegressor):
    pass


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
    constraints : str, LinearConstraint, list or callable, default=None
        ``"zero_sum"``, ``"sum_to_one"``, a :class:`scipy.optimize.LinearConstraint`
        (equalities and inequalities, dense or sparse), a helper from
        :mod:`~sklearn_sparseopt.constraints`, a list of these, or a function that takes
        `coef_names_` and returns one of these.
    bounds : (lower, upper) or scipy.optimize.Bounds, default=None
        Limits on the coefficients. Each side is None, or as `penalty_weights`.
    positive : bool, default=False
        Also keep the coefficients at or above zero.
    categorical_features : "from_dtype", names, positions or mask, default=None
        The columns that are *factors*; ``"from_dtype"`` takes those of a categorical
        type. Names may be patterns, and a function of the names may give any of these.
        In its place, a factor has a coefficient for each of its categories in order, or
        else for each of its sorted values, and then one for missing values if it has
        any. Its name stands for all of them in other arguments. In `predict`, a new
        level adds nothing and gives a warning.
    l1_ratio : float, default=1.0
        The l1 share of the penalty; the rest is a ridge term.
    penalty_weights : float, array-like, mapping or callable, default=None
        The weights ``v``, used as given. Zero leaves a coefficient unpenalised, and
        ``inf`` leaves its column out. They go in order or by name, or come from a
        function of `coef_names_`. A dict's keys may be patterns, as in
        ``{"*": 1, "town_*": 3, "age": 0}``: a name wins, then the longest pattern.
    feature_groups : "factors", array-like, mapping or callable, default=None
        A group label for each column, given as `penalty_weights` are. Beside a pattern,
        None leaves each column alone. ``"factors"`` makes each factor a group. The l1
        term becomes
        ``(1 - group_ratio) * sum_j v_j * |w_j| + group_ratio * sum_g |v_g| * |w_g|``
        with Euclidean norms, so that groups enter or leave the model whole.
    group_ratio : float, default=1.0
        One is the group lasso. Less also leaves zeros within the groups.
    standardize : bool, default=False
        Penalise as if each column had unit weighted variance. `coef_`, `bounds` and
        `constraints` stay in the units of the data.
    shrinkage : {"lasso", "mcp", "scad"}, default="lasso"
        MCP or SCAD takes the place of each ``|w_j|`` or group norm, and leaves large
        coefficients unshrunk. Neither is convex, so the result is a stationary point,
        and is not proven best. `dual_gap_` is then that of the weighted lasso that is
        tangent to the penalty there.
    concavity : float, default=None
        A coefficient is not shrunk once it is this many times ``alpha * v_j``. None
        means 3 for MCP, which needs more than 1, and 3.7 for SCAD, which needs more
        than 2. Those suit columns of unit variance.
    relax : float, default=0.0
        `coef_` is ``1 - relax`` times the penalised fit, plus `relax` times the
        unpenalised refit on its support, under the same constraints and bounds.
        `dual_gap_` is then the larger of their two gaps. A refit with no finite or
        unique optimum gives a warning.
    loss : {"squared_error", "huber", "sqrt", "quantile"}, default="squared_error"
        ``"huber"`` is the squared loss up to a residual of `delta` and linear beyond,
        which resists outliers. ``"sqrt"`` is the root mean squared residual, so that a
        good alpha does not depend on the noise level. ``"quantile"`` is the mean
        pinball loss, as in scikit-learn's ``QuantileRegressor``.
    delta : float, default=1.345
        The Huber threshold, in the units of ``y``. The default suits unit noise.
    quantile : float, default=0.5
        The quantile to predict, strictly between 0 and 1.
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
    precompute, copy_X, random_state, selection
        Accepted as in scikit-learn's ``Lasso``, and without effect: ``X`` is never
        changed, and the solvers are deterministic.

    Attributes
    ----------
    coef_ : ndarray of shape (n_coefs,) or (n_targets, n_coefs)
        Float64, with exact zeros.
    coef_names_ : ndarray of str
        The names of the ``n_coefs`` coefficients. There is one for each column, named
        by its label or ``x0, x1, ...``; but a factor has one for each level, named
        ``label_level`` as by ``pandas.get_dummies``.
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

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        constraints: ConstraintsLike = None,
        bounds: BoundsLike = None,
        positive: bool = False,
        categorical_features: FactorsLike = None,
        l1_ratio: float = 1.0,
        penalty_weights: float | PerColumn = None,
        feature_groups: Literal["factors"] | PerColumn = None,
        group_ratio: float = 1.0,
        standardize: bool = False,
        shrinkage: Literal["lasso", "mcp", "scad"] = "lasso",
        concavity: float | None = None,
        relax: float = 0.0,
        loss: Literal["squared_error", "huber", "sqrt", "quantile"] = "squared_error",
        delta: float = 1.345,
        quantile: float = 0.5,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = 1000,
        warm_start: bool = False,
        solver: Literal["auto", "newton", "active_set", "cd"] = "auto",
        verbose: int = 0,
        precompute: Any = False,
        copy_X: bool = True,
        random_state: Any = None,
        selection: Literal["cyclic", "random"] = "cyclic",
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.alpha = alpha
        self.constraints = constraints
        self.bounds = bounds
        self.positive = positive
        self.categorical_features = categorical_features
        self.l1_ratio = l1_ratio
        self.penalty_weights = penalty_weights
        self.feature_groups = feature_groups
        self.group_ratio = group_ratio
        self.standardize = standardize
        self.shrinkage = shrinkage
        self.concavity = concavity
        self.relax = relax
        self.loss = loss
        self.delta = delta
        self.quantile = quantile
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

    def fit(  # type: ignore[override]
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        check_input: bool = True,
        offset: Any = None,
    ) -> Self:
        """Fit the model, to a duality gap of `tol` times the objective.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            Training data. It is never changed. A Dask array is fitted in its chunks,
            unless the manual's page on scaling out says that the model loads it.
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
            Targets, each fitted on its own.
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights, which are rescaled to sum to ``n_samples``.
        check_input : bool, default=True
            Without effect: the checks cost nothing beside the first pass over `X`.
        offset : array-like of shape (n_samples,), default=None
            Added to the linear predictor. Several targets may have a column each.

        Returns
        -------
        self : object
        """
        self._fit(X, y, sample_weight, offset=offset)
        return self

    def _check_data(
        self, X: Any, y: Any, sample_weight: Any, offset: Any = None
    ) -> Data:
        require_target(self, y)
        checked = self._check_features(X, y, sample_weight)
        data = bundle(self, checked, check_target(y), sample_weight)
        return self._with_offset(data, X, offset)

    def _outcomes(self) -> Measurements:
        return Measurements(self.loss, self.delta, self.quantile)

    def _formulate(self, data: Data) -> Formulation:
        loss = self.loss, self.delta, self.quantile
        return formulate_regression(self._specify(data), self.fit_intercept, *loss)


class ConstrainedLassoCV(ConstrainedSearch, _Regressor):
    """`ConstrainedLasso` with alpha chosen by the held-out squared error.

    It follows a warm-started path on each fold, and refits on all the data. Several
    targets share one alpha, and each fold learns its own variances. A quantile is
    judged by its pinball loss.

    Parameters
    ----------
    constraints : str, LinearConstraint, list or callable, default=None
        ``"zero_sum"``, ``"sum_to_one"``, a :class:`scipy.optimize.LinearConstraint`
        (equalities and inequalities, dense or sparse), a helper from
        :mod:`~sklearn_sparseopt.constraints`, a list of these, or a function that takes
        `coef_names_` and returns one of these.
    bounds : (lower, upper) or scipy.optimize.Bounds, default=None
        Limits on the coefficients. Each side is None, or as `penalty_weights`.
    positive : bool, default=False
        Also keep the coefficients at or above zero.
    categorical_features : "from_dtype", names, positions or mask, default=None
        The columns that are *factors*; ``"from_dtype"`` takes those of a categorical
        type. Names may be patterns, and a function of the names may give any of these.
        In its place, a factor has a coefficient for each of its categories in order, or
        else for each of its sorted values, and then one for missing values if it has
        any. Its name stands for all of them in other arguments. In `predict`, a new
        level adds nothing and gives a warning.
    l1_ratio : float or list of float, default=1.0
        The l1 share of the penalty; the rest is a ridge term. Each share in a list is
        tried on a default grid of its own. That of 0 is the grid of 0.001.
    penalty_weights : float, array-like, mapping or callable, default=None
        The weights ``v``, used as given. Zero leaves a coefficient unpenalised, and
        ``inf`` leaves its column out. They go in order or by name, or come from a
        function of `coef_names_`. A dict's keys may be patterns, as in
        ``{"*": 1, "town_*": 3, "age": 0}``: a name wins, then the longest pattern.
    feature_groups : "factors", array-like, mapping or callable, default=None
        A group label for each column, given as `penalty_weights` are. Beside a pattern,
        None leaves each column alone. ``"factors"`` makes each factor a group. The l1
        term becomes
        ``(1 - group_ratio) * sum_j v_j * |w_j| + group_ratio * sum_g |v_g| * |w_g|``
        with Euclidean norms, so that groups enter or leave the model whole.
    group_ratio : float, default=1.0
        One is the group lasso. Less also leaves zeros within the groups.
    standardize : bool, default=False
        Penalise as if each column had unit weighted variance. `coef_`, `bounds` and
        `constraints` stay in the units of the data.
    shrinkage : {"lasso", "mcp", "scad"}, default="lasso"
        MCP or SCAD takes the place of each ``|w_j|`` or group norm, and leaves large
        coefficients unshrunk. Neither is convex, so the result is a stationary point,
        and is not proven best. `dual_gap_` is then that of the weighted lasso that is
        tangent to the penalty there.
    concavity : float, default=None
        A coefficient is not shrunk once it is this many times ``alpha * v_j``. None
        means 3 for MCP, which needs more than 1, and 3.7 for SCAD, which needs more
        than 2. Those suit columns of unit variance.
    relax : float or list of float, default=0.0
        The share of the unpenalised refit in `coef_`, as in the plain estimator. All
        in a list are scored on the same paths. A refit with no finite or unique
        optimum scores ``-inf``, and so is passed over.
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
    loss : {"squared_error", "huber", "sqrt", "quantile"}, default="squared_error"
        ``"huber"`` is the squared loss up to a residual of `delta` and linear beyond,
        which resists outliers. ``"sqrt"`` is the root mean squared residual, so that a
        good alpha does not depend on the noise level. ``"quantile"`` is the mean
        pinball loss, as in scikit-learn's ``QuantileRegressor``.
    delta : float, default=1.345
        The Huber threshold, in the units of ``y``. The default suits unit noise.
    quantile : float, default=0.5
        The quantile to predict, strictly between 0 and 1.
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
    precompute, copy_X, random_state, selection
        Accepted as in scikit-learn's ``Lasso``, and without effect: ``X`` is never
        changed, and the solvers are deterministic.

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
    l1_ratio_ : float
        The chosen share, to which the attributes above belong.
    l1_ratio_scores_ : ndarray of shape (n_ratios, n_alphas, n_folds)
        Only if `l1_ratio` is a list: the held-out scores of every share.
    relax_ : float
        The chosen `relax`, to which the attributes above belong too.
    relax_scores_ : ndarray of shape (n_relaxes, n_alphas, n_folds)
        Only if `relax` is a list: the held-out scores of each, at `l1_ratio_`.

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

    def __init__(
        self,
        *,
        constraints: ConstraintsLike = None,
        bounds: BoundsLike = None,
        positive: bool = False,
        categorical_features: FactorsLike = None,
        l1_ratio: float | Vector = 1.0,
        penalty_weights: float | PerColumn = None,
        feature_groups: Literal["factors"] | PerColumn = None,
        group_ratio: float = 1.0,
        standardize: bool = False,
        shrinkage: Literal["lasso", "mcp", "scad"] = "lasso",
        concavity: float | None = None,
        relax: float | Vector = 0.0,
        alphas: int | Vector = 100,
        eps: float = 1e-3,
        cv: Any = None,
        scoring: str | Callable[..., Any] | None = None,
        rule: Literal["min", "1se"] = "min",
        n_jobs: int | None = None,
        loss: Literal["squared_error", "huber", "sqrt", "quantile"] = "squared_error",
        delta: float = 1.345,
        quantile: float = 0.5,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = 1000,
        warm_start: bool = False,
        solver: Literal["auto", "newton", "active_set", "cd"] = "auto",
        verbose: int = 0,
        precompute: Any = False,
        copy_X: bool = True,
        random_state: Any = None,
        selection: Literal["cyclic", "random"] = "cyclic",
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.constraints = constraints
        self.bounds = bounds
        self.positive = positive
        self.categorical_features = categorical_features
        self.l1_ratio = l1_ratio
        self.penalty_weights = penalty_weights
        self.feature_groups = feature_groups
        self.group_ratio = group_ratio
        self.standardize = standardize
        self.shrinkage = shrinkage
        self.concavity = concavity
        self.relax = relax
        self.alphas = alphas
        self.eps = eps
        self.cv = cv
        self.scoring = scoring
        self.rule = rule
        self.n_jobs = n_jobs
        self.loss = loss
        self.delta = delta
        self.quantile = quantile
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
