"""The losses by which cross-validation judges a path when no scorer is given."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_softmax

from .._checks.arrays import Data
from .._checks.notices import warn
from .._problem.cox_loss import CoxLoss
from .._typing import EPS, Floats, Indices

# From some rows to their predictors with any offset, of shape
# (n_rows_of_coef, n_rows, n_alphas).
Predict = Callable[[Indices], Floats]


class Fold(NamedTuple):
    """The whole data, the same with zero weight on the held-out rows, and those."""

    data: Data
    training: Data
    test: Indices

    @property
    def test_weights(self) -> Floats:
        weights = self.data.weights
        return np.ones(len(self.test)) if weights is None else weights[self.test]

    def mean(self, losses: Floats) -> Floats:
        weights = self.test_weights
        return weights @ losses / weights.sum()

    def residuals(self, predict: Predict) -> Floats:
        targets = self.data.y[self.test].reshape(len(self.test), -1).T
        return targets[..., np.newaxis] - predict(self.test)


class Criterion(NamedTuple):
    name: str
    losses: Callable[[Any, Predict, Fold], Floats]  # of a fold's model, at each alpha


def _squared_error(model: Any, predict: Predict, fold: Fold) -> Floats:
    residuals = fold.residuals(predict)
    return fold.mean(np.square(residuals, out=residuals)).mean(axis=0)


def _pinball_loss(model: Any, predict: Predict, fold: Fold) -> Floats:
    residuals = fold.residuals(predict)
    return fold.mean(np.mean(residuals * (model.quantile - (residuals < 0)), axis=0))


def _log_loss(model: Any, predict: Predict, fold: Fold) -> Floats:
    """Clipped as scikit-learn's, which also prices a class that the fold never saw."""
    scores, is_class = (
        predict(fold.test),
        fold.data.y[fold.test, None] == model.classes_,
    )
    if len(scores) == 1:
        scores = np.concatenate([np.zeros_like(scores), scores])
    losses = -np.einsum("ik,kia->ia", is_class, log_softmax(scores, axis=0))
    losses[~is_class.any(axis=1)] = np.inf
    return fold.mean(np.minimum(losses, -np.log(EPS)))


def deviance(model: Any, predict: Predict, fold: Fold) -> Floats:
    y, logs = fold.data.y[fold.test, np.newaxis], predict(fold.test)[0]
    return fold.mean(model._family().deviances(y, logs))


def _count_likelihood(model: Any, predict: Predict, fold: Fold) -> Floats:
    y, logs = fold.data.y[fold.test, np.newaxis], predict(fold.test)[0]
    return -fold.mean(model._family().log_likelihoods(y, logs))


def _partial_likelihood(model: Any, predict: Predict, fold: Fold) -> Floats:
    """What the held-out rows add to the training rows', since their own risk sets
    would be too small. See Verweij and van Houwelingen, "Cross-validation in survival
    analysis".
    """
    y, training = fold.data.y, fold.training.weights
    assert training is not None
    if not fold.test_weights @ y["event"][fold.test]:
        warn(
            "A held-out fold has no events, so it says little about alpha. Use fewer "
            "folds, or a cv that is stratified by event."
        )
    both = training + np.bincount(fold.test, fold.test_weights, len(y))
    scores = predict(np.arange(len(y)))[0]
    # Scaling the weights by c would add log(c) for each held-out event. That differs
    # from fold to fold and would enter the standard error, so they get a mean of one.
    given = fold.data.weights
    unit = 1.0 if given is None else given[given > 0].mean()
    fitted, whole = (
        _log_likelihoods(y, w / unit, scores, model.ties) for w in (training, both)
    )
    return (fitted - whole) / (fold.test_weights.sum() / unit)


def _log_likelihoods(y: Any, weights: Floats, scores: Floats, ties: str) -> Floats:
    rows = np.flatnonzero(weights)
    loss = CoxLoss(y[rows], np.sqrt(weights[rows]), ties)
    return np.array([loss.log_likelihood(column) for column in scores[rows].T])


SQUARED_ERROR = Criterion("mean squared error", _squared_error)
PINBALL_LOSS = Criterion("pinball loss", _pinball_loss)
LOG_LOSS = Criterion("log loss", _log_loss)
COUNT_LIKELIHOOD = Criterion("negative log-likelihood", _count_likelihood)
PARTIAL_LIKELIHOOD = Criterion("negative log partial likelihood", _partial_likelihood)
