"""The loss of counts and rates."""

import numpy as np
from scipy.special import wrightomega

from .._engine.loss.poisson_loss import Poisson
from .._typing import Floats
from .log_link import LARGEST_EXPONENT, LARGEST_LOG, LogLinkLoss, references
from .losses import ProxJacobian


class PoissonLoss(LogLinkLoss):
    """``exp(z) - y z`` less its least value, for ``z = eta / unit + offset``.

    Newton steps lower an exponential by only one unit each. So it is continued as a
    parabola above the means that an optimum can have: with an intercept, their weighted
    sum is that of the counts.
    """

    def __init__(
        self, y: Floats, offset: Floats, unit: Floats, has_intercept: bool
    ) -> None:
        self.y, self.offset, self.unit = y, offset, unit
        largest = np.full(len(y), LARGEST_LOG)
        if has_intercept:
            largest = np.minimum(np.log(y @ unit**2 / unit**2) + 3, LARGEST_LOG)
        logs = np.log(reference := references(y, unit))
        cap = np.minimum(largest - logs, LARGEST_EXPONENT)
        super().__init__(Poisson(y, unit, reference, offset - logs, cap))

    def prox(self, v: Floats, step: float) -> tuple[Floats, ProxJacobian]:
        """``step`` times the mean is Wright's omega."""
        pushed = v / self.unit + self.offset + step * self.y
        masses = wrightomega(pushed + np.log(step))
        logs = np.log(np.maximum(masses, 1) / step)
        z = np.where(masses > 1, logs, pushed - masses)
        return (z - self.offset) * self.unit, ProxJacobian(1 / (1 + masses))
