"""The Huber, square-root and quantile losses."""

from abc import abstractmethod
from math import sqrt

import numpy as np

from .._engine.loss.barrier import Barrier
from .._engine.loss.residual_losses import Huber, Pinball, RoundedRoot, SquareRoot
from .._typing import Floats
from .design import aligned
from .losses import CompiledLoss, Loss, ProxJacobian


class SlopeLimitedLoss(CompiledLoss):
    """A loss of ``r = y - eta`` that is linear in each sample's ``r``, far from zero.

    `unit` holds the square roots of the sample weights, which ``r`` already carries.
    """

    y: Floats
    unit: Floats
    curved_width: Floats | float = 0.0  # beyond which ``|r|`` is on the linear part

    @abstractmethod
    def with_target(self, y: Floats) -> "SlopeLimitedLoss": ...


class HuberLoss(SlopeLimitedLoss):
    """``r**2 / 2`` from ``lower * unit`` to ``upper * unit``, and linear beyond."""

    def __init__(self, y: Floats, lower: float, upper: float, unit: Floats) -> None:
        self.y, self.unit, self._thresholds = aligned(y), unit, (lower, upper)
        self.limits = lower * unit, upper * unit
        self.curved_width = max(-lower, upper) * unit
        super().__init__(Huber(self.y, *self.limits))

    def with_target(self, y: Floats) -> "HuberLoss":
        return HuberLoss(y, *self._thresholds, self.unit)

    def prox(self, v: Floats, step: float) -> tuple[Floats, ProxJacobian]:
        slope = (self.y - v) / (1 + step)
        clipped = np.clip(slope, *self.limits)
        inside = clipped == slope
        z = np.where(inside, self.y - slope, v + step * clipped)
        return z, ProxJacobian(np.where(inside, 1 / (1 + step), 1))


class SquareRootLoss(CompiledLoss):
    """``sqrt(n) * |y - eta|``, which has a kink where the fit is perfect."""

    has_envelope = True

    def __init__(self, y: Floats) -> None:
        self.y, self.radius = aligned(y), sqrt(len(y))
        super().__init__(SquareRoot(self.y))

    def prox(self, v: Floats, step: float) -> tuple[Floats, ProxJacobian]:
        if np.linalg.norm(self.y - v) <= step * self.radius:
            return self.y, ProxJacobian(np.zeros(len(v)))
        return _move_towards(v, self.y, step * self.radius)

    def envelope(self, theta: Floats, width: float) -> Loss:
        return RoundedRootLoss(self.y + width * theta, width * self.radius)


class RoundedRootLoss(CompiledLoss):
    """Huber's function of ``|y - eta|``: squared up to `radius`, and then linear."""

    def __init__(self, y: Floats, radius: float) -> None:
        self.y, self.radius = aligned(y), radius
        super().__init__(RoundedRoot(self.y, radius))

    def prox(self, v: Floats, step: float) -> tuple[Floats, ProxJacobian]:
        slope = (self.y - v) / (1 + step)
        if np.linalg.norm(slope) <= self.radius:
            return self.y - slope, ProxJacobian(np.full(len(v), 1 / (1 + step)))
        return _move_towards(v, self.y, step * self.radius)


def _move_towards(v: Floats, y: Floats, distance: float) -> tuple[Floats, ProxJacobian]:
    """The point at `distance` from `v` on the way to `y`, and its Jacobian in `v`."""
    length = float(np.linalg.norm(y - v))
    share = distance / length
    along = sqrt(share) / length * (y - v)
    jacobian = ProxJacobian(np.full(len(v), 1 - share), along[np.newaxis])
    return v + share * (y - v), jacobian


class QuantileLoss(SlopeLimitedLoss):
    """``max(q r, (q - 1) r)``. A sample's weight is shared by ``r`` and the slopes."""

    has_envelope = is_piecewise_linear = True

    def __init__(self, y: Floats, quantile: float, unit: Floats) -> None:
        self.y, self.quantile, self.unit = aligned(y), quantile, unit
        self._limits = (quantile - 1) * unit, quantile * unit
        super().__init__(Pinball(self.y, *self._limits))

    def barrier(self, theta: Floats) -> Barrier:
        return Barrier(self._kernel, self.y, *self._limits, aligned(theta))

    def with_target(self, y: Floats) -> "QuantileLoss":
        return QuantileLoss(y, self.quantile, self.unit)

    def envelope(self, theta: Floats, width: float) -> Loss:
        lower, upper = width * (self.quantile - 1), width * self.quantile
        return HuberLoss(self.y + width * theta, lower, upper, self.unit)
