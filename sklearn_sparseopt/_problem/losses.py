"""Losses of the linear predictor ``eta = A w``, summed over samples.

The design's rows carry the square roots of the sample weights, and so do the targets.
A dual point ``theta`` is minus a gradient: for the squared loss, the residual.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .._engine.loss import loss as kernels
from .._engine.loss.residual_losses import Squared
from .._typing import Floats, Matrix
from .design import aligned


@dataclass(frozen=True)
class Curvature:
    """``H = Q'Q``, which is ``diag(diagonal)`` less a ``u u'`` for each of some blocks.

    The ``u`` are the columns of `coupling`, which read row by row has an entry for each
    of ``eta``. Vectors lie along the last axis.
    """

    diagonal: Floats | None  # None for the identity
    coupling: Floats | None = None

    @property
    def is_diagonal(self) -> bool:
        return self.coupling is None

    def root(self, v: Floats) -> Floats:
        """``Q v``."""
        return v if self.diagonal is None else self._flatten(v * np.sqrt(self.diagonal))

    def times(self, v: Floats) -> Floats:
        if self.diagonal is None:
            return v
        return np.sqrt(self.diagonal) * self._flatten(self.root(v))

    def _flatten(self, v: Floats) -> Floats:
        """The product with the root of ``I - w w'``, for ``w = u / sqrt(diagonal)``."""
        if self.diagonal is None or self.coupling is None:
            return v
        w = self.coupling / np.sqrt(self.diagonal).reshape(self.coupling.shape)
        left = 1 - (w * w).sum(axis=0)
        share = 1 / (1 + np.sqrt(np.where(left > 1e-13, left, 0)))
        table = v.reshape(*v.shape[:-1], *w.shape)
        along = (table * w).sum(axis=-2, keepdims=True)
        return (table - along * share * w).reshape(v.shape)


@dataclass(frozen=True)
class ProxJacobian:
    """``diag(diagonal) + rows.T @ rows``, for `rows` that are dense or CSR."""

    diagonal: Floats
    rows: Matrix | None = None


class Loss(ABC):
    """What solvers know of a loss."""

    # This only spares steps. A loss that is wrong about it is slow, but certified.
    is_quadratic = False
    is_smooth = True
    is_curved = False  # at every sample, so that its quadratic models are well posed
    has_conjugate = True  # if not, it is certified by its gradient: no `dual_value`
    has_prox = True  # if not, its Hessian is known only by `Curvature.times`
    has_envelope = False  # for where a loss that is not smooth has its kinks
    is_piecewise_linear = False  # if so, solvers need its `barrier` and `envelope`
    null_value: float  # at eta = 0
    typical_curvature = 1.0
    least_squares_target: Floats | None = None  # y, of a loss |y - eta|**2 / 2

    @abstractmethod
    def value(self, eta: Floats) -> float: ...

    @abstractmethod
    def dual_point(self, eta: Floats) -> Floats:
        """Minus the gradient."""

    def dual_value(self, theta: Floats) -> float:
        """``-f*(-theta)``, for a point scaled by at most `dual_scale`.

        Only the default `compiled` calls this.
        """
        raise NotImplementedError

    def dual_scale(self, theta: Floats) -> float:
        """The largest factor, at most 1, that keeps `theta` in the dual's domain."""
        return 1.0

    @abstractmethod
    def curvature(self, eta: Floats, damping: float) -> Curvature:
        """The Hessian. Where the loss is flat, `damping` times a safe curvature."""

    def prox(self, v: Floats, step: float) -> tuple[Floats, ProxJacobian]:
        """``argmin f(z) + |z - v|**2 / (2 step)``, and its Jacobian in ``v``."""
        raise NotImplementedError

    def envelope(self, theta: Floats, width: float) -> "Loss":
        """``min width * f(z) + |z - eta + width * theta|**2 / 2``, a smooth loss."""
        raise NotImplementedError

    def barrier(self, theta: Floats) -> kernels.Loss | None:
        """What supplies the engine's quadratic models, if it `is_piecewise_linear`."""
        return None

    def compiled(self, size: int) -> kernels.Loss:
        """The loss as compiled loops call it, on `size` entries."""
        return kernels.PythonLoss(self, size)


class CompiledLoss(Loss):
    """A loss of which only the prox is left to Python."""

    def __init__(self, kernel: kernels.Loss) -> None:
        self._kernel, self.null_value = kernel, kernel.null_value
        self.is_quadratic, self.is_smooth = kernel.is_quadratic, kernel.is_smooth
        self.typical_curvature = kernel.typical_curvature
        self.has_conjugate = kernel.has_conjugate

    def compiled(self, size: int) -> kernels.Loss:
        return self._kernel

    def value(self, eta: Floats) -> float:
        return self._kernel.value_and_dual_point(eta)[0]

    def dual_point(self, eta: Floats) -> Floats:
        return self._kernel.value_and_dual_point(eta)[1]

    def curvature(self, eta: Floats, damping: float) -> Curvature:
        diagonal, coupling = self._kernel.curvature(eta, damping)
        count = self._kernel.n_blocks
        return Curvature(diagonal, coupling.reshape(-1, count) if count else None)


class SquaredLoss(CompiledLoss):
    """``|y - eta|**2 / 2``, or a stand-in for a loss within a share `distortion`."""

    def __init__(self, y: Floats, distortion: float = 0.0) -> None:
        self.y = self.least_squares_target = aligned(y)
        super().__init__(Squared(self.y, distortion))

    def prox(self, v: Floats, step: float) -> tuple[Floats, ProxJacobian]:
        jacobian = ProxJacobian(np.full(len(v), 1 / (1 + step)))
        return (v + step * self.y) / (1 + step), jacobian
