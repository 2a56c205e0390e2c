"""Sparse log-contrast models of count tables."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

from sklearn.utils.validation import column_or_1d

from .._checks.arrays import Data, bundle, check_target, require_target
from .._fitting.formulation import Formulation, formulate_regression
from .._fitting.general import GeneralRegressor, GeneralSearch
from .._typing import (
    ColumnsLike,
    FactorsLike,
    PerColumn,
    Vector,
)
from .count_table import LogContrastFit, LogContrastModel
from .cox import CoxFit, CoxSearch
from .logistic import LinearClassifier, LogisticFit


class LogContrastRegressor(LogContrastFit, GeneralRegressor):
    """Sparse regression on the log-ratios of a count table.

    This is the lasso on the logarithms of the taxa, with coefficients that sum to zero,
    so that only ratios between taxa matter and sequencing depth does not. ``X`` holds
    raw counts or proportions, samples in rows. A sparse table is never filled in.

    Parameters
    ----------
    alpha : float, default=1.0
        Strength of the penalty.
    covariates : names, positions, mask or callable, default=None
        Columns that are not taxa: they are not logged, constrained or penalised, and
        arguments with an entry for each column may leave them out. A penalty weight
        for one, or a group or clade shared with taxa, has no effect and gives a
        warning. Names may be patterns. Integers are positions if they can be, and
        otherwise labels.
    pseudocount : "auto" or float, default="auto"
        Replaces zeros; it is not added to the other entries. ``"auto"`` is 0.5 for a
        table of whole numbers, and otherwise half the smallest positive entry.
    log_transform : bool, default=True
        False takes the taxa's columns as logarithms already.
    subcompositions : array-like of shape (n_taxa,), mapping or callable, default=None
        A group label for each taxon, given as `penalty_weights` are. The coefficients
        then sum to zero within each group.
    taxonomy : array-like of shape (n_taxa,), mapping or DataFrame, default=None
        A lineage for each taxon, in order or by column name: a string split at ``;`` or
        ``|``, or a row of ranks. Each taxon, and each clade of some but not all of
        them, is then a node that offers the mean of its taxa's logarithms.
    tree_power : float, default=1.0
        A node of ``m`` taxa has the penalty weight ``m**-tree_power``, times the mean
        of their `penalty_weights`. A higher power favours higher ranks.
    categorical_features : "from_dtype", names, positions or mask, default=None
        The factors, as in `ConstrainedLasso`. They are covariates, listed there or not.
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

    Attributes
    ----------
    coef_ : ndarray of shape (n_coefs,)
        One for each column of ``X``, covariates included. See also `selected_taxa`.
    coef_names_ : ndarray of str
        The names of the ``n_coefs`` coefficients. There is one for each column, named
        by its label or ``x0, x1, ...``; but a factor has one for each level, named
        ``label_level`` as by ``pandas.get_dummies``.
    intercept_ : float
    pseudocount_ : float or None
        What replaces zeros, in `predict` too. None without `log_transform`.
    taxa_mask_ : ndarray of shape (n_coefs,)
        True for taxa, False for covariates.
    node_names_ : ndarray of shape (n_nodes,)
        Only with a `taxonomy`: the taxa's labels, and then the clades' lineages.
    node_coef_ : ndarray
        As `coef_`, but for those nodes. A taxon's coefficient is the sum of its
        nodes', each divided by its number of taxa.
    dual_gap_ : float
        An upper bound on how far the objective is above its optimum.
    n_iter_ : int
        The rounds used.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if ``X`` had string column names.

    Examples
    --------
    >>> from sklearn_sparseopt import LogContrastRegressor
    >>> from sklearn_sparseopt.datasets import make_compositional
    >>> X, y, true = make_compositional(200, 1000, n_informative=4, random_state=0)
    >>> model = LogContrastRegressor(alpha=0.5).fit(X, y)
    >>> set(model.selected_taxa()) == {f"x{j}" for j in true.nonzero()[0]}
    True
    """

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        covariates: ColumnsLike = None,
        pseudocount: float | Literal["auto"] = "auto",
        log_transform: bool = True,
        subcompositions: PerColumn = None,
        taxonomy: PerColumn = None,
        tree_power: float = 1.0,
        categorical_features: FactorsLike = None,
        l1_ratio: float = 1.0,
        penalty_weights: float | PerColumn = None,
        feature_groups: Literal["factors"] | PerColumn = None,
        group_ratio: float = 1.0,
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
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.alpha = alpha
        self.covariates = covariates
        self.pseudocount = pseudocount
        self.log_transform = log_transform
        self.subcompositions = subcompositions
        self.taxonomy = taxonomy
        self.tree_power = tree_power
        self.categorical_features = categorical_features
        self.l1_ratio = l1_ratio
        self.penalty_weights = penalty_weights
        self.feature_groups = feature_groups
        self.group_ratio = group_ratio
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

    def _check_data(
        self, X: Any, y: Any, sample_weight: Any, offset: Any = None
    ) -> Data:
        require_target(self, y)
        table = self._check_features(X, y, sample_weight)
        try:
            target = column_or_1d(check_target(y), warn=True)
        except ValueError as error:
            if "convert string" not in str(error):
                raise
            raise ValueError(
                f"y: {error}. For classes, use LogContrastLogistic."
            ) from None
        return self._with_offset(bundle(self, table, target, sample_weight), X, offset)

    def _formulate(self, data: Data) -> Formulation:
        loss = self.loss, self.delta, self.quantile
        return formulate_regression(self._specify(data), self.fit_intercept, *loss)


class LogContrastRegressorCV(LogContrastModel, GeneralRegressor, GeneralSearch):
    """`LogContrastRegressor` with alpha chosen by the held-out squared error.

    Each fold learns its own pseudocount, from its training rows. A quantile is judged
    by its pinball loss.

    Parameters
    ----------
    covariates : names, positions, mask or callable, default=None
        Columns that are not taxa: they are not logged, constrained or penalised, and
        arguments with an entry for each column may leave them out. A penalty weight
        for one, or a group or clade shared with taxa, has no effect and gives a
        warning. Names may be patterns. Integers are positions if they can be, and
        otherwise labels.
    pseudocount : "auto" or float, default="auto"
        Replaces zeros; it is not added to the other entries. ``"auto"`` is 0.5 for a
        table of whole numbers, and otherwise half the smallest positive entry.
    log_transform : bool, default=True
        False takes the taxa's columns as logarithms already.
    subcompositions : array-like of shape (n_taxa,), mapping or callable, default=None
        A group label for each taxon, given as `penalty_weights` are. The coefficients
        then sum to zero within each group.
    taxonomy : array-like of shape (n_taxa,), mapping or DataFrame, default=None
        A lineage for each taxon, in order or by column name: a string split at ``;`` or
        ``|``, or a row of ranks. Each taxon, and each clade of some but not all of
        them, is then a node that offers the mean of its taxa's logarithms.
    tree_power : float, default=1.0
        A node of ``m`` taxa has the penalty weight ``m**-tree_power``, times the mean
        of their `penalty_weights`. A higher power favours higher ranks.
    categorical_features : "from_dtype", names, positions or mask, default=None
        The factors, as in `ConstrainedLasso`. They are covariates, listed there or not.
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
    >>> from sklearn_sparseopt import LogContrastRegressorCV
    >>> from sklearn_sparseopt.datasets import make_compositional
    >>> X, y, true = make_compositional(200, 1000, n_informative=4, random_state=0)
    >>> model = LogContrastRegressorCV(alphas=20, eps=0.01).fit(X, y)
    >>> bool(model.coef_[true != 0].all())
    True
    """

    _base = LogContrastRegressor

    def __init__(
        self,
        *,
        covariates: ColumnsLike = None,
        pseudocount: float | Literal["auto"] = "auto",
        log_transform: bool = True,
        subcompositions: PerColumn = None,
        taxonomy: PerColumn = None,
        tree_power: float = 1.0,
        categorical_features: FactorsLike = None,
        l1_ratio: float | Vector = 1.0,
        penalty_weights: float | PerColumn = None,
        feature_groups: Literal["factors"] | PerColumn = None,
        group_ratio: float = 1.0,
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
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.covariates = covariates
        self.pseudocount = pseudocount
        self.log_transform = log_transform
        self.subcompositions = subcompositions
        self.taxonomy = taxonomy
        self.tree_power = tree_power
        self.categorical_features = categorical_features
        self.l1_ratio = l1_ratio
        self.penalty_weights = penalty_weights
        self.feature_groups = feature_groups
        self.group_ratio = group_ratio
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


class LogContrastLogistic(LogContrastFit, LogisticFit):
    """Sparse logistic regression on the log-ratios of a count table.

    It minimises the mean log loss plus the penalty of `LogContrastRegressor`. With more
    than two classes the model is multinomial, and each class's coefficients sum to
    zero.

    Parameters
    ----------
    alpha : float, default=0.01
        Strength of the penalty.
    covariates : names, positions, mask or callable, default=None
        Columns that are not taxa: they are not logged, constrained or penalised, and
        arguments with an entry for each column may leave them out. A penalty weight
        for one, or a group or clade shared with taxa, has no effect and gives a
        warning. Names may be patterns. Integers are positions if they can be, and
        otherwise labels.
    pseudocount : "auto" or float, default="auto"
        Replaces zeros; it is not added to the other entries. ``"auto"`` is 0.5 for a
        table of whole numbers, and otherwise half the smallest positive entry.
    log_transform : bool, default=True
        False takes the taxa's columns as logarithms already.
    subcompositions : array-like of shape (n_taxa,), mapping or callable, default=None
        A group label for each taxon, given as `penalty_weights` are. The coefficients
        then sum to zero within each group.
    taxonomy : array-like of shape (n_taxa,), mapping or DataFrame, default=None
        A lineage for each taxon, in order or by column name: a string split at ``;`` or
        ``|``, or a row of ranks. Each taxon, and each clade of some but not all of
        them, is then a node that offers the mean of its taxa's logarithms.
    tree_power : float, default=1.0
        A node of ``m`` taxa has the penalty weight ``m**-tree_power``, times the mean
        of their `penalty_weights`. A higher power favours higher ranks.
    categorical_features : "from_dtype", names, positions or mask, default=None
        The factors, as in `ConstrainedLasso`. They are covariates, listed there or not.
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
    class_weight : dict or "balanced", default=None
        Multiplies the sample weights. ``"balanced"`` gives each class the same total.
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
    classes_ : ndarray of shape (n_classes,)
        The labels that have a sample of non-zero weight.
    coef_ : ndarray of shape (1, n_coefs) or (n_classes, n_coefs)
        With two classes, those of ``classes_[1]``. See also `selected_taxa`.
    coef_names_ : ndarray of str
        The names of the ``n_coefs`` coefficients. There is one for each column, named
        by its label or ``x0, x1, ...``; but a factor has one for each level, named
        ``label_level`` as by ``pandas.get_dummies``.
    intercept_ : ndarray of shape (1,) or (n_classes,)
    pseudocount_ : float or None
        What replaces zeros, in `predict` too. None without `log_transform`.
    taxa_mask_ : ndarray of shape (n_coefs,)
        True for taxa, False for covariates.
    node_names_ : ndarray of shape (n_nodes,)
        Only with a `taxonomy`: the taxa's labels, and then the clades' lineages.
    node_coef_ : ndarray
        As `coef_`, but for those nodes. A taxon's coefficient is the sum of its
        nodes', each divided by its number of taxa.
    dual_gap_ : float
        An upper bound on how far the objective is above its optimum.
    n_iter_ : int
        The rounds used.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if ``X`` had string column names.

    Examples
    --------
    >>> from sklearn_sparseopt import LogContrastLogistic
    >>> counts = [[90, 5, 0], [60, 9, 7], [4, 70, 6], [0, 30, 1]]
    >>> status = ["ill", "ill", "well", "well"]
    >>> model = LogContrastLogistic(alpha=0.1).fit(counts, status)
    >>> model.predict([[500, 20, 3]]).tolist()
    ['ill']
    """

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        covariates: ColumnsLike = None,
        pseudocount: float | Literal["auto"] = "auto",
        log_transform: bool = True,
        subcompositions: PerColumn = None,
        taxonomy: PerColumn = None,
        tree_power: float = 1.0,
        categorical_features: FactorsLike = None,
        l1_ratio: float = 1.0,
        penalty_weights: float | PerColumn = None,
        feature_groups: Literal["factors"] | PerColumn = None,
        group_ratio: float = 1.0,
        shrinkage: Literal["lasso", "mcp", "scad"] = "lasso",
        concavity: float | None = None,
        relax: float = 0.0,
        class_weight: Mapping[Any, float] | Literal["balanced"] | None = None,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = 1000,
        warm_start: bool = False,
        solver: Literal["auto", "newton", "active_set", "cd"] = "auto",
        verbose: int = 0,
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.alpha = alpha
        self.covariates = covariates
        self.pseudocount = pseudocount
        self.log_transform = log_transform
        self.subcompositions = subcompositions
        self.taxonomy = taxonomy
        self.tree_power = tree_power
        self.categorical_features = categorical_features
        self.l1_ratio = l1_ratio
        self.penalty_weights = penalty_weights
        self.feature_groups = feature_groups
        self.group_ratio = group_ratio
        self.shrinkage = shrinkage
        self.concavity = concavity
        self.relax = relax
        self.class_weight = class_weight
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.solver = solver
        self.verbose = verbose


class LogContrastLogisticCV(LogContrastModel, LinearClassifier, GeneralSearch):
    """`LogContrastLogistic` with alpha chosen by the held-out log loss.

    Each fold learns its own pseudocount and balanced class weights, from its training
    rows. Class weights do not enter the held-out scores.

    Parameters
    ----------
    covariates : names, positions, mask or callable, default=None
        Columns that are not taxa: they are not logged, constrained or penalised, and
        arguments with an entry for each column may leave them out. A penalty weight
        for one, or a group or clade shared with taxa, has no effect and gives a
        warning. Names may be patterns. Integers are positions if they can be, and
        otherwise labels.
    pseudocount : "auto" or float, default="auto"
        Replaces zeros; it is not added to the other entries. ``"auto"`` is 0.5 for a
        table of whole numbers, and otherwise half the smallest positive entry.
    log_transform : bool, default=True
        False takes the taxa's columns as logarithms already.
    subcompositions : array-like of shape (n_taxa,), mapping or callable, default=None
        A group label for each taxon, given as `penalty_weights` are. The coefficients
        then sum to zero within each group.
    taxonomy : array-like of shape (n_taxa,), mapping or DataFrame, default=None
        A lineage for each taxon, in order or by column name: a string split at ``;`` or
        ``|``, or a row of ranks. Each taxon, and each clade of some but not all of
        them, is then a node that offers the mean of its taxa's logarithms.
    tree_power : float, default=1.0
        A node of ``m`` taxa has the penalty weight ``m**-tree_power``, times the mean
        of their `penalty_weights`. A higher power favours higher ranks.
    categorical_features : "from_dtype", names, positions or mask, default=None
        The factors, as in `ConstrainedLasso`. They are covariates, listed there or not.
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
    class_weight : dict or "balanced", default=None
        Multiplies the sample weights. ``"balanced"`` gives each class the same total.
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
    >>> from sklearn_sparseopt import LogContrastLogisticCV
    >>> from sklearn_sparseopt.datasets import make_compositional
    >>> X, y, _ = make_compositional(200, 300, n_classes=2, random_state=0)
    >>> model = LogContrastLogisticCV(alphas=10, eps=0.05, scoring="roc_auc").fit(X, y)
    >>> bool(model.cv_scores_.mean(axis=1).max() > 0.75)
    True
    """

    _base = LogContrastLogistic

    def __init__(
        self,
        *,
        covariates: ColumnsLike = None,
        pseudocount: float | Literal["auto"] = "auto",
        log_transform: bool = True,
        subcompositions: PerColumn = None,
        taxonomy: PerColumn = None,
        tree_power: float = 1.0,
        categorical_features: FactorsLike = None,
        l1_ratio: float | Vector = 1.0,
        penalty_weights: float | PerColumn = None,
        feature_groups: Literal["factors"] | PerColumn = None,
        group_ratio: float = 1.0,
        shrinkage: Literal["lasso", "mcp", "scad"] = "lasso",
        concavity: float | None = None,
        relax: float | Vector = 0.0,
        alphas: int | Vector = 100,
        eps: float = 1e-3,
        cv: Any = None,
        scoring: str | Callable[..., Any] | None = None,
        rule: Literal["min", "1se"] = "min",
        n_jobs: int | None = None,
        class_weight: Mapping[Any, float] | Literal["balanced"] | None = None,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = 1000,
        warm_start: bool = False,
        solver: Literal["auto", "newton", "active_set", "cd"] = "auto",
        verbose: int = 0,
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.covariates = covariates
        self.pseudocount = pseudocount
        self.log_transform = log_transform
        self.subcompositions = subcompositions
        self.taxonomy = taxonomy
        self.tree_power = tree_power
        self.categorical_features = categorical_features
        self.l1_ratio = l1_ratio
        self.penalty_weights = penalty_weights
        self.feature_groups = feature_groups
        self.group_ratio = group_ratio
        self.shrinkage = shrinkage
        self.concavity = concavity
        self.relax = relax
        self.alphas = alphas
        self.eps = eps
        self.cv = cv
        self.scoring = scoring
        self.rule = rule
        self.n_jobs = n_jobs
        self.class_weight = class_weight
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.solver = solver
        self.verbose = verbose


class LogContrastCox(LogContrastFit, CoxFit):
    """A sparse Cox model on the log-ratios of a count table.

    It has the loss of `ConstrainedCox`, and the penalty and the zero sum of
    `LogContrastRegressor`.

    Parameters
    ----------
    alpha : float, default=0.01
        Strength of the penalty.
    covariates : names, positions, mask or callable, default=None
        Columns that are not taxa: they are not logged, constrained or penalised, and
        arguments with an entry for each column may leave them out. A penalty weight
        for one, or a group or clade shared with taxa, has no effect and gives a
        warning. Names may be patterns. Integers are positions if they can be, and
        otherwise labels.
    pseudocount : "auto" or float, default="auto"
        Replaces zeros; it is not added to the other entries. ``"auto"`` is 0.5 for a
        table of whole numbers, and otherwise half the smallest positive entry.
    log_transform : bool, default=True
        False takes the taxa's columns as logarithms already.
    subcompositions : array-like of shape (n_taxa,), mapping or callable, default=None
        A group label for each taxon, given as `penalty_weights` are. The coefficients
        then sum to zero within each group.
    taxonomy : array-like of shape (n_taxa,), mapping or DataFrame, default=None
        A lineage for each taxon, in order or by column name: a string split at ``;`` or
        ``|``, or a row of ranks. Each taxon, and each clade of some but not all of
        them, is then a node that offers the mean of its taxa's logarithms.
    tree_power : float, default=1.0
        A node of ``m`` taxa has the penalty weight ``m**-tree_power``, times the mean
        of their `penalty_weights`. A higher power favours higher ranks.
    categorical_features : "from_dtype", names, positions or mask, default=None
        The factors, as in `ConstrainedLasso`. They are covariates, listed there or not.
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
    ties : {"efron", "breslow"}, default="efron"
        How events at the same time share their risk set. Efron's way is the closer to
        the exact likelihood, and the default of R's survival package.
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
    coef_ : ndarray of shape (n_coefs,)
        Log hazard ratios. See also `selected_taxa`.
    coef_names_ : ndarray of str
        The names of the ``n_coefs`` coefficients. There is one for each column, named
        by its label or ``x0, x1, ...``; but a factor has one for each level, named
        ``label_level`` as by ``pandas.get_dummies``.
    strata_ : ndarray or None
        The labels of the strata; for several columns, a row for each combination.
    unique_times_ : ndarray
        The distinct times of the training data, censored or not, in order.
    pseudocount_ : float or None
        What replaces zeros, in `predict` too. None without `log_transform`.
    taxa_mask_ : ndarray of shape (n_coefs,)
        True for taxa, False for covariates.
    node_names_ : ndarray of shape (n_nodes,)
        Only with a `taxonomy`: the taxa's labels, and then the clades' lineages.
    node_coef_ : ndarray
        As `coef_`, but for those nodes. A taxon's coefficient is the sum of its
        nodes', each divided by its number of taxa.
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
    >>> from sklearn_sparseopt import LogContrastCox
    >>> from sklearn_sparseopt.datasets import make_survival
    >>> logs, y, _ = make_survival(random_state=0)
    >>> model = LogContrastCox(0.05).fit(np.exp(logs), y)
    >>> bool(abs(model.coef_.sum()) < 1e-12)
    True
    """

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        covariates: ColumnsLike = None,
        pseudocount: float | Literal["auto"] = "auto",
        log_transform: bool = True,
        subcompositions: PerColumn = None,
        taxonomy: PerColumn = None,
        tree_power: float = 1.0,
        categorical_features: FactorsLike = None,
        l1_ratio: float = 1.0,
        penalty_weights: float | PerColumn = None,
        feature_groups: Literal["factors"] | PerColumn = None,
        group_ratio: float = 1.0,
        shrinkage: Literal["lasso", "mcp", "scad"] = "lasso",
        concavity: float | None = None,
        relax: float = 0.0,
        ties: Literal["efron", "breslow"] = "efron",
        tol: float = 1e-6,
        max_iter: int | None = 1000,
        warm_start: bool = False,
        solver: Literal["auto", "newton", "active_set", "cd"] = "auto",
        verbose: int = 0,
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.alpha = alpha
        self.covariates = covariates
        self.pseudocount = pseudocount
        self.log_transform = log_transform
        self.subcompositions = subcompositions
        self.taxonomy = taxonomy
        self.tree_power = tree_power
        self.categorical_features = categorical_features
        self.l1_ratio = l1_ratio
        self.penalty_weights = penalty_weights
        self.feature_groups = feature_groups
        self.group_ratio = group_ratio
        self.shrinkage = shrinkage
        self.concavity = concavity
        self.relax = relax
        self.ties = ties
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.solver = solver
        self.verbose = verbose


class LogContrastCoxCV(LogContrastModel, CoxSearch):
    """`LogContrastCox` with alpha chosen by the cross-validated partial likelihood.

    Folds are scored as in `ConstrainedCoxCV`, and each learns its own pseudocount.

    Parameters
    ----------
    covariates : names, positions, mask or callable, default=None
        Columns that are not taxa: they are not logged, constrained or penalised, and
        arguments with an entry for each column may leave them out. A penalty weight
        for one, or a group or clade shared with taxa, has no effect and gives a
        warning. Names may be patterns. Integers are positions if they can be, and
        otherwise labels.
    pseudocount : "auto" or float, default="auto"
        Replaces zeros; it is not added to the other entries. ``"auto"`` is 0.5 for a
        table of whole numbers, and otherwise half the smallest positive entry.
    log_transform : bool, default=True
        False takes the taxa's columns as logarithms already.
    subcompositions : array-like of shape (n_taxa,), mapping or callable, default=None
        A group label for each taxon, given as `penalty_weights` are. The coefficients
        then sum to zero within each group.
    taxonomy : array-like of shape (n_taxa,), mapping or DataFrame, default=None
        A lineage for each taxon, in order or by column name: a string split at ``;`` or
        ``|``, or a row of ranks. Each taxon, and each clade of some but not all of
        them, is then a node that offers the mean of its taxa's logarithms.
    tree_power : float, default=1.0
        A node of ``m`` taxa has the penalty weight ``m**-tree_power``, times the mean
        of their `penalty_weights`. A higher power favours higher ranks.
    categorical_features : "from_dtype", names, positions or mask, default=None
        The factors, as in `ConstrainedLasso`. They are covariates, listed there or not.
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
    ties : {"efron", "breslow"}, default="efron"
        How events at the same time share their risk set. Efron's way is the closer to
        the exact likelihood, and the default of R's survival package.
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
    >>> import numpy as np
    >>> from sklearn_sparseopt import LogContrastCoxCV
    >>> from sklearn_sparseopt.datasets import make_survival
    >>> logs, y, _ = make_survival(random_state=0)
    >>> LogContrastCoxCV(alphas=10, eps=0.05).fit(np.exp(logs), y).cv_scores_.shape
    (10, 5)
    """

    _base = LogContrastCox

    def __init__(
        self,
        *,
        covariates: ColumnsLike = None,
        pseudocount: float | Literal["auto"] = "auto",
        log_transform: bool = True,
        subcompositions: PerColumn = None,
        taxonomy: PerColumn = None,
        tree_power: float = 1.0,
        categorical_features: FactorsLike = None,
        l1_ratio: float | Vector = 1.0,
        penalty_weights: float | PerColumn = None,
        feature_groups: Literal["factors"] | PerColumn = None,
        group_ratio: float = 1.0,
        shrinkage: Literal["lasso", "mcp", "scad"] = "lasso",
        concavity: float | None = None,
        relax: float | Vector = 0.0,
        alphas: int | Vector = 100,
        eps: float = 1e-3,
        cv: Any = None,
        scoring: str | Callable[..., Any] | None = None,
        rule: Literal["min", "1se"] = "min",
        n_jobs: int | None = None,
        ties: Literal["efron", "breslow"] = "efron",
        tol: float = 1e-6,
        max_iter: int | None = 1000,
        warm_start: bool = False,
        solver: Literal["auto", "newton", "active_set", "cd"] = "auto",
        verbose: int = 0,
    ) -> None:
        # Written, with the Parameters above, by scripts/constructors.py.
        self.covariates = covariates
        self.pseudocount = pseudocount
        self.log_transform = log_transform
        self.subcompositions = subcompositions
        self.taxonomy = taxonomy
        self.tree_power = tree_power
        self.categorical_features = categorical_features
        self.l1_ratio = l1_ratio
        self.penalty_weights = penalty_weights
        self.feature_groups = feature_groups
        self.group_ratio = group_ratio
        self.shrinkage = shrinkage
        self.concavity = concavity
        self.relax = relax
        self.alphas = alphas
        self.eps = eps
        self.cv = cv
        self.scoring = scoring
        self.rule = rule
        self.n_jobs = n_jobs
        self.ties = ties
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.solver = solver
        self.verbose = verbose
