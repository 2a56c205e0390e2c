"""Stability selection."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from scipy import sparse
from sklearn import get_config
from sklearn.base import MetaEstimatorMixin, clone, is_classifier
from sklearn.feature_selection import SelectorMixin
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags, check_random_state, get_tags
from sklearn.utils.metadata_routing import (
    MetadataRouter,
    MethodMapping,
    process_routing,
)
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from .._checks.arrays import (
    check_sample_weight,
    checking_for_nan,
    has_overlooked_labels,
    require_rows_for,
    require_target,
    take_metadata,
    take_rows,
    validate,
)
from .._checks.factors import Factors
from .._checks.features import as_array
from .._checks.frames import is_frame, is_frame_or_series, take
from .._checks.groups import number_samples
from .._checks.labels import as_names, is_stand_in, labels_of, line_up, names_at
from .._checks.notices import Notice, collect_warnings, warn
from .._checks.parameters import RULES, SHARE, Rule, integer
from .._checks.samples import warn_of_other_order, warn_of_repeats
from .._fitting.base import Estimator, LinearModel
from .._fitting.cross_validation import CrossValidated
from .._fitting.jobs import run_jobs
from .._problem.sparse import require_well_formed
from .._typing import Floats, Indices, Mask, Objects


class _Kept(NamedTuple):
    """What one fit kept."""

    columns: Mask
    is_unpenalized: Mask
    nodes: dict[int | str, bool] | None  # taxa by their column, and clades by name


class StabilitySelection(SelectorMixin, MetaEstimatorMixin, Estimator):
    """Select the features that a sparse linear model keeps on most halves of the data.

    The samples are split in two at random, each half with its share of every class or
    of the events, and `estimator` is fitted on both. That is repeated until there are
    `n_resamples` fits. A feature counts in a fit if any of its coefficients is not
    zero, so one that is not penalised always counts. A factor is one feature, which
    counts if any of its levels does.

    Parameters
    ----------
    estimator : estimator
        A model that has ``coef_`` once fitted, or a Pipeline that ends in one and whose
        steps name their output columns after their input. It should be sparser than the
        best predictor: for an estimator that cross-validates, use ``rule="1se"``.
    n_resamples : int, default=100
    threshold : float, default=0.6
        The least frequency at which a feature is selected. It can be changed after
        `fit`.
    n_jobs : int, default=None
        The number of fits to run at once. It does not change the result.
    random_state : int, RandomState or None, default=None
    verbose : int, default=0
        Report progress on standard error.

    Attributes
    ----------
    frequencies_ : ndarray of shape (n_features,)
        The share of the fits that kept each feature.
    node_names_ : ndarray of shape (n_nodes,)
        Only if the model has a `taxonomy`: the taxa's labels, and then the clades'
        lineages.
    node_frequencies_ : ndarray of shape (n_nodes,)
        The share of the fits that kept each of those nodes. Report these: in
        `frequencies_`, one clade counts for every taxon in it.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if ``X`` had string column names.

    References
    ----------
    Meinshausen and Buehlmann, "Stability selection". Shah and Samworth, "Variable
    selection with error control: another look at stability selection".

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_sparseopt import Lasso, StabilitySelection
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> selector = StabilitySelection(Lasso(0.5), random_state=0).fit(X, y)
    >>> selector.get_feature_names_out().tolist()
    ['bmi', 'bp', 's3', 's5']
    """

    frequencies_: Floats
    node_names_: Objects
    node_frequencies_: Floats

    __metadata_request__fit: ClassVar = {"groups": True}
    _rules: ClassVar[dict[str, Rule]] = RULES | {
        "estimator": Rule(lambda v: hasattr(v, "fit"), "an estimator"),
        "n_resamples": integer(1),
        "threshold": SHARE,
    }

    def __init__(
        self,
        estimator: Any,
        *,
        n_resamples: int = 100,
        threshold: float = 0.6,
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.estimator = estimator
        self.n_resamples = n_resamples
        self.threshold = threshold
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: Any, y: Any, *, groups: Any = None, **params: Any) -> Self:
        """Count how often each feature is kept.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
        y : array-like of shape (n_samples,)
        groups : array-like of shape (n_samples,), default=None
            Labels of samples that belong together, such as one subject's. Halves are
            drawn as whole groups. An estimator that takes ``groups`` gets them too.
        **params
            Passed to the estimator's ``fit``, such as ``sample_weight``. Values with an
            entry for each sample are split with the samples.

        Returns
        -------
        self : object
        """
        self._check_parameters()
        params = self._for_estimator(groups, params)
        warn_of_other_order(X, groups=groups)
        if groups is None:
            warn_of_repeats(X, y, "Pass the ids to fit as groups.")
        # The resamples would repeat what the check of the whole data has warned of.
        notices: list[Notice] = []
        try:
            with collect_warnings() as notices:
                self._count(self._resample(X, y, groups, params))
        finally:  # a warning may explain an error
            for notice in notices:
                warn(notice.message, notice.category)
        return self

    def _resample(
        self, X: Any, y: Any, groups: Any, params: dict[str, Any]
    ) -> list[_Kept]:
        X, y, factors = self._check_data(X, y, params.get("sample_weight"))
        numbers = number_samples(groups, len(y), "the data cannot be halved")
        halves = self._halves(y, numbers)
        jobs = ((self.estimator, X, y, params, rows, factors) for rows in halves)
        return run_jobs(_kept, jobs, self.n_resamples, "resamples", self)

    def _count(self, fits: list[_Kept]) -> None:
        self.frequencies_ = np.mean([fit.columns for fit in fits], axis=0)
        is_free = np.all([fit.is_unpenalized for fit in fits], axis=0)
        self._unpenalized = np.flatnonzero(is_free)
        self._forget("node_names_", "node_frequencies_", "_taxa")
        if nodes := [fit.nodes for fit in fits if fit.nodes is not None]:
            self._count_nodes(nodes)

    def _count_nodes(self, fits: list[dict[int | str, bool]]) -> None:
        """By name, since a filter can give each resample its own tree."""
        counts: Counter[int | str] = Counter()
        for nodes in fits:
            counts.update(nodes)
        taxa = sorted(node for node in counts if isinstance(node, int))
        clades = [node for node in counts if isinstance(node, str)]
        self._taxa = np.array(taxa, dtype=np.intp)
        own = names_at(self._taxa, None, labels_of(self), self.n_features_in_, "X")
        self.node_names_ = np.fromiter([*own, *clades], object)
        totals = np.array([counts[j] for j in taxa] + [counts[c] for c in clades])
        self.node_frequencies_ = totals / len(fits)

    def _for_estimator(self, groups: Any, params: dict[str, Any]) -> dict[str, Any]:
        given = {} if groups is None else {"groups": groups}
        if get_config()["enable_metadata_routing"]:
            return dict(process_routing(self, "fit", **given, **params).estimator.fit)
        return params | given if has_fit_parameter(self.estimator, "groups") else params

    def transform(self, X: Any) -> Any:
        """Reduce `X` to the selected features."""
        # Text and missing values are a factor's levels, so they pass as they are.
        keeps_values = _takes_factors(self.estimator) and not sparse.issparse(X)
        if not (keeps_values or has_overlooked_labels(X)):
            with checking_for_nan():
                return super().transform(line_up(self, X, reset=False))
        kept = self.get_support(indices=True)
        X = validate(self, X, reset=False, skip_check_array=keeps_values, dtype=None)
        return take(X, kept, axis=1) if is_frame(X) else as_array(X)[:, kept]

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """The selected columns' entries in `input_features`, or else their labels."""
        if input_features is None:
            input_features = as_names(labels_of(self))
        names = super().get_feature_names_out(input_features)
        # scikit-learn has no public way to read what set_output chose.
        chosen = vars(self).get("_sklearn_output_config", {}).get("transform")
        if (chosen or get_config()["transform_output"]) == "polars":
            return np.array([str(name) for name in names], dtype=object)
        return names

    def _check_data(self, X: Any, y: Any, sample_weight: Any) -> tuple[Any, ...]:
        """The data as the estimator should see it, frames included, and its factors."""
        require_target(self, y)
        # A stand-in has no use for labels, and refuses some.
        takes_labels, factors = not is_stand_in(self.estimator), None
        if takes_labels and hasattr(self.estimator, "_check_data"):  # it names causes
            (checker := clone(self.estimator))._check_data(X, y, sample_weight)
            factors = vars(checker).get("_factors")
        else:
            warn_of_other_order(X, y=y, sample_weight=sample_weight)
        require_well_formed(X, "X")
        if sparse.issparse(X):
            X = sparse.csr_array(X, copy=True)  # SciPy may sort its indices in place
        options: dict[str, Any] = {"dtype": None, "ensure_all_finite": False}
        if _takes_factors(self.estimator) and not sparse.issparse(X):
            X, options = X if is_frame(X) else as_array(X), {"skip_check_array": True}
        checked = validate(
            self, X, reset=True, accept_sparse="csr", ensure_min_samples=2, **options
        )
        y = y if is_frame_or_series(y) else np.asarray(y)
        require_rows_for(checked, y)
        check_sample_weight(sample_weight, len(y))
        return (X if takes_labels and is_frame(X) else checked), y, factors

    def _halves(self, y: Any, groups: Indices) -> Iterator[Indices]:
        rng, strata = check_random_state(self.random_state), np.zeros_like(groups)
        if (classes := _classes(self.estimator, y)) is not None:
            strata = np.unique(np.ravel(classes), return_inverse=True)[1]
        kinds = _kinds_of_groups(strata, groups)
        for count in range(self.n_resamples):
            if count % 2 == 0:
                order = np.lexsort((rng.permutation(len(kinds)), kinds))
            yield np.flatnonzero(np.isin(groups, order[count % 2 :: 2]))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "frequencies_")

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self, "frequencies_")
        self._check_parameters()
        return self.frequencies_ >= self.threshold

    def get_metadata_routing(self) -> MetadataRouter:
        """Route metadata from `fit` to the estimator's."""
        mapping = MethodMapping().add(caller="fit", callee="fit")
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        return router.add(estimator=self.estimator, method_mapping=mapping)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags = get_tags(self.estimator).input_tags
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _kinds_of_groups(classes: Indices, groups: Indices) -> Indices:
    """Groups are of one kind if they hold the same classes, as matched pairs do."""
    holds = np.zeros((groups.max() + 1, classes.max() + 1), dtype=bool)
    holds[groups, classes] = True
    return np.unique(holds[:, ::-1], axis=0, return_inverse=True)[1].ravel()


