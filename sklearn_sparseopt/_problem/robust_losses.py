"""The Huber, square-root and quantile losses."""

from math import sqrt

import numpy as np

from .._kernels.problem.residual_losses import Huber, Pinball, SquareRoot
from .._typing import Floats
from .design import aligned
from .losses import CompiledLoss, Loss, ProxJacobian


class HuberLoss(CompiledLoss):
    """``r**2 / 2`` from `lower` to `upper` and linear beyond, with ``r = y - eta``.

    A sample's weight scales its residual, so it scales these limits too.
    """

    def __init__(self, y: Floats, lower: Floats, upper: Floats) -> None:
        self.y, self.limits = aligned(y), (lower, upper)
        super().__init__(Huber(self.y, lower, upper))

    def prox(self, v: Floats, step: float) -> tuple[Floats, ProxJacobian]:
        slope = (self.y - v) / (1 + step)
        clipped = np.clip(slope, *self.limits)
        inside = clipped == slope
        z = np.where(inside, self.y - slope, v + step * clipped)
        return z, ProxJacobian(np.where(inside, 1 / (1 + step), 1))


class SquareRootLoss(CompiledLoss):
    """``sqrt(n) * |y - eta|``, which has a kink where the fit is perfect."""

    def __init__(self, y: Floats) -> None:
        self.y, self.radius = aligned(y), sqrt(len(y))
        super().__init__(SquareRoot(self.y))

    def prox(self, v: Floats, step: float) -> tuple[Floats, ProxJacobian]:
        residual = self.y - v
        length = float(np.linalg.norm(residual))
        if length <= step * self.radius:
            return self.y, ProxJacobian(np.zeros(len(v)))
        share = step * self.radius / length
        along = sqrt(share) / length * residual
        jacobian = ProxJacobian(np.full(len(v), 1 - share), along[np.newaxis])
        return v + share * residual, jacobian


class QuantileLoss(CompiledLoss):
    """``max(q r, (q - 1) r)``. A sample's weight is shared by ``r`` and the slopes."""

    has_envelope = True

    def __init__(self, y: Floats, quantile: float, unit: Floats) -> None:
        self.y, self.slopes = aligned(y), ((quantile - 1) * unit, quantile * unit)
        super().__init__(Pinball(self.y, *self.slopes))

    def envelope(self, theta: Floats, width: float) -> Loss:
        lower, upper = self.slopes
        return HuberLoss(self.y + width * theta, width * lower, width * upper)
