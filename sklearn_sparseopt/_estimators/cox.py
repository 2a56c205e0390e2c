"""Cox's proportional hazards model."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._checks import survival
from .._checks.arrays import (
    Data,
    as_floats,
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
from .._fitting.base import LinearModel, PathModel
from .._fitting.baseline import Baseline, estimate_baseline, survival_curves
from .._fitting.cross_validation import Scored
from .._fitting.formulation import Formulation, Specification
from .._fitting.likelihoods import formulate_survival, survival_loss
from .._fitting.path import RegularizationPath
from .._fitting.risk_scores import log_contrast_ranks, risk_scores
from .._problem.risk_sets import concordance
from .._problem.tied_times import tie_tolerance
from .._typing import Floats, Indices
from .arguments import Search, Solving, Ties, estimator, positional
from .constrained import ConstrainedArguments, ConstrainedFit


class HazardModel(Ties, Solving, LinearModel):
    strata_: Any
    _baseline: Baseline
    _strata_names: list[str] | None = None  # if fit had a frame of several columns
    _tie_tolerance = 0.0  # times this close are the same time
    _held_out_strata: Indices | None = None  # of a fold's model, for scorers

    def predict(self, X: Any) -> Floats:
        """The linear predictor, which is higher where the event tends to come sooner.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)

        Returns
        -------
        log_hazard_ratios : ndarray of shape (n_samples,)
        """
        check_is_fitted(self)
        return risk_scores(self._features(X), self.coef_)

    def predict_survival(self, X: Any, times: Any, strata: Any = None) -> Floats:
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

        Returns
        -------
        probabilities : ndarray of shape (n_samples, n_times)
        """
        scores, times = self.predict(X), np.atleast_1d(as_floats(times, "times"))
        if times.ndim > 1 or np.isnan(times).any():
            raise ValueError("times must be a list of numbers, without NaN.")
        warn_of_other_order(X, strata=strata)
        numbers = self._held_out_strata
        if numbers is None or strata is not None:
            known = self.strata_, self._strata_names
            numbers = match_strata(strata, *known, len(scores))
        times = times + self._tie_tolerance
        return survival_curves(self._baseline, scores, numbers, times)

    def score(
        self, X: Any, y: Any, sample_weight: Any = None, strata: Any = None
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

        Returns
        -------
        concordance : float
        """
        is_fold = self._held_out_strata is not None  # fit has warned of the whole y
        scores, rows = self._ranking(X), survival.check_survival(y, quiet=is_fold)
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

    def _ranking(self, X: Any) -> Floats:
        """Numbers in the order of the predictions, equal where those are tied."""
        if getattr(self, "pseudocount_", None) is None:  # X is used as it is
            return self.predict(X)
        check_is_fitted(self)
        return log_contrast_ranks(self._features(X), self.coef_)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


class CoxFit(HazardModel, PathModel):
    @abstractmethod
    def _specify(self, data: Data) -> Specification: ...

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, strata: Any = None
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

        Returns
        -------
        self : object
        """
        self._fit(X, y, sample_weight, strata=strata)
        return self

    def path(
        self,
        X: Any,
        y: Any,
        *,
        alphas: Any = 100,
        eps: float = 1e-3,
        sample_weight: Any = None,
        strata: Any = None,
    ) -> RegularizationPath:
        """As `ConstrainedLasso.path`, with the `strata` of `fit`."""
        return self._path(X, y, alphas, eps, sample_weight, strata=strata)

    def _check_data(
        self, X: Any, y: Any, sample_weight: Any, strata: Any = None
    ) -> Data:
        require_target(self, y)
        rows = survival.check_survival(y)
        warn_of_other_order(X, strata=strata)
        checked = self._check_features(X, y, sample_weight)
        data = bundle(self, checked, rows, sample_weight)
        self.strata_, rows["stratum"] = number_strata(strata, len(rows))
        self._strata_names = strata_names(strata)
        return data

    def _formulate(self, data: Data) -> Formulation:
        return formulate_survival(self._specify(data), self.ties)

    def _set_coefficients(self, data: Data, coef: Floats, intercept: Floats) -> None:
        self.coef_, self.intercept_ = coef[0], 0.0
        used = np.flatnonzero(self.coef_)
        scores = self._combine(data.X, None, used, self.coef_[used])
        loss = survival_loss(data, self.ties)
        self._baseline = estimate_baseline(loss, scores[data.rows().index])
        self._tie_tolerance = tie_tolerance(data.y)

    def _criterion(self) -> held_out.Criterion:
        return held_out.PARTIAL_LIKELIHOOD

    def _fold_classes(self, y: Any) -> Any:
        return survival.check_events(y)

    def _prepare_to_score(self, fold: held_out.Fold) -> None:
        self._held_out_strata = fold.data.y["stratum"][fold.test]


class CoxSearch(HazardModel, Scored):
    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        groups: Any = None,
        strata: Any = None,
        **params: Any,
    ) -> Self:
        """As `ConstrainedLassoCV.fit`, with the `y` and `strata` of `ConstrainedCox`.

        The splitter sees the events as its ``y``. Where a subject has several rows,
        pass the subjects as `groups`, with a `cv` such as ``StratifiedGroupKFold``.
        """
        return self._fit(X, y, sample_weight, groups, params, strata=strata)


@estimator
class ConstrainedCox(ConstrainedFit, CoxFit):
    """A sparse Cox model under linear constraints, solved with a certificate.

    It minimises minus the log partial likelihood over ``n_samples``, plus the penalty
    of `ConstrainedLasso`. There is no intercept.

    Parameters
    ----------
    alpha : float, default=0.01
        Strength of the penalty.
    $arguments

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
        Log hazard ratios.
    strata_ : ndarray or None
        The labels of the strata; for several columns, a row for each combination.
    $multipliers
    $certificate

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

    alpha: float = positional(0.01)


@estimator
class ConstrainedCoxCV(Search, ConstrainedArguments, CoxSearch):
    """`ConstrainedCox` with alpha chosen by the cross-validated partial likelihood.

    A fold's score is the log partial likelihood of all its rows less that of its
    training rows, over the number held out, as in Verweij and van Houwelingen,
    "Cross-validation in survival analysis".

    Parameters
    ----------
    $arguments

    Attributes
    ----------
    $search

    Examples
    --------
    >>> from sklearn_sparseopt import ConstrainedCoxCV
    >>> from sklearn_sparseopt.datasets import make_survival
    >>> X, y, true = make_survival(random_state=0)
    >>> bool(ConstrainedCoxCV(alphas=20, eps=0.05).fit(X, y).coef_[true != 0].all())
    True
    """

    _base = ConstrainedCox
