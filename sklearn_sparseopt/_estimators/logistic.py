"""Logistic regression, binary and multinomial."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_softmax, softmax
from sklearn.base import ClassifierMixin
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import accuracy_score

from .._checks.arrays import Data, bundle, require_target
from .._checks.classes import check_labels, encode_labels
from .._fitting import held_out
from .._fitting.export import Exportable
from .._fitting.formulation import Formulation, Specification
from .._fitting.general import GeneralFit, GeneralModel
from .._fitting.likelihoods import formulate_classification
from .._fitting.remedies import AT_ONE_ALPHA, Remedies
from .._fitting.split.outcomes import Labels
from .._typing import (
    BoundsLike,
    ConstraintsLike,
    FactorsLike,
    Floats,
    PerColumn,
    Vector,
)
from .constrained import ConstrainedFit, ConstrainedSearch


class LinearClassifier(ClassifierMixin, GeneralModel):
    classes_: NDArray[Any]
    intercept_: Floats
    _ratio_name = "odds ratio"

    def decision_function(self, X: Any, offset: Any = None) -> Floats:
        """The log-odds of ``classes_[1]``, or with more classes a score for each.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
        offset : array-like of shape (n_samples,), default=None
            Added to the log-odds. It is not for more than two classes.

        Returns
        -------
        scores : ndarray of shape (n_samples,) or (n_samples, n_classes)
        """
        scores = self._linear_predictor(X)
        self._require_two_classes_for(offset)
        if scores.shape[1] > 1:
            return scores
        return scores[:, 0] + self._offset_for(X, offset, scores.shape[:1])

    def _require_two_classes_for(self, offset: Any) -> None:
        if offset is not None and len(self.classes_) > 2:
            raise ValueError(
                "offset is added to the log-odds of two classes, but y has "
                f"{len(self.classes_)} classes. Leave it out, or fit one class against "
                "the rest."
            )

    def _class_scores(self, X: Any, offset: Any) -> Floats:
        scores = self.decision_function(X, offset)
        return np.c_[np.zeros(len(scores)), scores] if scores.ndim == 1 else scores

    def predict(self, X: Any, offset: Any = None) -> NDArray[Any]:
        """The most probable class of each sample. See `decision_function`."""
        best = self._class_scores(X, offset).argmax(axis=1)
        return self.classes_[best]

    def predict_proba(self, X: Any, offset: Any = None) -> Floats:
        """The probability of each class, in the order of `classes_`."""
        return softmax(self._class_scores(X, offset), axis=1)

    def predict_log_proba(self, X: Any, offset: Any = None) -> Floats:
        """The logarithm of `predict_proba`."""
        return log_softmax(self._class_scores(X, offset), axis=1)

    def score(
        self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None
    ) -> float:
        """The accuracy of `predict`. The arguments are as for `fit`."""
        predictions = self.predict(X, offset)
        self._warn_if_scored_without(offset)
        return accuracy_score(y, predictions, sample_weight=sample_weight)


class LogisticFit(LinearClassifier, GeneralFit):
    @abstractmethod
    def _specify(self, data: Data) -> Specification: ...

    def _check_data(
        self, X: Any, y: Any, sample_weight: Any, offset: Any = None
    ) -> Data:
        require_target(self, y)
        checked = self._check_features(X, y, sample_weight)
        data = bundle(self, checked, check_labels(y), sample_weight)
        return self._with_offset(data, X, offset)

    def _formulate(self, data: Data) -> Formulation:
        self.classes_, data = encode_labels(data, self.class_weight)
        self._require_two_classes_for(data.offset)
        spec, count = self._specify(data), len(self.classes_)
        return formulate_classification(spec, count, self.fit_intercept)

    def _fit_formulation(
        self, data: Data, task: Formulation, remedies: Remedies = AT_ONE_ALPHA
    ) -> None:
        if task.centring is not None:
            task = replace(task, centring=task.centring.at(self.alpha))
        super()._fit_formulation(data, task, remedies)

    def _set_coefficients(self, data: Data, coef: Floats, intercept: Floats) -> None:
        self.coef_, self.intercept_ = coef, intercept

    def _criterion(self) -> held_out.Criterion:
        return held_out.LOG_LOSS


class _Exportable(Exportable):
    def _blank_export(self) -> tuple[Any, list[str]]:
        other = LogisticRegression(fit_intercept=vars(self)["fit_intercept"])
        return other, ["coef_", "intercept_", "classes_"]


class ConstrainedLogistic(_Exportable, ConstrainedFit, LogisticFit):
    """Sparse logistic regression under linear constraints, solved with a certificate.

    It minimises the mean log loss plus the penalty of `ConstrainedLasso`. With more
    than two classes the model is multinomial, and the constraints, bounds and groups
    hold within each class's row of coefficients.

    Parameters
    ----------
    alpha : float, default=0.01
        Strength of the penalty.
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
        With two classes, those of ``classes_[1]``. With more, the coefficients of a
        column without penalty, bound or constraint sum to zero over the classes.
    coef_names_ : ndarray of str
        The names of the ``n_coefs`` coefficients. There is one for each column, named
        by its label or ``x0, x1, ...``; but a factor has one for each level, named
        ``label_level`` as by ``pandas.get_dummies``.
    intercept_ : ndarray of shape (1,) or (n_classes,)
    multipliers_ : ndarray of shape (n_rows,) or (n_classes, n_rows)
        One for each row of the constraint matrix ``C``, in the order given, such
        that gradient + subgradient + ``C.T @ multipliers_`` is zero.
    dual_gap_ : float
        An upper bound on how far the objective is above its optimum.
    n_iter_ : int
        The rounds used.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if ``X`` had string column names.

    Examples
    --------
    >>> from sklearn.datasets import load_breast_cancer
    >>> from sklearn_sparseopt import ConstrainedLogistic
    >>> X, is_benign = load_breast_cancer(return_X_y=True)
    >>> model = ConstrainedLogistic(bounds=(None, 0), standardize=True)
    >>> model.fit(X, is_benign).score(X, is_benign) > 0.95
    True
    """

    def __init__(
        self,
        alpha: float = 0.01,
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
        self.class_weight = class_weight
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.solver = solver
        self.verbose = verbose

    def _outcomes(self) -> Labels:
        return Labels(self.class_weight)


class ConstrainedLogisticCV(_Exportable, ConstrainedSearch, LinearClassifier):
    """`ConstrainedLogistic` with alpha chosen by the held-out log loss.

    Each fold learns its own variances and balanced class weights. Class weights do not
    enter the held-out scores.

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
    >>> from sklearn.datasets import load_wine
    >>> from sklearn_sparseopt import ConstrainedLogisticCV
    >>> X, y = load_wine(return_X_y=True)
    >>> ConstrainedLogisticCV(alphas=20, standardize=True).fit(X, y).coef_.shape
    (3, 13)
    """

    _base = ConstrainedLogistic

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
        class_weight: Mapping[Any, float] | Literal["balanced"] | None = None,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = 1000,
        warm_start: bool = False,
        solver: Literal["auto", "newton", "active_set", "cd"] = "auto",
        verbose: int = 0,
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
        self.class_weight = class_weight
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.solver = solver
        self.verbose = verbose
