"""A convex problem. The `certificate` kernel has its duality gap."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from .._engine.certificate import Certificate
from .._engine.penalty.penalty import Penalty as CompiledPenalty
from .._engine.ties import Ties
from .._typing import EPS, Floats, Indices
from .constraints import Constraints
from .design import Design
from .elastic_net import ElasticNet
from .fill import Fill, estimate_fill
from .groups import Groups, entrywise
from .lazy import cached_property
from .losses import Loss
from .penalty import Penalty
from .solution import Solution, better

_LARGEST_COPIED = 500_000  # entries


@dataclass(frozen=True)
class Problem:
    """``loss(design @ w) + penalty(w)`` under the constraints, summed over samples.

    Soft constraints add their charges, at the penalty's strength.
    """

    design: Design
    loss: Loss
    penalty: Penalty
    constraints: Constraints

    @property
    def separable(self) -> ElasticNet | None:
        """The penalty, if it treats each coefficient alone."""
        return self.penalty if isinstance(self.penalty, ElasticNet) else None

    @property
    def groups(self) -> Groups | None:
        """The penalty, if it treats each of some groups alone."""
        return self.penalty if isinstance(self.penalty, Groups) else None

    @property
    def elastic_net(self) -> ElasticNet:
        """The penalty, for the methods that apply only to a separable one."""
        assert isinstance(self.penalty, ElasticNet)
        return self.penalty

    @property
    def entrywise(self) -> ElasticNet:
        """The bounds and each coefficient's own weight, under a blockwise penalty."""
        return entrywise(self.penalty)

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
        groups = self.groups
        if len(self.constraints) and slope and self.penalty.is_blockwise:
            net = self.entrywise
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

    def objective(self, coef: Floats) -> float:
        with np.errstate(over="ignore", invalid="ignore"):
            value = self.loss.value(self.design.dot(coef)) + self.penalty.value(coef)
            return value + self.constraints.charged(coef, self.penalty.lam)

    @property
    def charges(self) -> Floats:
        """Of each constraint row; infinite for a hard one."""
        return self.constraints.charges_at(self.penalty.lam)

    def start_at(self, coef: Floats) -> Solution:
        """A feasible point as a solver's starting point."""
        eta = self.design.dot(coef)
        multipliers = np.zeros(len(self.constraints.lower))
        return Solution(coef, self.loss.dual_point(eta), multipliers)

    def restart(self, found: Solution) -> Solution:
        """As a starting point, a solution from before or after a compression."""
        return self.start_at(found.coef)._replace(multipliers=found.multipliers)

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
        """Judge `coef` by a dual point, given ``A coef`` and perhaps ``A'theta``.

        If only rounding error in `coef` breaks a constraint, it is swept away first.
        So is any between coefficients that soft rows have fused.
        """
        if self.constraints.has_soft_rows:
            ties = Ties(self.constraints.kernel, self.entrywise.compiled())
            if not np.array_equal(tied := ties.exact(coef), coef):
                coef, eta = tied, self.design.dot(tied)
        if not self.constraints.hold_at(coef):
            coef = self.penalty.project(self.constraints.without_dust(coef))
            eta = self.design.dot(coef)
        if not self.loss.has_conjugate:
            theta, product = self.loss.dual_point(eta), None
        theta, multipliers = self._certificate.tidied(theta, multipliers)
        if product is None or not theta.any():
            product = self.design.correlate(theta)
        verdict = self._certificate.verdict(
            coef, eta, self.design.norms, theta, multipliers, product
        )
        return Solution(coef, theta, multipliers, *verdict)

    def pooled(self, first: Solution, second: Solution) -> Solution:
        """The better of two solutions, judged by the better of their dual points."""
        best = better(first, second)
        other = second if best is first else first
        proves_more = (
            other.objective - other.gap > best.objective - best.gap + other.noise
        )
        if not (proves_more and self.loss.has_conjugate):
            return best
        eta = self.design.dot(best.coef)
        return better(
            best, self.certify(best.coef, eta, other.theta, other.multipliers)
        )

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
