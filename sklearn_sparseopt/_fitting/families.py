"""The distributions of counts and amounts, each about a mean ``exp(logs)``."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import betaln, expit, logsumexp, xlogy

from .._problem.log_link import LARGEST_LOG
from .._problem.losses import Loss
from .._problem.negative_binomial_loss import NegativeBinomialLoss
from .._problem.poisson_loss import PoissonLoss
from .._problem.tweedie_loss import TweedieLoss
from .._typing import Floats

_LEAST_DISPERSION = 1e-100  # which is the Poisson model to the last digit


@dataclass(frozen=True)
class Tweedie:
    """The variance is in proportion to ``mean**power``."""

    power: float

    @property
    def name(self) -> str:
        return {1.0: "Poisson", 2.0: "Gamma"}.get(self.power, "Tweedie")

    def loss(
        self, y: Floats, offset: Floats, unit: Floats, has_intercept: bool
    ) -> Loss:
        if self.power == 1:
            return PoissonLoss(y, offset, unit, has_intercept)
        return TweedieLoss(y, offset, unit, self.power)

    def best_intercept(self, y: Floats, offset: Floats, weights: Floats) -> float:
        """Of a model without features. Some `y` that has weight must be positive."""
        if (offset == offset[0]).all():
            return float(np.log(y @ weights / weights.sum()) - offset[0])
        observed = logsumexp((1 - self.power) * offset, b=weights * y)
        return float(observed - logsumexp((2 - self.power) * offset, b=weights))

    rough_intercept = best_intercept

    def information(self, logs: Floats) -> Floats:
        """The loss's expected curvature in `logs`: ``mean**2 / variance``."""
        return np.exp(np.clip((2 - self.power) * logs, -LARGEST_LOG, LARGEST_LOG))

    def deviances(self, y: Floats, logs: Floats) -> Floats:
        """In the terms of the kernel, which keep their digits at any power."""
        rise, fall = 2 - self.power, self.power - 1
        reference = np.where(y > 0, y, 1)
        d = np.minimum(logs, LARGEST_LOG) - np.log(reference)
        at_zero = 1 / rise if rise else 0
        terms = _growth(rise, d) + np.where(y > 0, _growth(fall, -d), at_zero)
        return 2 * reference**rise * terms


def _growth(rate: float, d: Floats) -> Floats:
    """``(exp(rate * d) - 1) / rate``, kept so small that it can be squared."""
    return np.expm1(np.minimum(rate * d, LARGEST_LOG)) / rate if rate else d


POISSON = Tweedie(1.0)


@dataclass(frozen=True)
class NegativeBinomial:
    """The variance is ``mean + dispersion * mean**2``."""

    dispersion: Any  # a number; or for held-out scores, one for each alpha
    name = "negative binomial"

    @property
    def _failures(self) -> Any:
        return 1 / np.maximum(self.dispersion, _LEAST_DISPERSION)

    def loss(
        self, y: Floats, offset: Floats, unit: Floats, has_intercept: bool
    ) -> Loss:
        if self.dispersion <= _LEAST_DISPERSION:
            return POISSON.loss(y, offset, unit, has_intercept)
        return NegativeBinomialLoss(y, offset, unit, self.dispersion)

    def rough_intercept(self, y: Floats, offset: Floats, weights: Floats) -> float:
        return POISSON.best_intercept(y, offset, weights)

    def best_intercept(self, y: Floats, offset: Floats, weights: Floats) -> float:
        """The root of the score, which lies within the offsets' range of Poisson's."""
        totals, shifts = weights * (y + self._failures), offset - np.log(self._failures)

        def score(intercept: float) -> float:
            return float(weights @ y - totals @ expit(intercept + shifts))

        guess, reach = self.rough_intercept(y, offset, weights), np.ptp(offset) + 1
        return brentq(score, guess - reach, guess + reach, xtol=1e-14)

    def deviances(self, y: Floats, logs: Floats) -> Floats:
        means, totals = np.exp(np.minimum(logs, LARGEST_LOG)), y + self._failures
        return 2 * (xlogy(y, y) - y * logs + totals * np.log1p((means - y) / totals))

    def information(self, logs: Floats) -> Floats:
        """As `Tweedie.information`."""
        means = POISSON.information(logs)
        return means / (1 + self.dispersion * means)

    def log_likelihoods(self, y: Floats, logs: Floats) -> Floats:
        """Unlike deviances, these can be compared between dispersions."""
        r = self._failures
        log_odds = logs - np.log(r)
        log_binomials = -betaln(r, y + 1) - np.log(y + r)
        return log_binomials + y * log_odds - (y + r) * np.logaddexp(0, log_odds)


Family = Tweedie | NegativeBinomial
