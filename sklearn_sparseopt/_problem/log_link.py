"""What the losses of a mean ``exp(eta / unit + offset)`` share."""

import numpy as np

from .._engine.loss.log_link import LogLink
from .._typing import Floats
from .losses import CompiledLoss, ProxJacobian

LARGEST_LOG = 300.0  # of a term of the loss; the solvers square it
LARGEST_EXPONENT = 700.0


class LogLinkLoss(CompiledLoss):
    is_curved = True
    _kernel: LogLink

    def prox(self, v: Floats, step: float) -> tuple[Floats, ProxJacobian]:
        point, jacobian = self._kernel.prox(v, step)
        return point, ProxJacobian(jacobian)


def references(y: Floats, unit: Floats) -> Floats:
    """What each mean is measured against: its target, or for a zero the mean target."""
    return np.where(y > 0, y, float(y @ unit**2) / len(y) or 1.0)
