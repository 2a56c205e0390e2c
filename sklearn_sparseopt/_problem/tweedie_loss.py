"""The loss of amounts, whose variance is a power of their mean."""

import numpy as np

from .._engine.loss.tweedie_loss import Tweedie
from .._typing import Floats
from .log_link import LARGEST_EXPONENT, LARGEST_LOG, LogLinkLoss, references


class TweedieLoss(LogLinkLoss):
    """Half the deviance, for ``1 < power <= 2``. At 2, every `y` must be positive."""

    def __init__(self, y: Floats, offset: Floats, unit: Floats, power: float) -> None:
        logs = np.log(references(y, unit))
        log_sizes = (2 - power) * logs
        cap = np.minimum(LARGEST_LOG - log_sizes, LARGEST_EXPONENT)
        super().__init__(Tweedie(y, unit, np.exp(log_sizes), offset - logs, cap, power))
