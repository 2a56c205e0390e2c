"""The logistic and multinomial losses.

`unit` holds the square roots of the sample weights. The design's rows carry them, so
a sample's log-odds are its entry of ``eta`` over its entry of `unit`.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import entr, expit, wrightomega

from .._kernels.prox import logistic
from .._typing import Floats, Indices
from .composite import BlockDiagonal
from .design import Design
from .losses import Curvature, Loss, ProxJacobian

_LEAST_CURVATURE = 1e-30


def _entropy(probabilities: Floats, weights: Floats) -> float:
    """The weighted entropy of the columns; minus infinity if any is no distribution."""
    if probabilities.min() < -1e-15:
        return -np.inf
    return float(entr(np.maximum(probabilities, 0)).sum(axis=0) @ weights)


class LogisticLoss(Loss):
    """``log(1 + exp(-margin))``, for labels 0 and 1."""

    typical_curvature = 0.25

    def __init__(self, labels: Indices, unit: Floats) -> None:
        self.signed_unit, self.weights = np.where(labels == 1, unit, -unit), unit**2
        self.null_value = float(np.log(2) * self.weights.sum())

    def value(self, eta: Floats) -> float:
        margins = eta / self.signed_unit
        losses = np.log1p(np.exp(-np.abs(margins))) - np.minimum(margins, 0)
        return float(losses @ self.weights)

    def dual_point(self, eta: Floats) -> Floats:
        return self.signed_unit * expit(-eta / self.signed_unit)

    def dual_value(self, theta: Floats) -> float:
        wrong = theta / self.signed_unit
        return _entropy(np.array([wrong, 1 - wrong]), self.weights)

    def curvature(self, eta: Floats, damping: float) -> Curvature:
        return Curvature(_variance(eta / self.signed_unit) + _LEAST_CURVATURE)

    def prox(self, v: Floats, step: float) -> tuple[Floats, ProxJacobian]:
        margins = v / self.signed_unit
        logistic.prox(margins, step)
        jacobian = ProxJacobian(1 / (1 + step * _variance(margins)))
        return margins * self.signed_unit, jacobian


def _variance(margins: Floats) -> Floats:
    odds = np.exp(-np.abs(margins))
    return odds / (1 + odds) ** 2


class MultinomialLoss(Loss):
    """Minus the log of the true class's softmax. ``eta`` lists class after class."""

    typical_curvature = 0.25

    def __init__(self, labels: Indices, unit: Floats, n_classes: int) -> None:
        self.unit, self.weights = unit, unit**2
        self.is_true = labels == np.arange(n_classes)[:, np.newaxis]
        self.null_value = float(np.log(n_classes) * self.weights.sum())

    def _scores(self, eta: Floats) -> Floats:
        return eta.reshape(self.is_true.shape) / self.unit

    def _log_probabilities(self, eta: Floats) -> Floats:
        scores = self._scores(eta)
        scores -= scores.max(axis=0)
        return scores - np.log(np.exp(scores).sum(axis=0))

    def value(self, eta: Floats) -> float:
        logs = self._log_probabilities(eta)
        return float(-(logs * self.is_true).sum(axis=0) @ self.weights)

    def dual_point(self, eta: Floats) -> Floats:
        wrong = np.exp(self._log_probabilities(eta)) * ~self.is_true
        return ((self.is_true * wrong.sum(axis=0) - wrong) * self.unit).ravel()

    def dual_value(self, theta: Floats) -> float:
        probabilities = self.is_true - self._scores(theta)
        if np.abs(probabilities.sum(axis=0) - 1).max() > 1e-13:
            return -np.inf
        return _entropy(probabilities, self.weights)

    def curvature(self, eta: Floats, damping: float) -> Curvature:
        probabilities = np.exp(self._log_probabilities(eta)) + _LEAST_CURVATURE
        return _SoftmaxCurvature(None, probabilities)

    def prox(self, v: Floats, step: float) -> tuple[Floats, ProxJacobian]:
        """Each ``step * p`` is Wright's omega of a score less the log-partition."""
        scores = self._scores(v)
        targets = scores + step * self.is_true
        targets -= targets.max(axis=0) - step - np.log(step)
        # The sum is convex in the shift, so Newton's method converges monotonically.
        for _ in range(100):
            masses = wrightomega(targets)
            change = (masses.sum(axis=0) - step) / (masses / (1 + masses)).sum(axis=0)
            targets -= change
            if np.abs(change).max() <= 1e-12 * step + 1e-14:
                break
        masses = wrightomega(targets)
        logs = np.where(masses > 1, np.log(np.maximum(masses, 1)), targets - masses)
        z = logs + (scores - logs).mean(axis=0)
        shares = masses / (1 + masses)
        rows = sparse.hstack(
            [sparse.diags_array(row) for row in shares / np.sqrt(shares.sum(axis=0))]
        )
        jacobian = ProxJacobian(1 / (1 + masses.ravel()), rows.tocsr())
        return (z * self.unit).ravel(), jacobian


@dataclass(frozen=True)
class _SoftmaxCurvature(Curvature):
    """``diag(p) - p p'`` for each sample, with root ``diag(sqrt(p)) (I - 1 p')``."""

    probabilities: Floats

    def _by_class(self, v: Floats) -> Floats:
        return v.reshape(*v.shape[:-1], *self.probabilities.shape)

    def root(self, v: Floats) -> Floats:
        p, table = self.probabilities, self._by_class(v)
        centred = table - (p * table).sum(axis=-2, keepdims=True)
        return (np.sqrt(p) * centred).reshape(v.shape)

    def root_transposed(self, v: Floats) -> Floats:
        p = self.probabilities
        table = np.sqrt(p) * self._by_class(v)
        return (table - p * table.sum(axis=-2, keepdims=True)).reshape(v.shape)

    def gram(self, design: Design) -> Floats:
        assert isinstance(design, BlockDiagonal)
        p = self.probabilities
        scaled = np.empty((design.n_features, p.shape[1]))
        for block, part, row in zip(design.blocks, design.parts, p, strict=True):
            np.multiply(block.columns(np.arange(block.n_features)), row, scaled[part])
        gram = -(scaled @ scaled.T)
        for k, (block, part) in enumerate(
            zip(design.blocks, design.parts, strict=True)
        ):
            others = np.delete(p, k, axis=0).sum(axis=0)  # 1 - p would cancel
            gram[part, part] = block.weighted_gram(p[k] * others)
        return gram
