"""A convex problem, and its solutions. The `certificate` kernel has the gap."""

from dataclasses import dataclass
from math import isfinite, sqrt
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._kernels.problem.certificate import Certificate
from .._kernels.problem.penalty import Penalty as CompiledPenalty
from .._typing import EPS, Floats, Indices
from .constraints import Constraints
from .design import Design
from .fill import Fill, estimate_fill
from .lazy import cached_property
from .losses import Loss
from .penalty import Penalty

if TYPE_CHECKING:
    from .elastic_net import ElasticNet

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


def better(first: Solution, second: Solution, pools: bool = False) -> Solution:
    """The solution with the lower objective or, if rounding hides that, gap.

    If it `pools` them, that one takes the other's dual point where it proves more.
    """
    if not isfinite(second.objective):  # infeasible, or lost to overflow
        return first
    if not isfinite(first.objective):
        return second
    if abs(first.objective - second.objective) <= max(first.floor, second.floor):
        return first if first.gap < second.gap else second
    low, high = sorted((first, second), key=lambda found: found.objective)
    gap = high.gap - (high.objective - low.objective)
    if pools and 0 < gap < low.gap:
        return low._replace(theta=high.theta, multipliers=high.multipliers, gap=gap)
    return low


class Segment(NamedTuple):
    """Solutions at neighbouring strengths, a row for each, on a few `variables`."""

    variables: Indices
    values: Floats
    thetas: Floats
    multipliers: Floats
    objectives: Floats
    gaps: Floats
    floors: Floats
    n_iter: int = 0
    stalled: bool = False

    @classmethod
    def of(cls, found: Solution) -> "Segment":
        used = found.coef.nonzero()[0]
        rows = (np.array([part]) for part in found[1:6])
        return cls(used, found.coef[np.newaxis, used], *rows)  # type: ignore[arg-type]

    def count_met(self, tol: float) -> int:
        """How many in a row meet the tolerance."""
        rows = zip(*(part.tolist() for part in self[4:7]), strict=True)
        for count, (objective, gap, floor) in enumerate(rows):
            if not gap <= tol * objective + floor < np.inf:
                return count
        return len(self.gaps)

    def head(self, count: int) -> "Segment":
        if count == len(self.gaps):
            return self
        rows = (part[:count] for part in self[1:7])
        return Segment._make([self.variables, *rows, self.n_iter, self.stalled])

    def solution(self, size: int) -> Solution:
        """The last one."""
        coef = np.zeros(size)
        coef[self.variables] = self.values[-1]
        return Solution._make([coef, *(part[-1] for part in self[2:7]), *self[7:]])


@dataclass(frozen=True)
class Problem:
    """``loss(design @ w) + penalty(w)`` under the constraints, summed over samples."""

    design: Design
    loss: Loss
    penalty: Penalty
    constraints: Constraints

    @property
    def elastic_net(self) -> "ElasticNet":
        """The penalty, for the methods that apply only to a separable one."""
        assert self.penalty.separable is not None
        return self.penalty.separable

    def at(self, lam: float) -> "Problem":
        other = Problem(self.design, self.loss, self.penalty.at(lam), self.constraints)
        if "fill" in vars(self):
            vars(other)["fill"] = self.fill
        return other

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
        return self.restrict(np.arange(self.design.n_features, dtype=np.intp))

    @cached_property
    def fill(self) -> Fill:
        return estimate_fill(self.design, self.constraints)

    @cached_property
    def metric(self) -> Floats:
        """The penalty's step sizes, by the columns' lengths.

        A column that is short beside its own penalty moves only where constraints make
        it. By its length alone it would move freely, and take up all of their slack.
        """
        norms = self.design.norms
        slope = sqrt(self.loss.null_value * self.loss.typical_curvature)
        groups = self.penalty.groups
        if len(self.constraints) and slope and (groups or self.penalty.separable):
            net = self.penalty.entrywise
            weights = (
                groups.radii[groups.labels] * net.scales if groups else net.weights
            )
            least = 0.03 * self.penalty.lam * net.l1_ratio / slope * weights
            ridges = net.at(self.penalty.lam).ridges / self.loss.typical_curvature
            least = np.maximum(least, 0.3 * np.sqrt(ridges))
            norms = np.maximum(norms, least) * (norms > 0)
        return self.penalty.metric(norms)

    def admits(self, coef: Floats) -> bool:
        return bool(np.isfinite(coef).all()) and self.constraints.hold_at(coef)

    def start_at(self, coef: Floats) -> Solution:
        """A feasible point as a solver's starting point."""
        eta = self.design.dot(coef)
        return Solution(
            coef, self.loss.dual_point(eta), np.zeros(len(self.constraints))
        )

    def certificate(self, penalty: CompiledPenalty) -> Certificate:
        loss = self.loss.compiled(self.design.n_samples)
        return Certificate(loss, penalty, self.constraints.kernel, self.precision)

    @cached_property
    def _certificate(self) -> Certificate:
        return self.certificate(self.penalty.compiled())

    def certify(
        self,
        coef: Floats,
        eta: Floats,
        theta: Floats,
        multipliers: Floats,
        product: Floats | None = None,
    ) -> Solution:
        """Judge `coef` by a dual point, given ``A coef`` and perhaps ``A'theta``."""
        if not self.loss.has_conjugate:
            theta, product = self.loss.dual_point(eta), None
        theta, multipliers = self._certificate.tidied(theta, multipliers)
        if product is None or not theta.any():
            product = self.design.correlate(theta)
        verdict = self._certificate.verdict(
            coef, self.loss.value(eta), self.design.norms, theta, multipliers, product
        )
        return Solution(coef, theta, multipliers, *verdict)

    def reduced_correlations(
        self, theta: Floats, multipliers: Floats, product: Floats
    ) -> tuple[Floats, Floats]:
        """``A'theta - C'nu`` and its rounding error, given the product ``A'theta``."""
        norms = self.design.norms
        return self._certificate.reduced(norms, theta, multipliers.copy(), product)

    @property
    def precision(self) -> float:
        """The relative rounding error allowed to a sum over the samples."""
        return EPS * (16 + sqrt(self.design.n_samples))