def _last_step(estimator: Any) -> Any:
    return estimator[-1] if isinstance(estimator, Pipeline) else estimator


def _takes_factors(estimator: Any) -> bool:
    return getattr(_last_step(estimator), "categorical_features", None) is not None


def _classes(estimator: Any, y: Any) -> Any:
    """What each half should have its share of, if anything."""
    model = _last_step(estimator)
    model = model._model() if isinstance(model, CrossValidated) else model
    if isinstance(model, LinearModel):
        return model._fold_classes(y)
    return y if is_classifier(model) else None


def _kept(
    estimator: Any, X: Any, y: Any, params: dict[str, Any], rows: Indices, factors: Any
) -> _Kept:
    params = take_metadata(params, rows, len(y))
    model = clone(estimator)
    if factors:
        model._factors_of_all_rows = factors
    model = model.fit(take_rows(X, rows), take_rows(y, rows), **params)
    coef, places = getattr(_last_step(model), "coef_", None), _places(model, X.shape[1])
    if own := Factors.of(_last_step(model)):
        places = places[own.owners]
    if coef is None or coef.shape[-1] != len(places):
        raise ValueError(
            "estimator must have a coef_ with an entry for each column of X, but "
            f"{estimator!r} does not. Use a sparse linear model."
        )
    last, (is_kept, is_free) = _last_step(model), np.zeros((2, X.shape[1]), dtype=bool)
    is_kept[places[np.abs(np.atleast_2d(coef)).max(axis=0) > 0]] = True
    if (free := getattr(last, "_unpenalized", None)) is not None:
        is_free[places[free[free < len(places)]]] = True  # the others are clades
    return _Kept(is_kept, is_free, _kept_nodes(last, places))


