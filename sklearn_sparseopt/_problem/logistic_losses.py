"""The logistic and multinomial losses.

`unit` holds the square roots of the sample weights. The design's rows carry them, so
a sample's log-odds are its entry of ``eta`` over its entry of `unit`.
"""

import numpy as np
from scipy.special import wrightomega

from .._engine.loss.logistic_losses import Logistic, Multinomial
from .._engine.prox import logistic
from .._typing import Floats, Indices
from .design import aligned, scatter
from .losses import CompiledLoss, ProxJacobian


class LogisticLoss(CompiledLoss):
    """``log(1 + exp(-margin))``, for labels 0 and 1."""

    is_curved = True

    def __init__(
        self, labels: Indices, unit: Floats, offset: Floats | None = None
    ) -> None:
        self.signed_unit = np.where(labels == 1, unit, -unit)
        shift = None if offset is None else np.where(labels == 1, offset, -offset)
        self._shift = 0.0 if shift is None else shift
        super().__init__(Logistic(self.signed_unit, shift))

    def prox(self, v: Floats, step: float) -> tuple[Floats, ProxJacobian]:
        margins = v / self.signed_unit + self._shift
        logistic.prox(margins, step)
        odds = np.exp(-np.abs(margins))
        jacobian = ProxJacobian(1 / (1 + step * odds / (1 + odds) ** 2))
        return (margins - self._shift) * self.signed_unit, jacobian


class MultinomialLoss(CompiledLoss):
    """Minus the log of the true class's softmax. ``eta`` lists class after class."""

    is_curved = True

    def __init__(self, labels: Indices, unit: Floats, n_classes: int) -> None:
        self.unit, self.is_true = unit, labels == np.arange(n_classes)[:, np.newaxis]
        super().__init__(Multinomial(aligned(labels, np.intp), unit, n_classes))

    def prox(self, v: Floats, step: float) -> tuple[Floats, ProxJacobian]:
        """Each ``step * p`` is Wright's omega of a score less the log-partition."""
        scores = v.reshape(self.is_true.shape) / self.unit
        targets = scores + step * self.is_true
        targets -= targets.max(axis=0) - step - np.log(step)
        # The sum is convex in the shift, so Newton's method converges monotonically.
        for _ in range(100):
            masses = wrightomega(targets)
            change = (masses.sum(axis=0) - step) / (masses / (1 + masses)).sum(axis=0)
            targets -= change
            if not np.abs(change).max() > 1e-12 * step + 1e-13:
                break
        masses = wrightomega(targets)
        logs = np.where(masses > 1, np.log(np.maximum(masses, 1)), targets - masses)
        z = logs + (scores - logs).mean(axis=0)
        shares = masses / (1 + masses)
        places = np.arange(len(v)).reshape(shares.shape)
        rows = scatter((shares / np.sqrt(shares.sum(axis=0))).T, places.T, len(v))
        jacobian = ProxJacobian(1 / (1 + masses.ravel()), rows)
        return (z * self.unit).ravel(), jacobian
