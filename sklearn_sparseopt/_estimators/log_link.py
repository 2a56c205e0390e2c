"""What the models of counts and amounts share: a mean ``exp(X @ w + b + offset)``."""

from typing import Any

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.utils import Tags

from .._checks.arrays import (
    Data,
    bundle,
    check_sample_weight,
    require_rows_for,
    require_target,
)
from .._checks.notices import warn
from .._checks.outcomes import check_amounts, refuse_zeros
from .._fitting import held_out
from .._fitting.families import Family
from .._fitting.formulation import Formulation
from .._fitting.general import GeneralModel
from .._fitting.likelihoods import formulate_counts
from .._fitting.split.outcomes import Amounts
from .._typing import EPS, Floats
from .constrained import ConstrainedFit

_LOG_RANGE = 700  # beyond it, a mean would be zero or infinite
_ROUNDING = (
    100 * EPS
)  # of a mean deviance, as a share of that of an error by a factor e


class LogLinkModel(RegressorMixin, GeneralModel):
    intercept_: float
    _offset_is_log_exposure = True
    _ratio_name = "rate ratio"

    def _family(self) -> Family:
        """The distribution that the model has, or has found."""
        raise NotImplementedError

    def predict(self, X: Any, offset: Any = None) -> Floats:
        """The expected counts or amounts.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
        offset : array-like of shape (n_samples,), default=None
            The logarithm of each sample's exposure. None gives the rate for one unit.

        Returns
        -------
        means : ndarray of shape (n_samples,)
        """
        logs = self._linear_predictor(X)
        logs += self._offset_for(X, offset, logs.shape)
        return np.exp(logs.clip(-_LOG_RANGE, _LOG_RANGE))

    def score(
        self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None
    ) -> float:
        """The share of the deviance of the null model that is explained.

        The null model has the offset, and the intercept that suits this `y` best.
        Without an offset, it predicts the mean of `y`.

        Parameters
        ----------
        X, y, sample_weight, offset
            As for `fit`.

        Returns
        -------
        score : float
        """
        logs, family = self._linear_predictor(X), self._family()
        self._warn_if_scored_without(offset)
        offset = np.zeros(len(logs)) + self._offset_for(X, offset, logs.shape)
        require_rows_for(logs, y := check_amounts(y, family.name))
        weights = check_sample_weight(sample_weight, len(y))
        if family.name == "Gamma":
            refuse_zeros(y, weights)
        weights = np.ones(len(y)) if weights is None else weights
        y, logs, offset, weights = (v[weights > 0] for v in (y, logs, offset, weights))
        deviance = np.average(family.deviances(y, logs + offset), weights=weights)
        return float(1 - deviance / _null_deviance(family, y, offset, weights))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags


def _null_deviance(family: Family, y: Floats, offset: Floats, weights: Floats) -> float:
    """The mean deviance of one rate for all samples, or NaN if that rate is exact."""
    if (mean := np.average(y, weights=weights, keepdims=True)) > 0:
        logs = family.best_intercept(y, offset, weights) + offset
        deviance = np.average(family.deviances(y, logs), weights=weights)
        if deviance > _ROUNDING * family.deviances(mean, np.log(mean) + 1):
            return deviance
    warn(
        "y is in exact proportion to the exposure, or all zero, so there is nothing to "
        "explain and the score is NaN. Score more samples at once."
    )
    return np.nan


class LogLinkFit(LogLinkModel, ConstrainedFit):
    def _check_data(
        self, X: Any, y: Any, sample_weight: Any, offset: Any = None
    ) -> Data:
        require_target(self, y)
        checked, name = self._check_features(X, y, sample_weight), self._family().name
        data = bundle(self, checked, check_amounts(y, name), sample_weight)
        if name == "Gamma":
            refuse_zeros(data.y, data.weights)
        return self._with_offset(data, X, offset)

    def _outcomes(self) -> Amounts:
        return Amounts(self._family())

    def _formulate(self, data: Data) -> Formulation:
        return formulate_counts(self._specify(data), self.fit_intercept, self._family())

    def _criterion(self) -> held_out.Criterion:
        return held_out.Criterion(f"{self._family().name} deviance", held_out.deviance)
