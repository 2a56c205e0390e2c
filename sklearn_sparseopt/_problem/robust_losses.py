"""The Huber and square-root losses."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from .._typing import Floats
from .design import Design
from .losses import Curvature, Loss, ProxJacobian


class HuberLoss(Loss):
    """``r**2 / 2`` up to ``|r| = delta`` and linear beyond, with ``r = y - eta``.

    A sample's weight scales its residual, so it scales its `delta` too.
    """

    def __init__(self, y: Floats, delta: Floats) -> None:
        self.y, self.delta = y, delta
        self.null_value = self.value(np.zeros(len(y)))
        slope = self.dual_point(np.zeros(len(y)))
        if slope.any():
            self.typical_curvature = float(slope @ slope / (slope @ y))

    def value(self, eta: Floats) -> float:
        slope = self.dual_point(eta)
        return float(slope @ (self.y - eta - slope / 2))

    def dual_point(self, eta: Floats) -> Floats:
        return np.clip(self.y - eta, -self.delta, self.delta)

    def dual_value(self, theta: Floats) -> float:
        return float(theta @ self.y - theta @ theta / 2)

    def dual_scale(self, theta: Floats) -> float:
        return 1 / max(1.0, float((np.abs(theta) / self.delta).max()))

    def curvature(self, eta: Floats, damping: float) -> Curvature:
        excess = np.abs(self.y - eta) / self.delta
        return Curvature(np.where(excess <= 1, 1, damping / np.maximum(excess, 1)))

    def prox(self, v: Floats, step: float) -> tuple[Floats, ProxJacobian]:
        slope = (self.y - v) / (1 + step)
        inside = np.abs(slope) <= self.delta
        z = np.where(inside, self.y - slope, v + step * self.delta * np.sign(slope))
        return z, ProxJacobian(np.where(inside, 1 / (1 + step), 1))


class SquareRootLoss(Loss):
    """``sqrt(n) * |y - eta|``, which has a kink where the fit is perfect."""

    is_smooth = False

    def __init__(self, y: Floats) -> None:
        self.y, self.radius = y, sqrt(len(y))
        self.null_value = self.value(np.zeros(len(y)))
        self.typical_curvature = len(y) / self.null_value if self.null_value else 1.0

    def value(self, eta: Floats) -> float:
        return self.radius * float(np.linalg.norm(self.y - eta))

    def dual_point(self, eta: Floats) -> Floats:
        residual = self.y - eta
        return residual * (self.radius / (np.linalg.norm(residual) or 1.0))

    def dual_value(self, theta: Floats) -> float:
        return float(theta @ self.y)

    def dual_scale(self, theta: Floats) -> float:
        return self.radius / max(self.radius, sqrt(theta @ theta))

    def curvature(self, eta: Floats, damping: float) -> Curvature:
        residual = self.y - eta
        length = float(np.linalg.norm(residual))
        steepest = 1e5 * self.typical_curvature  # stands in for the kink
        if self.radius >= steepest * length:
            return Curvature(np.full(len(eta), steepest))
        diagonal = np.full(len(eta), self.radius / length)
        return _FlatAlong(diagonal, residual / length, 1 - sqrt(damping))

    def prox(self, v: Floats, step: float) -> tuple[Floats, ProxJacobian]:
        residual = self.y - v
        length = float(np.linalg.norm(residual))
        if length <= step * self.radius:
            return self.y, ProxJacobian(np.zeros(len(v)))
        share = step * self.radius / length
        along = sqrt(share) / length * residual
        jacobian = ProxJacobian(np.full(len(v), 1 - share), along[np.newaxis])
        return v + share * residual, jacobian


@dataclass(frozen=True)
class _FlatAlong(Curvature):
    """A multiple of the identity whose root loses `share` of one unit direction."""

    direction: Floats
    share: float

    def root(self, v: Floats) -> Floats:
        along = np.multiply.outer(v @ self.direction, self.direction)
        return super().root(v - self.share * along)

    def gram(self, design: Design) -> Floats:
        root = self.root(design.columns(np.arange(design.n_features)))
        return root @ root.T
