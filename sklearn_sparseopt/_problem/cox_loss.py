"""The loss of Cox's proportional hazards model."""

from dataclasses import dataclass

import numpy as np

from .._engine.loss.cox_loss import Cox
from .._engine.loss.loss import HessianOperator
from .._typing import Floats
from .losses import CompiledLoss, Curvature
from .risk_sets import RiskSets


@dataclass(frozen=True, kw_only=True)
class _Products(Curvature):
    """Its `diagonal` is an upper bound: it leaves out what the risk sets subtract."""

    operator: HessianOperator
    floor: float  # the loss is flat where one sample outweighs its risk set

    @property
    def is_diagonal(self) -> bool:
        return False

    def root(self, v: Floats) -> Floats:
        raise NotImplementedError

    def times(self, v: Floats) -> Floats:
        return self.operator.times(v) + self.floor * v


class CoxLoss(CompiledLoss):
    """Minus the log partial likelihood, less a constant that keeps it above zero.

    `y` is of type `SURVIVAL`, and `unit` holds the square roots of the sample weights.
    """

    has_prox = False

    def __init__(
        self, y: np.ndarray, unit: Floats, ties: str, offset: Floats | None = None
    ) -> None:
        self.sets, self.unit = RiskSets(y, unit**2, ties), unit
        self._cox = Cox(self.sets, unit, 0 * unit if offset is None else offset)
        self._has_event = np.bincount(self.sets.events, minlength=len(unit))
        super().__init__(self._cox)

    def curvature(self, eta: Floats, damping: float) -> Curvature:
        masses = self._has_event - self.dual_point(eta) / self.unit
        operator = self._cox.operator().at(eta)
        floor = damping * self.typical_curvature
        return _Products(masses.clip(0) + floor, operator=operator, floor=floor)

    def log_likelihood(self, scores: Floats) -> float:
        return -self.value(scores * self.unit) - float(self.sets.least_terms.sum())

    def log_hazards(self, scores: Floats) -> Floats:
        """Of the baseline hazard's step at each of ``sets.times``."""
        return self._cox.sums.log_hazards(scores * self.unit)
