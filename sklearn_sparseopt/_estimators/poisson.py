"""Poisson regression of counts and rates."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy.special import logsumexp
from sklearn.base import RegressorMixin
from sklearn.linear_model import PoissonRegressor
from sklearn.metrics import d2_tweedie_score, mean_poisson_deviance
from sklearn.utils import Tags

from .._checks.arrays import Data, bundle, require_target
from .._checks.notices import warn
from .._checks.outcomes import check_counts, check_offset, warn_of_score_without
from .._checks.samples import warn_of_other_order
from .._fitting import held_out
from .._fitting.base import LinearModel
from .._fitting.cross_validation import Scored
from .._fitting.export import Exportable
from .._fitting.formulation import Formulation
from .._fitting.likelihoods import formulate_counts
from .._fitting.path import RegularizationPath
from .._typing import EPS, Floats
from .arguments import Intercept, Search, Solving, estimator, positional
from .constrained import ConstrainedArguments, ConstrainedFit

_LOG_RANGE = 700  # beyond it, a mean would be zero or infinite
_ROUNDING = 100 * EPS  # of a mean deviance, as a share of the mean count


class _RateModel(Intercept, Solving, Exportable, RegressorMixin, LinearModel):
    _held_out_offset: Floats | None = None  # of a fold's model, for scorers
    _had_offset = False

    def predict(self, X: Any, offset: Any = None) -> Floats:
        """The expected counts.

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
        warn_of_other_order(X, offset=offset)
        offset = self._held_out_offset if offset is None else offset
        if (offset := check_offset(offset, len(logs))) is not None:
            logs += offset
        return np.exp(logs.clip(-_LOG_RANGE, _LOG_RANGE))

    def score(
        self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None
    ) -> float:
        """The share of the Poisson deviance of the null model that is explained.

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
        means = self.predict(X, offset)
        if self._had_offset and offset is None:
            warn_of_score_without("offset")
        offset = self._held_out_offset if offset is None else offset
        if offset is None:
            return d2_tweedie_score(y, means, sample_weight=sample_weight, power=1)
        deviance = mean_poisson_deviance(y, means, sample_weight=sample_weight)
        return float(1 - deviance / _null_deviance(y, offset, sample_weight))

    def _blank_export(self) -> tuple[Any, list[str]]:
        # Its link function is a private attribute, which only a fit sets.
        other = PoissonRegressor(fit_intercept=self.fit_intercept).fit([[0.0]], [1.0])
        return other, ["coef_", "intercept_"]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags


def _null_deviance(y: Any, offset: Any, sample_weight: Any) -> float:
    """The mean deviance of one rate for all samples, or NaN if that rate is exact."""
    y = np.asarray(y, dtype=np.float64).ravel()
    weights = np.ones(len(y)) if sample_weight is None else np.asarray(sample_weight)
    weights, deviance = weights.astype(np.float64) / weights.sum(), 0.0
    if (mean_count := weights @ y) > 0:
        logs = np.broadcast_to(np.asarray(offset, dtype=np.float64), y.shape)
        logs = np.log(mean_count) + (logs - logsumexp(logs, b=weights))
        means = np.exp(logs.clip(-_LOG_RANGE, _LOG_RANGE))
        deviance = mean_poisson_deviance(y, means, sample_weight=weights)
    if deviance > _ROUNDING * mean_count:
        return deviance
    warn(
        "y is in exact proportion to the exposure, or all zero, so there is nothing to "
        "explain and the score is NaN. Score more samples at once."
    )
    return np.nan


@estimator
class ConstrainedPoisson(ConstrainedFit, _RateModel):
    """Sparse Poisson regression under linear constraints, solved with a certificate.

    With ``eta = X @ w + b + offset``, it minimises the mean of ``exp(eta) - y * eta``
    less its least value, which is half the deviance, plus the penalty of
    `ConstrainedLasso`. ``y`` need not be whole numbers.

    Parameters
    ----------
    alpha : float, default=0.01
        Strength of the penalty.
    $arguments

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
    intercept_ : float
    $multipliers
    $certificate

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sparseopt import ConstrainedPoisson
    >>> X, claims, years = [[0], [0], [1], [1]], [1, 2, 4, 8], [1, 2, 2, 1]
    >>> model = ConstrainedPoisson(0, tol=1e-12).fit(X, claims, offset=np.log(years))
    >>> model.predict([[0], [1]]).round(3)  # claims in a year
    array([1., 4.])
    """

    alpha: float = positional(0.01)

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None
    ) -> Self:
        """Fit the model, to a duality gap of `tol` times the objective.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            Training data. It is never changed.
        y : array-like of shape (n_samples,)
            Counts or rates, at least zero.
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights, which are rescaled to sum to ``n_samples``.
        offset : array-like of shape (n_samples,), default=None
            Added to the linear predictor: the logarithm of each sample's exposure.

        Returns
        -------
        self : object
        """
        self._fit(X, y, sample_weight, offset=offset)
        return self

    def path(
        self,
        X: Any,
        y: Any,
        *,
        alphas: Any = 100,
        eps: float = 1e-3,
        sample_weight: Any = None,
        offset: Any = None,
    ) -> RegularizationPath:
        """As `ConstrainedLasso.path`, with the `offset` of `fit`."""
        return self._path(X, y, alphas, eps, sample_weight, offset=offset)

    def _check_data(
        self, X: Any, y: Any, sample_weight: Any, offset: Any = None
    ) -> Data:
        require_target(self, y)
        warn_of_other_order(X, offset=offset)
        checked = self._check_features(X, y, sample_weight)
        data = bundle(self, checked, check_counts(y), sample_weight)
        offset = check_offset(offset, len(data.y))
        self._had_offset = offset is not None and bool(offset.any())
        return replace(data, offset=offset)

    def _formulate(self, data: Data) -> Formulation:
        return formulate_counts(self._specify(data), self.fit_intercept)

    def _criterion(self) -> held_out.Criterion:
        return held_out.DEVIANCE

    def _prepare_to_score(self, fold: held_out.Fold) -> None:
        if fold.data.offset is not None:
            self._held_out_offset = fold.data.offset[fold.test]


@estimator
class ConstrainedPoissonCV(Search, ConstrainedArguments, _RateModel, Scored):
    """`ConstrainedPoisson` with alpha chosen by the held-out Poisson deviance.

    A scorer's predictions include the held-out rows' offset.

    Parameters
    ----------
    $arguments

    Attributes
    ----------
    $search

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_sparseopt import ConstrainedPoissonCV
    >>> X, y = load_diabetes(return_X_y=True)
    >>> round(ConstrainedPoissonCV(positive=True).fit(X, y).score(X, y), 1)
    0.5
    """

    _base = ConstrainedPoisson

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        groups: Any = None,
        offset: Any = None,
        **params: Any,
    ) -> Self:
        """As `ConstrainedLassoCV.fit`, with the `offset` of `ConstrainedPoisson`."""
        return self._fit(X, y, sample_weight, groups, params, offset=offset)