def _kept_nodes(model: Any, places: Indices) -> dict[int | str, bool] | None:
    if not hasattr(model, "node_coef_"):
        return None
    taxa = places[model.taxa_mask_].tolist()
    nodes = [*taxa, *model.node_names_[len(taxa) :]]
    is_kept = (np.abs(np.atleast_2d(model.node_coef_)).max(axis=0) > 0).tolist()
    return dict(zip(nodes, is_kept, strict=True))


def _places(model: Any, size: int) -> Indices:
    """The column of ``X`` behind each coefficient, since a Pipeline may move them."""
    if not isinstance(model, Pipeline) or len(model) == 1:
        return np.arange(size, dtype=np.intp)
    if (names := as_names(labels_of(model[0]))) is None:
        names = [f"x{j}" for j in range(size)]
    places = {name: j for j, name in enumerate(names)}

    def place(name: str) -> int:  # a ColumnTransformer adds prefixes
        return places[name] if name in places else place(name.split("__", 1)[1])

    try:
        return np.array([place(name) for name in model[:-1].get_feature_names_out()])
    except (AttributeError, IndexError) as error:
        raise ValueError(
            "The Pipeline's coefficients cannot be traced to the columns of X. Its "
            "steps must name each output after an input, as a FunctionTransformer with "
            "feature_names_out='one-to-one' does. Put other steps before the selector."
        ) from error
