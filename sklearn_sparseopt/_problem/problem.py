"""A convex problem, and the duality gap that certifies a solution to it.

For ``f(A w) + h(w)`` under ``l <= C w <= u``, any ``theta`` and ``nu`` bound the
optimum from below by::

    -f*(-theta) - h*(A'theta - C'nu) - max(nu's : l <= s <= u)

Scaling ``theta`` and ``nu`` together keeps the conjugates finite. That cannot help an
unpenalised column, whose correlation must vanish to within the rounding error of a dot
product; the solvers supply dual points that are so accurate.
"""

from dataclasses import dataclass
from math import sqrt
from typing import NamedTuple

import numpy as np

from .._typing import EPS, Floats, Indices
from .constraints import Constraints
from .design import Design
from .losses import Loss
from .penalty import Penalty

_LARGEST_COPIED = 500_000  # entries


class Solution(NamedTuple):
    """A feasible point, a dual point, and how close to optimal they prove it."""

    coef: Floats
    theta: Floats
    multipliers: Floats
    objective: float = np.inf
    gap: float = np.inf
    floor: float = 0.0  # the gap that rounding alone can leave
    n_iter: int = 0
    stalled: bool = False  # more iterations would not have helped

    def meets(self, tol: float) -> bool:
        return self.gap <= tol * self.objective + self.floor < np.inf


@dataclass(frozen=True)
class Problem:
    """``loss(design @ w) + penalty(w)`` under the constraints, summed over samples."""

    design: Design
    loss: Loss
    penalty: Penalty
    constraints: Constraints

    def at(self, lam: float) -> "Problem":
        return Problem(self.design, self.loss, self.penalty.at(lam), self.constraints)

    def restrict(self, index: Indices) -> "Problem":
        """The problem with every coefficient outside `index` held at zero."""
        return Problem(
            self.design.restrict(index),
            self.loss,
            self.penalty.restrict(index),
            self.constraints.restrict(index),
        )

    def compact(self) -> "Problem":
        """The same problem on a copy of a small design, which is quicker to read."""
        if self.design.n_samples * self.design.n_features > _LARGEST_COPIED:
            return self
        return self.restrict(np.arange(self.design.n_features))

    def start_at(self, coef: Floats) -> Solution:
        """A feasible point as a solver's starting point."""
        eta = self.design.dot(coef)
        return Solution(
            coef, self.loss.dual_point(eta), np.zeros(len(self.constraints))
        )

    def certify(
        self,
        coef: Floats,
        eta: Floats,
        theta: Floats,
        multipliers: Floats,
        product: Floats | None = None,
    ) -> Solution:
        """Judge `coef` by a dual point, given ``A coef`` and perhaps ``A'theta``.

        Where a column is known to violate nothing, any such value will do in `product`.
        """
        if len(self.constraints):
            multipliers = self.constraints.admissible(multipliers)
            if not self.constraints.hold_at(coef):
                return Solution(coef, theta, multipliers)
            typical = self.loss.null_value * self.loss.typical_curvature
            if theta @ theta <= self.precision**2 * typical:
                theta, product = (
                    0 * theta,
                    None,
                )  # a perfect fit needs multipliers alone
        objective = self.loss.value(eta) + self.penalty.value(coef)
        product = self.design.correlate(theta) if product is None else product
        corr, noise = self.pull(theta, multipliers, product)
        gap = objective - self.dual_bound(theta, multipliers, corr, noise)
        floor = self._floor(coef, theta, objective)
        return Solution(coef, theta, multipliers, objective, max(gap, 0.0), floor)

    def _floor(self, coef: Floats, theta: Floats, objective: float) -> float:
        """The gap that rounding can leave.

        Large coefficients that cancel blur the objective, but excuse only so much.
        """
        null = self.loss.null_value
        blur = 8 * EPS * float(np.abs(coef) @ self.design.norms)
        if self.loss.is_smooth:
            perfect = 0 if null else blur**2  # with y = 0, nothing else sets a scale
            blur = min(blur * sqrt(theta @ theta), 1e-9 * objective) + perfect
        else:  # the slope stays whole however good the fit is
            blur = min(blur * sqrt(null * self.loss.typical_curvature), 1e-12 * null)
        return 8 * EPS * (null + objective) + blur

    def pull(
        self, theta: Floats, multipliers: Floats, product: Floats
    ) -> tuple[Floats, Floats]:
        """``A'theta - C'nu`` and its rounding error, given the product ``A'theta``."""
        noise = self.noise(theta)
        if not len(self.constraints):
            return product, noise
        size = sqrt(multipliers @ multipliers)
        shared = self.precision * (size + self.design.least_norm * sqrt(theta @ theta))
        noise += shared * self.constraints.column_norms
        return product - self.constraints.correlate(multipliers), noise

    @property
    def precision(self) -> float:
        """The relative rounding error allowed to a sum over the samples."""
        return EPS * (16 + sqrt(self.design.n_samples))

    def noise(self, theta: Floats) -> Floats:
        return self.design.norms * (self.precision * sqrt(theta @ theta))

    def dual_bound(
        self, theta: Floats, multipliers: Floats, corr: Floats, noise: Floats
    ) -> float:
        """A lower bound on the optimum; zero always is one."""
        support = self.constraints.support(multipliers) if len(multipliers) else 0.0
        limit = self.loss.dual_scale(theta)
        best = 0.0
        for scale, conjugate in self.penalty.dual_candidates(corr, noise, limit):
            value = self.loss.dual_value(scale * theta) - conjugate - scale * support
            best = max(best, value)
        return best
