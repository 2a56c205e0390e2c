"""Smooth functions, and the matrices that stand in for their Hessians."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._typing import Floats, Matrix

_MEMORY = 5
_SKIP = 1e-8  # a pair is left out if its update would divide by a smaller cosine


class Smooth(ABC):
    """A function whose gradient is asked for only at the point last evaluated."""

    @abstractmethod
    def value(self, x: Floats) -> float: ...

    @abstractmethod
    def gradient(self, x: Floats) -> Floats: ...


class Hessian(ABC):
    norm: float = 1.0  # the spectral norm, or an estimate of it

    @abstractmethod
    def times(self, v: Floats) -> Floats: ...

    def assume(self, curvature: float) -> None:
        """Take a first guess, for want of anything better."""
        return

    def learn(self, step: Floats, change: Floats) -> None:
        """Take note of an accepted step, and of the gradient's change over it."""
        return


class _LimitedMemory(Hessian):
    """``scale * I + vectors.T @ diag(weights) @ vectors``, from the last few steps."""

    def __init__(self, size: int) -> None:
        self._pairs: deque[tuple[Floats, Floats]] = deque(maxlen=_MEMORY)
        self._scale, self._vectors, self._weights = 1.0, np.empty((0, size)), np.ones(0)

    def times(self, v: Floats) -> Floats:
        return self._scale * v + (self._weights * (self._vectors @ v)) @ self._vectors

    def assume(self, curvature: float) -> None:
        self._scale = self.norm = curvature

    def learn(self, step: Floats, change: Floats) -> None:
        self._pairs.append((step, change))
        if _cosine(step, change) > _SKIP:
            self._scale = float(change @ change / (step @ change))
        self._vectors, self._weights = self._vectors[:0], self._weights[:0]
        for pair in self._pairs:
            for vector, divisor in self._terms(*pair):
                self._vectors = np.vstack([self._vectors, vector])
                self._weights = np.append(self._weights, 1 / divisor)
        root = np.asarray(np.linalg.qr(self._vectors.T, mode="r"))
        shifts = np.linalg.eigvalsh((root * self._weights) @ root.T)
        self.norm = float(np.abs(self._scale + shifts).max(initial=self._scale))

    @abstractmethod
    def _terms(self, step: Floats, change: Floats) -> list[tuple[Floats, Any]]:
        """The terms ``outer(vector, vector) / divisor`` that one pair adds."""


class SymmetricRankOne(_LimitedMemory):
    def _terms(self, step: Floats, change: Floats) -> list[tuple[Floats, Any]]:
        error = change - self.times(step)
        return [(error, error @ step)] if abs(_cosine(error, step)) > _SKIP else []


class BFGS(_LimitedMemory):
    def _terms(self, step: Floats, change: Floats) -> list[tuple[Floats, Any]]:
        image = self.times(step)
        if min(_cosine(step, change), _cosine(step, image)) <= _SKIP:
            return []
        return [(change, change @ step), (image, -(image @ step))]


QUASI_NEWTON: dict[str, Callable[[int], Hessian]] = {
    "sr1": SymmetricRankOne,
    "bfgs": BFGS,
}


class GaussNewton(Smooth, Hessian):
    """``|residual(x)|**2 / 2``, with ``J'J`` for its Hessian."""

    def __init__(
        self, residual: Callable[[Floats], Floats], jacobian: Callable[[Floats], Matrix]
    ) -> None:
        self._residual, self._jacobian = residual, jacobian
        self._leading: Floats | None = None

    def value(self, x: Floats) -> float:
        self._trial = self._residual(x)
        with np.errstate(over="ignore", invalid="ignore"):
            return float(self._trial @ self._trial) / 2

    def gradient(self, x: Floats) -> Floats:
        jacobian = self._jacobian(x)
        with np.errstate(over="ignore", invalid="ignore"):
            gradient = jacobian.T @ self._trial
        if np.isfinite(gradient).all():  # otherwise the point is about to be refused
            self.residual, self.jacobian = self._trial, jacobian
            self._transposed = jacobian.T
            self._estimate_norm(gradient)
        return gradient

    def times(self, v: Floats) -> Floats:
        return self._transposed @ (self.jacobian @ v)

    def _estimate_norm(self, gradient: Floats) -> None:
        """Power iterations, which carry on from one point to the next."""
        v = gradient if self._leading is None else self._leading
        for _ in range(2):
            if not v.any():
                break
            v = v / np.abs(v).max()
            length, v = np.linalg.norm(v), self.times(v)
            self.norm = float(np.linalg.norm(v) / length) or self.norm
        self._leading = v if v.any() else None


def _cosine(a: Floats, b: Floats) -> float:
    lengths = np.linalg.norm(a) * np.linalg.norm(b)
    return float(a @ b / lengths) if lengths else 0.0
