"""Losses of the linear predictor ``eta = A w``, summed over samples.

The design's rows carry the square roots of the sample weights, and so do the targets.
A dual point ``theta`` is minus a gradient: for the squared loss, the residual.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .._typing import Floats, Matrix
from .design import Design


@dataclass(frozen=True)
class Curvature:
    """A diagonal ``H = Q'Q`` over the samples. Vectors lie along the last axis."""

    diagonal: Floats | None  # None for the identity

    def root(self, v: Floats) -> Floats:
        """``Q v``."""
        return v if self.diagonal is None else v * np.sqrt(self.diagonal)

    def root_transposed(self, v: Floats) -> Floats:
        return self.root(v)

    def times(self, v: Floats) -> Floats:
        return self.root_transposed(self.root(v))

    def gram(self, design: Design) -> Floats:
        """``A' H A``."""
        if self.diagonal is None:
            return design.gram
        return design.weighted_gram(self.diagonal)


@dataclass(frozen=True)
class ProxJacobian:
    """``diag(diagonal) + rows.T @ rows``."""

    diagonal: Floats
    rows: Matrix | None = None


class Loss(ABC):
    """What solvers know of a loss."""

    is_quadratic = False
    is_smooth = True
    null_value: float  # at eta = 0; it sets the level of rounding error
    typical_curvature = 1.0

    @abstractmethod
    def value(self, eta: Floats) -> float: ...

    @abstractmethod
    def dual_point(self, eta: Floats) -> Floats:
        """Minus the gradient."""

    @abstractmethod
    def dual_value(self, theta: Floats) -> float:
        """``-f*(-theta)``, for a point scaled by at most `dual_scale`."""

    def dual_scale(self, theta: Floats) -> float:
        """The largest factor, at most 1, that keeps `theta` in the dual's domain."""
        return 1.0

    @abstractmethod
    def curvature(self, eta: Floats, damping: float) -> Curvature:
        """The Hessian. Where the loss is flat, `damping` times a safe curvature."""

    @abstractmethod
    def prox(self, v: Floats, step: float) -> tuple[Floats, ProxJacobian]:
        """``argmin f(z) + |z - v|**2 / (2 step)``, and its Jacobian in ``v``."""


class SquaredLoss(Loss):
    """``|y - eta|**2 / 2``."""

    is_quadratic = True

    def __init__(self, y: Floats) -> None:
        self.y = y
        self.null_value = float(y @ y) / 2

    def value(self, eta: Floats) -> float:
        residual = self.y - eta
        return float(residual @ residual) / 2

    def dual_point(self, eta: Floats) -> Floats:
        return self.y - eta

    def dual_value(self, theta: Floats) -> float:
        return float(theta @ self.y - theta @ theta / 2)

    def curvature(self, eta: Floats, damping: float) -> Curvature:
        return Curvature(None)

    def prox(self, v: Floats, step: float) -> tuple[Floats, ProxJacobian]:
        jacobian = ProxJacobian(np.full(len(v), 1 / (1 + step)))
        return (v + step * self.y) / (1 + step), jacobian
