"""A convex problem whose samples lie in chunks."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import sqrt
from typing import Self

import numpy as np

from ..._engine.certificate import Certificate
from ..._engine.loss.loss import Loss as LossKernel
from ..._typing import EPS, Floats, Indices
from ..constraints import Constraints
from ..design import Design, Rows
from ..lazy import cached_property
from ..losses import Loss
from ..penalty import Penalty
from ..problem import Problem
from ..solution import Solution
from .moments import Moments
from .table import Samples
from .view import View

MOST_REVISIONS = 100  # of a setting, at one strength


class SampleLoss(ABC):
    """What makes a `Loss` on any rows. It is small, since every pass sends it.

    It may have a setting that depends on the fit: a negative binomial's dispersion, or
    the distance to which far outliers are pulled in.
    """

    @property
    def has_setting_to_find(self) -> bool:
        return False

    @abstractmethod
    def on(self, samples: Samples, rows: Rows) -> Loss: ...

    def summand(self, samples: Samples, rows: Rows) -> Loss:
        """What adds up over the chunks. The square-root loss itself does not."""
        return self.on(samples, rows)

    def setting_sums(self, samples: Samples, rows: Rows, eta: Floats) -> Floats:
        """What `revised` needs of these rows."""
        raise NotImplementedError

    def curves_like(self, other: "SampleLoss") -> bool:
        """Whether its Hessian serves the same loss at another setting."""
        return True

    def revised(self, sums: Floats, tol: float) -> Self:
        """With a better setting; or itself, if it has the right one."""
        return self


@dataclass(frozen=True)
class SplitProblem:
    """As `Problem`, with a `view` for the design, and a recipe for the loss."""

    view: View
    loss: SampleLoss
    like: Loss  # the same kind of loss on other samples, for its properties
    penalty: Penalty
    constraints: Constraints
    n_samples: int
    column_floats: Floats  # the memory that each column of ``X`` takes
    # For the squared and square-root losses, those of ``X`` and the problem's targets.
    moments: Moments | None = None
    is_centred: bool = True
    may_separate: bool = False  # whether unpenalised columns could run away

    @cached_property
    def norms(self) -> Floats:
        """Of the variables' columns."""
        sizes = np.append(self.view.sizes, [1.0] * self.view.has_intercept)
        return np.tile(sizes * sqrt(self.n_samples), self.view.n_outputs)

    @property
    def precision(self) -> float:
        """As `Problem.precision`."""
        return EPS * (16 + sqrt(self.n_samples))

    def charges(self, coef: Floats, lam: float) -> float:
        """The objective less the loss."""
        return self.penalty.at(lam).value(coef) + self.constraints.charged(coef, lam)

    def restricted(self, index: Indices, design: Design, loss: Loss) -> Problem:
        """On some variables, given a design and a loss that are held in memory."""
        if len(index) == len(self.norms):
            return Problem(design, loss, self.penalty, self.constraints)
        parts = self.penalty.restrict(index), self.constraints.restrict(index)
        return Problem(design, loss, *parts)

    def certify(
        self,
        lam: float,
        loss: LossKernel,
        eta: Floats,
        found: Solution,
        products: Floats,
    ) -> Solution:
        """`found` with its verdict, given its predictor and ``A'theta``."""
        certificate = self._certificate(lam, loss)
        theta, multipliers = certificate.tidied(found.theta, found.multipliers)
        verdict = certificate.verdict(
            found.coef, eta, self.norms, theta, multipliers, products * theta.any()
        )
        return Solution(found.coef, theta, multipliers, *verdict)

    def scores(
        self, lam: float, loss: LossKernel, found: Solution, products: Floats
    ) -> Floats:
        """For each variable, a score that is positive if zero is not optimal."""
        corr, roundoff = self._certificate(lam, loss).reduced(
            self.norms, found.theta, found.multipliers.copy(), products
        )
        penalty, scores = self.penalty.at(lam), np.full(len(corr), -np.inf)
        penalty.raise_scores(
            corr, roundoff, np.sqrt(penalty.metric(self.norms)), scores
        )
        return scores

    def _certificate(self, lam: float, loss: LossKernel) -> Certificate:
        penalty = self.penalty.at(lam).compiled()
        return Certificate(loss, penalty, self.constraints.kernel, self.precision)
