"""Minimising a smooth function over a sparse box.

See Orban, "Computing a sparse projection into a box". R2 takes projected gradient
steps, with a length ``1 / sigma`` that follows how well the last step was predicted.
The trust-region method runs R2 on a quadratic model within a box round the current
point, which leaves a sparse box again. Both measure criticality by the root of the
decrease that one projected gradient step promises.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from enum import IntEnum
from math import isfinite, nan, sqrt
from typing import NamedTuple

import numpy as np

from ..._problem.sparse_box import SparseBox
from ..._typing import EPS, Floats
from .curvature_models import Hessian, Smooth

_ACCEPTED, _VERY_GOOD = 1e-4, 0.9  # actual over predicted decrease
_FACTOR = 3.0
_INNER_SHARE = 0.02  # of the first step's criticality, at which a model is solved
_TINY, _HUGE = 1e-150, 1e150


class Status(IntEnum):
    MAX_ITER = 0
    CONVERGED = 1
    ROUNDING = 2
    STALLED = 3
    STOPPED = 99  # SciPy's number for a callback's StopIteration


class Iteration(NamedTuple):
    """A row of the table of iterations, as it stood before the step."""

    inner: int
    fun: float
    criticality: float
    root_decrease: float
    ratio: float
    radius: float
    x_norm: float
    step_norm: float
    curvature: float


class Proposal(NamedTuple):
    x: Floats
    decrease: float  # as predicted
    criticality: float
    is_cramped: bool  # the criticality is small only because steps have been failing
    inner: int = 0


class Descent(ABC):
    """A feasible point, and a way to propose a better one."""

    radius: float = nan

    def __init__(self, function: Smooth, region: SparseBox, x: Floats) -> None:
        self.function, self.region, self.x = function, region, x
        self.fun = function.value(x)
        self.gradient = function.gradient(x) if isfinite(self.fun) else x * nan
        self.criticality = nan

    def _first_curvature(self) -> float:
        """One, unless the function is so small that such a step would be lost."""
        size = max(abs(self.fun), _largest(self.gradient))
        return size if _TINY < size < 1e-4 else 1.0

    @property
    @abstractmethod
    def curvature(self) -> float: ...

    @abstractmethod
    def propose(self) -> Proposal: ...

    @abstractmethod
    def attempt(self, proposal: Proposal) -> float:
        """Move if the proposal holds up, adapt, and return the ratio of decreases."""

    def _move(self, x: Floats, decrease: float) -> float:
        fun = self.function.value(x)
        ratio = (self.fun - fun) / decrease if isfinite(fun) else -np.inf
        if ratio >= _ACCEPTED:
            gradient = self.function.gradient(x)
            if not np.isfinite(gradient).all():
                return -np.inf
            self.x, self.fun, self.gradient = x, fun, gradient
        return ratio


class R2(Descent):
    def __init__(
        self, function: Smooth, region: SparseBox, x: Floats, sigma: float = 0.0
    ) -> None:
        super().__init__(function, region, x)
        self.sigma = self._first = sigma or self._first_curvature()
        self._trusted = 0.0  # the last sigma known to suit the function's curvature

    @property
    def curvature(self) -> float:
        return self.sigma

    def propose(self) -> Proposal:
        x = self.region.project(self.x - self.gradient / self.sigma)
        decrease = max(float(self.gradient @ (self.x - x)), 0.0)
        is_cramped = self.sigma > 100 * (self._trusted or self._first)
        return Proposal(x, decrease, sqrt(decrease), is_cramped)

    def attempt(self, proposal: Proposal) -> float:
        ratio = self._move(proposal.x, proposal.decrease)
        if ratio >= _ACCEPTED and (ratio < _VERY_GOOD or not self._trusted):
            self._trusted = self.sigma
        if ratio >= _VERY_GOOD:
            self.sigma = max(self.sigma / _FACTOR, _TINY)
        elif ratio < _ACCEPTED:
            self.sigma = min(self.sigma * _FACTOR, _HUGE)
        elif self.gradient @ self.gradient <= 4 * EPS * abs(self.fun) * self.sigma:
            # From a steep place it has come to a flat one, where such steps are lost.
            self.sigma = min(self.sigma, self._first)
        return ratio


class _Quadratic(Smooth):
    """The change that a gradient and a Hessian predict on leaving `centre`."""

    def __init__(self, centre: Floats, gradient: Floats, hessian: Hessian) -> None:
        self._centre, self._gradient, self._hessian = centre, gradient, hessian

    def value(self, x: Floats) -> float:
        if x is self._centre:
            self._slope = self._gradient
            return 0.0
        step = x - self._centre
        self._slope = self._gradient + self._hessian.times(step)
        return float(step @ self._gradient + step @ self._slope) / 2

    def gradient(self, x: Floats) -> Floats:
        return self._slope


class TrustRegion(Descent):
    def __init__(
        self,
        function: Smooth,
        hessian: Hessian,
        region: SparseBox,
        x: Floats,
        max_inner: int = 200,
    ) -> None:
        super().__init__(function, region, x)
        self.hessian, self.radius, self._max_inner = hessian, 1.0, max_inner
        hessian.assume(self._first_curvature())

    @property
    def curvature(self) -> float:
        return self.hessian.norm

    def propose(self) -> Proposal:
        model = _Quadratic(self.x, self.gradient, self.hessian)
        region = self.region.around(self.x, self.radius)
        inner = R2(model, region, self.x, max(self.hessian.norm, _TINY))
        first, reach, count = 0.0, 0.0, 0
        while count < self._max_inner or (first == 0 and inner.sigma < _HUGE):
            proposal = inner.propose()
            if proposal.criticality <= _INNER_SHARE * first:
                break
            inner.attempt(proposal)
            count += 1
            if first == 0:
                first, reach = sqrt(-inner.fun + 0.0), _largest(inner.x - self.x)
        is_lost = self.radius <= 8 * EPS * _largest(self.x)
        is_cramped = is_lost or reach >= 0.9 * self.radius
        return Proposal(inner.x, -inner.fun, first, is_cramped, count)

    def attempt(self, proposal: Proposal) -> float:
        step, gradient = proposal.x - self.x, self.gradient
        ratio = self._move(proposal.x, proposal.decrease)
        if ratio < _ACCEPTED:
            self.radius = min(self.radius, _largest(step)) / _FACTOR
            return ratio
        self.hessian.learn(step, self.gradient - gradient)
        if ratio >= _VERY_GOOD:
            self.radius = min(max(self.radius, _FACTOR * _largest(step)), _HUGE)
        return ratio


def run(
    method: Descent,
    tolerances: tuple[float, float],
    max_iter: int,
    observe: Callable[[Iteration], bool],
) -> Status:
    """Iterate until the criticality meets the absolute and relative `tolerances`.

    `observe` sees each iteration, and returns True to stop.
    """
    proposal = method.propose()
    rule = _StoppingRule(*tolerances)
    for _ in range(max_iter):
        if status := rule.verdict(method, proposal):
            return status
        fun, radius, x, curvature = (
            method.fun,
            method.radius,
            method.x,
            method.curvature,
        )
        ratio = method.attempt(proposal)
        rule.note(proposal, ratio, isinstance(method, R2))
        progress = proposal.criticality, sqrt(proposal.decrease), ratio
        sizes = radius, _largest(x), _largest(proposal.x - x), curvature
        if observe(Iteration(proposal.inner, fun, *progress, *sizes)):
            return Status.STOPPED
        proposal = method.propose()
    return rule.verdict(method, proposal) or Status.MAX_ITER


class _StoppingRule:
    """The paper's rule, with guards against the ways in which it stops too soon."""

    def __init__(self, atol: float, tol: float) -> None:
        self._atol, self._tol, self._first = atol, tol, 0.0
        self._is_timid = True  # steps may be short only for want of the right scale

    def note(self, proposal: Proposal, ratio: float, learns_slowly: bool) -> None:
        if ratio >= _ACCEPTED:  # a refused step sets no scale
            self._first = self._first or proposal.criticality
        self._is_timid = learns_slowly and ratio >= _VERY_GOOD

    def verdict(self, method: Descent, proposal: Proposal) -> Status | None:
        method.criticality = proposal.criticality
        is_roundoff = proposal.decrease <= 4 * EPS * abs(method.fun) + _TINY**2
        if proposal.is_cramped:
            return Status.STALLED if is_roundoff else None
        # After a poor start, a small share of the first criticality can still be large.
        relative = self._tol * self._first
        ceiling = sqrt(self._tol * abs(method.fun))
        if self._atol == 0:  # where the optimum is zero, only this could end the run
            ceiling = max(ceiling, 1e-6 * relative)
        threshold = self._atol + min(relative, ceiling)
        is_met = max(proposal.criticality, sqrt(proposal.decrease) / 10) <= threshold
        if is_met and (is_roundoff or not self._is_timid):
            return Status.CONVERGED
        return Status.ROUNDING if is_roundoff else None


def _largest(x: Floats) -> float:
    return float(np.abs(x).max())
