"""Cox's proportional hazards model."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, Literal, Self

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._checks import survival
from .._checks.arrays import (
    Data,
    bundle,
    check_sample_weight,
    require_rows_for,
    require_target,
)
from .._checks.notices import warn
from .._checks.outcomes import warn_of_score_without
from .._checks.samples import warn_of_other_order
from .._checks.strata import match_strata, number_strata, strata_names
from .._fitting import held_out
from .._fitting.baseline import Baseline, cumulative_hazards, estimate_baseline
from .._fitting.formulation import Formulation, Specification
from .._fitting.general import GeneralFit, GeneralModel, GeneralSearch
from .._fitting.likelihoods import formulate_survival, survival_loss
from .._fitting.path import RegularizationPath
from .._fitting.risk_scores import log_contrast_ranks, risk_scores
from .._fitting.step_function import StepFunction
from .._problem.risk_sets import concordance
from .._problem.tied_times import tie_tolerance
from .._typing import (
    BoundsLike,
    ConstraintsLike,
    FactorsLike,
    Floats,
    Indices,
    Objects,
    PerColumn,
    Vector,
)
from .constrained import ConstrainedFit, ConstrainedSearch


class HazardModel(GeneralModel):
    strata_: Any
    unique_times_: Floats
    _baseline: Baseline
    _ratio_name = "hazard ratio"
    _strata_names: list[str] | None = None  # if fit had a frame of several columns
    _tie_tolerance = 0.0  # times this close are the same time
    _held_out_strata: Indices | None = None  # of a fold's model, for scorers

    def predict(self, X: Any, offset: Any = None) -> Floats:
        """The linear predictor, which is higher where the event tends to come sooner.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
        offset : array-like of shape (n_samples,), default=None
            Added to the linear predictor.

        Returns
        -------
        log_hazard_ratios : ndarray of shape (n_samples,)
        """
        check_is_fitted(self)
        scores = risk_scores(self._features(X), self.coef_)
        return scores + self._offset_for(X, offset, scores.shape)

    def predict_survival(
        self, X: Any, times: Any, strata: Any = None, offset: Any = None
    ) -> Floats:
        """The probability of having had no event up to and including each time.

        The baseline hazard is Breslow's estimate, with Efron's correction if `ties` has
        it. A curve is flat after the last event in the training data. A time that is an
        event's but for rounding includes that event.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            Covariates, each held at its value throughout.
        times : array-like of shape (n_times,)
        strata : array-like of shape (n_samples,) or (n_samples, k), default=None
            Needed if `fit` had them. The columns of a frame are matched by name.
        offset : array-like of shape (n_samples,), default=None
            Added to the linear predictor.

        Returns
        -------
        probabilities : ndarray of shape (n_samples, n_times)
        """
        return np.exp(-self._cumulative_hazards(X, times, strata, offset))

    def predict_survival_function(
        self,
        X: Any,
        return_array: bool = False,
        *,
        strata: Any = None,
        offset: Any = None,
    ) -> Objects | Floats:
        """The curves of `predict_survival`, in the form that scikit-survival uses.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
        return_array : bool, default=False
            Return the values at `unique_times_`, and not functions.
        strata, offset
            As in `predict_survival`.

        Returns
        -------
        survival : ndarray of shape (n_samples,) or (n_samples, n_unique_times)
            A step function for each sample. Call it with any times, or read its steps
            from its attributes ``x`` and ``y``.
        """
        check_is_fitted(self)
        curves = self.predict_survival(X, self.unique_times_, strata, offset)
        return curves if return_array else self._as_functions(curves, 1.0)

    def predict_cumulative_hazard_function(
        self,
        X: Any,
        return_array: bool = False,
        *,
        strata: Any = None,
        offset: Any = None,
    ) -> Objects | Floats:
        """Minus the logarithm of `predict_survival_function`, in the same form."""
        check_is_fitted(self)
        curves = self._cumulative_hazards(X, self.unique_times_, strata, offset)
        return curves if return_array else self._as_functions(curves, 0.0)

    def _cumulative_hazards(
        self, X: Any, times: Any, strata: Any, offset: Any
    ) -> Floats:
        scores, times = self.predict(X, offset), survival.check_times(times)
        warn_of_other_order(X, strata=strata)
        numbers = self._held_out_strata
        if numbers is None or strata is not None:
            known = self.strata_, self._strata_names
            numbers = match_strata(strata, *known, len(scores))
        times = times + self._tie_tolerance
        return cumulative_hazards(self._baseline, scores, numbers, times)

    def _as_functions(self, curves: Floats, initial: float) -> Objects:
        times, slack = self.unique_times_.copy(), self._tie_tolerance
        functions = (StepFunction(times, curve, initial, slack) for curve in curves)
        return np.fromiter(functions, object, len(curves))

    def score(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        strata: Any = None,
        offset: Any = None,
    ) -> float:
        """Harrell's concordance: the share of comparable pairs that are ranked rightly.

        An event is compared with the rows at risk at its time that have no event then.
        Tied predictions count as half, and a pair's weight is the product of its rows'.

        Parameters
        ----------
        X, y, sample_weight
            As for `fit`.
        strata : array-like of shape (n_samples,) or (n_samples, k), default=None
            Compare rows only within these.
        offset : array-like of shape (n_samples,), default=None
            Added to the linear predictor.

        Returns
        -------
        concordance : float
        """
        is_fold = self._held_out_strata is not None  # fit has warned of the whole y
        scores = self._ranking(X, offset)
        self._warn_if_scored_without(offset)
        rows = survival.check_survival(y, quiet=is_fold)
        warn_of_other_order(X, y=y, sample_weight=sample_weight, strata=strata)
        require_rows_for(scores, rows)
        strata = self._held_out_strata if strata is None else strata
        if strata is None and self.strata_ is not None:
            warn_of_score_without("strata")
        rows["stratum"] = number_strata(strata, len(rows))[1]
        weights = check_sample_weight(sample_weight, len(rows))
        weights = np.ones(len(rows)) if weights is None else weights
        if np.isnan(found := concordance(rows, scores, weights)):
            warn("y has no events with another row at risk, so the concordance is NaN.")
        return found

    def _ranking(self, X: Any, offset: Any) -> Floats:
        """Numbers in the order of the predictions, equal where those are tied."""
        if getattr(self, "pseudocount_", None) is None:  # X is used as it is
            return self.predict(X, offset)
        check_is_fitted(self)
        logs = self._features(X)
        offset = self._offset_for(X, offset, logs.shape[:1])
        return log_contrast_ranks(logs, self.coef_, offset)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_baseline" in state:  # version 0.2 kept only the times of events
            state = {"unique_times_": np.unique(state["_baseline"][1])} | state
        super().__setstate__(state)


class CoxFit(HazardModel, GeneralFit):
    @abstractmethod
    def _specify(self, data: Data) -> Specification: ...

    def fit(  # type: ignore[override]
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        strata: Any = None,
        offset: Any = None,
    ) -> Self:
        """Fit the model, to a duality gap of `tol` times the objective.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            Training data. It is never changed.
        y : DataFrame or structured array of length n_samples
            The columns ``event`` (0 or 1) and ``time``, and optionally ``start``, for
            rows that are at risk only during ``(start, time]``. A structured array of
            two fields may have other names, as scikit-survival's do: event, then time.
            Other columns are not used, and give a warning. Times that tie but for
            rounding are merged.
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights, which are rescaled to sum to ``n_samples``.
        strata : array-like of shape (n_samples,) or (n_samples, k), default=None
            Labels of groups that each have a baseline hazard of their own. With several
            columns, as in a frame, each combination of their labels is a group.
        offset : array-like of shape (n_samples,), default=None
            Added to the linear predictor.

        Returns
        -------
        self : object
        """
        self._fit(X, y, sample_weight, strata=strata, offset=offset)
        return self

    def path(
        self,
        X: Any,
        y: Any,
        *,
        alphas: int | Vector = 100,
        eps: float = 1e-3,
        sample_weight: Any = None,
        strata: Any = None,
        offset: Any = None,
    ) -> RegularizationPath:
        """As `ConstrainedLasso.path`, with the `strata` of `fit`."""
        return self._path(
            X, y, alphas, eps, sample_weight, strata=strata, offset=offset
        )

    def _check_data(
        self, X: Any, y: Any, sample_weight: Any, strata: Any = None, offset: Any = None
    ) -> Data:
        require_target(self, y)
        rows = survival.check_survival(y)
        warn_of_other_order(X, strata=strata)
        checked = self._check_features(X, y, sample_weight)
        data = bundle(self, checked, rows, sample_weight)
        self.strata_, rows["stratum"] = number_strata(strata, len(rows))
        self._strata_names = strata_names(strata)
        return self._with_offset(data, X, offset)

    def _predicts_in_chunks(self) -> bool:
        return False

    def _formulate(self, data: Data) -> Formulation:
        return formulate_survival(self._specify(data), self.ties)

    def _set_coefficients(self, data: Data, coef: Floats, intercept: Floats) -> None:
        self.coef_, self.intercept_ = coef[0], 0.0
        used = np.flatnonzero(self.coef_)
        scores = self._combine(data.X, None, used, self.coef_[used])
        loss, rows = survival_loss(data, self.ties), data.rows().index
        self._baseline = estimate_baseline(loss, scores[rows])
        self.unique_times_ = np.unique(data.y["time"][rows])
        self._tie_tolerance = tie_tolerance(data.y)

    def _criterion(self) -> held_out.Criterion:
        return held_out.PARTIAL_LIKELIHOOD

    def _fold_classes(self, y: Any) -> Any:
        return survival.check_events(y)

    def _prepare_to_score(self, fold: held_out.Fold) -> None:
        super()._prepare_to_score(fold)
        self._held_out_strata = fold.data.y["stratum"][fold.test]


class CoxSearch(HazardModel, GeneralSearch):
    def fit(  # type: ignore[override]
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        groups: Any = None,
        strata: Any = None,
        offset: Any = None,
        **params: Any,
    ) -> Self:
        """As `ConstrainedLassoCV.fit`, with the `y` and `strata` of `ConstrainedCox`.

        The splitter sees the events as its ``y``. Where a subject has several rows,
        pass the subjects as `groups`, with a `cv` such as ``StratifiedGroupKFold``.
        """
        return self._fit(
            X, y, sample_weight, groups, params, strata=strata, offset=offset
        )


class ConstrainedCox(ConstrainedFit, CoxFit):
    """A sparse Cox model under linear constraints, solved with a certificate.

    It minimises minus the log partial likelihood over ``n_samples``, plus the penalty
    of `ConstrainedLasso`. There is no intercept.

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
        Log hazard ratios.
    coef_names_ : ndarray of str
        The names of the ``n_coefs`` coefficients. There is one for each column, named
        by its label or ``x0, x1, ...``; but a factor has one for each level, named
        ``label_level`` as by ``pandas.get_dummies``.
    strata_ : ndarray or None
        The labels of the strata; for several columns, a row for each combination.
    unique_times_ : ndarray
        The distinct times of the training data, censored or not, in order.
    multipliers_ : ndarray of shape (n_rows,)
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
    >>> from sklearn_sparseopt import ConstrainedCox
    >>> from sklearn_sparseopt.datasets import make_survival
    >>> X, y, _ = make_survival(random_state=0)
    >>> model = ConstrainedCox(0.05).fit(X, y)
    >>> model.score(X, y) > 0.75
    True
    >>> model.predict_survival(X[:2], times=[0.1, 1, 5]).shape
    (2, 3)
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
        ties: Literal["efron", "breslow"] = "efron",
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
        self.ties = ties
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.solver = solver
        self.verbose = verbose


class ConstrainedCoxCV(ConstrainedSearch, CoxSearch):
    """`ConstrainedCox` with alpha chosen by the cross-validated partial likelihood.

    A fold's score is the log partial likelihood of all its rows less that of its
    training rows, over the number held out, as in Verweij and van Houwelingen,
    "Cross-validation in survival analysis".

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
    >>> from sklearn_sparseopt import ConstrainedCoxCV
    >>> from sklearn_sparseopt.datasets import make_survival
    >>> X, y, true = make_survival(random_state=0)
    >>> bool(ConstrainedCoxCV(alphas=20, eps=0.05).fit(X, y).coef_[true != 0].all())
    True
    """

    _base = ConstrainedCox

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
        ties: Literal["efron", "breslow"] = "efron",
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
        self.ties = ties
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.solver = solver
        self.verbose = verbose
