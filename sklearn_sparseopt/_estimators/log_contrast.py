"""Sparse log-contrast models of count tables."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import log_softmax, softmax
from sklearn.base import ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, column_or_1d

from .._checks import counts, taxa
from .._checks.arrays import Data, bundle, check_target, require_target
from .._checks.classes import check_labels, encode_labels
from .._checks.double_counting import warn_of_double_counting
from .._checks.frames import row_labels
from .._checks.labels import in_column_order, labels_of, names_at, told_apart
from .._checks.notices import warn
from .._checks.samples import warn_of_other_order
from .._fitting.base import LinearModel, LinearRegressor, PathModel
from .._fitting.formulation import (
    Formulation,
    formulate_classification,
    formulate_regression,
)
from .._problem.constraints import Constraints
from .._problem.elastic_net import ElasticNet
from .._problem.groups import Groups
from .._problem.penalty import Penalty
from .._typing import Floats, Indices, Mask, Matrix

_DOCS = {
    "table": """pseudocount : "auto" or float, default="auto"
        Replaces zeros; it is not added to the other entries. ``"auto"`` is 0.5 for a
        table of whole numbers, and otherwise half the smallest positive entry.
    log_transform : bool, default=True
        False takes the taxa's columns as logarithms already.
    covariates : names, positions or mask, default=None
        Columns that are not taxa: they are not logged, constrained or penalised.
        Integers are positions if they can be, and otherwise labels.
    subcompositions : array-like of shape (n_taxa,) or mapping, default=None
        A group label for each taxon, in order or by column name. The coefficients then
        sum to zero within each group.
    penalty_weights : array-like of shape (n_taxa,) or mapping, default=None
        Used as given. A zero leaves that taxon unpenalised.
    l1_ratio : float, default=1.0
        The l1 share of the penalty; the rest is a ridge term.
    feature_groups : array-like of shape (n_taxa,) or mapping, default=None
        A group label for each taxon, such as its genus. Groups enter or leave whole.
    group_ratio : float, default=1.0
        The share of the l1 term that goes to the groups, as in `ConstrainedLasso`.""",
    "solver": """fit_intercept : bool, default=True
    tol : float, default=1e-6
        The largest duality gap to accept, relative to the objective.
    max_iter : int, default=1000
        The most rounds of choosing a working set and solving on it.
    warm_start : bool, default=False
        Start from the last `coef_`.
    solver : {"auto", "newton", "active_set"}, default="auto"
        All reach the same optimum.
    verbose : int, default=0
        Report progress on standard error.""",
    "attributes": """pseudocount_ : float or None
        What replaces zeros, in `predict` too. None without `log_transform`.
    taxa_mask_ : ndarray of shape (n_features,)
        True for taxa, False for covariates.
    dual_gap_ : float
        An upper bound on how far the objective is above its optimum.
    n_iter_ : int
        The rounds used.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if ``X`` had string column names.""",
}


class LogContrastModel(LinearModel):
    """A fitted linear model of a logged table."""

    log_transform: bool
    pseudocount_: float | None
    taxa_mask_: Mask
    _fitted_on_counts: bool

    def selected_taxa(self, names: Any = None) -> dict[Any, Any]:
        """The taxa in the model with their coefficients, the largest in size first.

        Parameters
        ----------
        names : array-like of shape (n_features,), Series or dict, default=None
            Names for the columns of ``X``, in order or by column label. One that
            repeats is followed by its column's label. The default is the labels, or
            else ``x0, x1, ...``.

        Returns
        -------
        taxa : dict
            From name to coefficient. With more than two classes, from name to a dict
            of the coefficient in each class. ``pandas.Series`` takes the first kind,
            and ``pandas.DataFrame`` the second.
        """
        check_is_fitted(self)
        coef = np.atleast_2d(self.coef_)
        sizes = np.abs(coef).max(axis=0) * self.taxa_mask_
        chosen = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
        values = coef[:, chosen].T.tolist()
        if len(coef) == 1:
            values = [value for (value,) in values]
        else:
            classes = vars(self)["classes_"].tolist()
            values = [dict(zip(classes, value, strict=True)) for value in values]
        return dict(zip(self._names_of(chosen, names), values, strict=True))

    def _names_of(self, chosen: Indices, names: Any) -> list[Any]:
        labels, is_taxon = labels_of(self), self.taxa_mask_
        names = in_column_order(names, labels, "names", is_taxon, is_lenient=True)
        picked = names_at(chosen, names, labels, len(is_taxon), "names")
        return told_apart(picked, chosen, labels)  # a dict would drop the repeats

    def _features(self, X: Any) -> Matrix:
        table = counts.CountTable(
            counts.check_table(self, X, reset=False), self.taxa_mask_
        )
        if self.pseudocount_ is None:
            return table.X
        table.check(row_labels(X))
        counts.warn_of_other_units(table, self._fitted_on_counts)
        return table.logarithm(self.pseudocount_)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = bool(self.log_transform)
        # The data of scikit-learn's checks is not compositional.
        (tags.classifier_tags or tags.regressor_tags).poor_score = True
        return tags


class _LogContrastFit(LogContrastModel, PathModel):
    pseudocount: Any
    covariates: Any
    subcompositions: Any
    penalty_weights: Any
    l1_ratio: float
    feature_groups: Any
    group_ratio: float

    def _check_table(self, X: Any, y: Any, sample_weight: Any) -> Matrix:
        require_target(self, y)
        counts.check_layout(X, y)
        warn_of_other_order(X, sample_weight=sample_weight)
        table = counts.check_table(self, X, reset=True)
        is_taxon = taxa.taxon_mask(self.covariates, table.shape[1], labels_of(self))
        if np.count_nonzero(is_taxon) == 1:
            warn(
                "X has a single taxon, which has no ratio to anything, so its "
                "coefficient is zero. After a selector, lower its threshold or alpha."
            )
        if self.log_transform:
            counts.CountTable(table, is_taxon).check(row_labels(X))
            warn_of_double_counting(table, is_taxon, labels_of(self))
        return table

    def _logged(self, data: Data) -> tuple[Data, Penalty, Constraints]:
        """Learn the pseudocount from the rows that have weight, and apply it."""
        size, labels = data.X.shape[1], data.labels
        is_taxon = taxa.taxon_mask(self.covariates, size, labels)
        weights = taxa.taxon_weights(self.penalty_weights, is_taxon, labels)
        net = ElasticNet.build(size, weights=weights, l1_ratio=self.l1_ratio)
        groups = taxa.taxon_groups(self.feature_groups, is_taxon, labels)
        penalty = Groups.build(net, groups, self.group_ratio)
        constraints = taxa.zero_sums(self.subcompositions, is_taxon, labels)
        self.taxa_mask_, self.pseudocount_ = is_taxon, None
        if self.log_transform:
            table = counts.CountTable(data.X, is_taxon)
            uses_all = data.weights is None or data.weights.all()
            rows = None if uses_all else data.rows().index
            census = table.census(rows)
            self.pseudocount_ = census.pseudocount
            if self.pseudocount != "auto":
                self.pseudocount_ = float(self.pseudocount)
                table.warn_if_large(self.pseudocount_, rows)
            self._fitted_on_counts = census.are_whole
            data = replace(data, X=table.logarithm(self.pseudocount_))
        return data, penalty, constraints

    def _columns_as_features(self, block: Matrix, index: Indices) -> Matrix:
        if self.pseudocount_ is None or not len(index):
            return block
        table = counts.CountTable(block, self.taxa_mask_[index])
        return table.logarithm(self.pseudocount_)


class LogContrastRegressor(_LogContrastFit, LinearRegressor):
    __doc__ = f"""Sparse regression on the log-ratios of a count table.

    This is the lasso on the logarithms of the taxa, with coefficients that sum to zero,
    so that only ratios between taxa matter and sequencing depth does not. ``X`` holds
    raw counts or proportions, samples in rows. A sparse table is never filled in.

    Parameters
    ----------
    alpha : float, default=1.0
        Strength of the penalty.
    {_DOCS["table"]}
    loss : {{"squared_error", "huber", "sqrt"}}, default="squared_error"
        As in `ConstrainedLasso`.
    delta : float, default=1.345
        The residual, in the units of ``y``, beyond which the Huber loss is linear.
    {_DOCS["solver"]}

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
        One for each column of ``X``, covariates included. See also `selected_taxa`.
    intercept_ : float
    {_DOCS["attributes"]}

    Examples
    --------
    >>> from sklearn_sparseopt import LogContrastRegressor
    >>> from sklearn_sparseopt.datasets import make_compositional
    >>> X, y, true = make_compositional(200, 1000, n_informative=4, random_state=0)
    >>> model = LogContrastRegressor(alpha=0.5).fit(X, y)
    >>> set(model.selected_taxa()) == {{f"x{{j}}" for j in true.nonzero()[0]}}
    True
    """

    __module__ = "sklearn_sparseopt"

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        pseudocount: Any = "auto",
        log_transform: bool = True,
        covariates: Any = None,
        subcompositions: Any = None,
        penalty_weights: Any = None,
        l1_ratio: float = 1.0,
        feature_groups: Any = None,
        group_ratio: float = 1.0,
        loss: str = "squared_error",
        delta: float = 1.345,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = 1000,
        warm_start: bool = False,
        solver: str = "auto",
        verbose: int = 0,
    ) -> None:
        self.alpha = alpha
        self.pseudocount = pseudocount
        self.log_transform = log_transform
        self.covariates = covariates
        self.subcompositions = subcompositions
        self.penalty_weights = penalty_weights
        self.l1_ratio = l1_ratio
        self.feature_groups = feature_groups
        self.group_ratio = group_ratio
        self.loss = loss
        self.delta = delta
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.solver = solver
        self.verbose = verbose

    def _check_data(self, X: Any, y: Any, sample_weight: Any) -> Data:
        table = self._check_table(X, y, sample_weight)
        try:
            target = column_or_1d(check_target(y), warn=True)
        except ValueError as error:
            if "convert string" not in str(error):
                raise
            raise ValueError(
                f"y: {error}. For classes, use LogContrastLogistic."
            ) from None
        return bundle(self, table, target, sample_weight)

    def _formulate(self, data: Data) -> Formulation:
        data, penalty, constraints = self._logged(data)
        return formulate_regression(
            data, self.fit_intercept, penalty, constraints, self.loss, self.delta
        )


class LinearClassifier(ClassifierMixin, LinearModel):
    classes_: Any

    def decision_function(self, X: Any) -> Floats:
        """The log-odds of ``classes_[1]``, or with more classes a score for each.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)

        Returns
        -------
        scores : ndarray of shape (n_samples,) or (n_samples, n_classes)
        """
        scores = self._linear_predictor(X)
        return scores[:, 0] if scores.shape[1] == 1 else scores

    def _class_scores(self, X: Any) -> Floats:
        scores = self._linear_predictor(X)
        return np.c_[np.zeros(len(scores)), scores] if scores.shape[1] == 1 else scores

    def predict(self, X: Any) -> Any:
        """The most probable class of each sample."""
        best = self._class_scores(X).argmax(axis=1)
        return self.classes_[best]

    def predict_proba(self, X: Any) -> Floats:
        """The probability of each class, in the order of `classes_`."""
        return softmax(self._class_scores(X), axis=1)

    def predict_log_proba(self, X: Any) -> Floats:
        """The logarithm of `predict_proba`."""
        return log_softmax(self._class_scores(X), axis=1)


class LogContrastLogistic(_LogContrastFit, LinearClassifier):
    __doc__ = f"""Sparse logistic regression on the log-ratios of a count table.

    It minimises the mean log loss plus the penalty of `LogContrastRegressor`. With more
    than two classes the model is multinomial, and each class's coefficients sum to
    zero.

    Parameters
    ----------
    alpha : float, default=0.01
        Strength of the penalty.
    {_DOCS["table"]}
    class_weight : dict or "balanced", default=None
        Multiplies the sample weights. ``"balanced"`` gives each class the same total.
    {_DOCS["solver"]}

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels that have a sample of non-zero weight.
    coef_ : ndarray of shape (1, n_features) or (n_classes, n_features)
        With two classes, those of ``classes_[1]``. See also `selected_taxa`.
    intercept_ : ndarray of shape (1,) or (n_classes,)
    {_DOCS["attributes"]}

    Examples
    --------
    >>> from sklearn_sparseopt import LogContrastLogistic
    >>> counts = [[90, 5, 0], [60, 9, 7], [4, 70, 6], [0, 30, 1]]
    >>> status = ["ill", "ill", "well", "well"]
    >>> model = LogContrastLogistic(alpha=0.1).fit(counts, status)
    >>> model.predict([[500, 20, 3]]).tolist()
    ['ill']
    """

    __module__ = "sklearn_sparseopt"

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        pseudocount: Any = "auto",
        log_transform: bool = True,
        covariates: Any = None,
        subcompositions: Any = None,
        penalty_weights: Any = None,
        l1_ratio: float = 1.0,
        feature_groups: Any = None,
        group_ratio: float = 1.0,
        class_weight: Any = None,
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int | None = 1000,
        warm_start: bool = False,
        solver: str = "auto",
        verbose: int = 0,
    ) -> None:
        self.alpha = alpha
        self.pseudocount = pseudocount
        self.log_transform = log_transform
        self.covariates = covariates
        self.subcompositions = subcompositions
        self.penalty_weights = penalty_weights
        self.l1_ratio = l1_ratio
        self.feature_groups = feature_groups
        self.group_ratio = group_ratio
        self.class_weight = class_weight
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.solver = solver
        self.verbose = verbose

    def _check_data(self, X: Any, y: Any, sample_weight: Any) -> Data:
        return bundle(
            self, self._check_table(X, y, sample_weight), check_labels(y), sample_weight
        )

    def _formulate(self, data: Data) -> Formulation:
        self.classes_, data = encode_labels(data, self.class_weight)
        data, penalty, constraints = self._logged(data)
        return formulate_classification(
            data, len(self.classes_), self.fit_intercept, penalty, constraints
        )

    def _set_coefficients(self, data: Data, coef: Floats, intercept: Floats) -> None:
        self.coef_, self.intercept_ = coef, intercept
