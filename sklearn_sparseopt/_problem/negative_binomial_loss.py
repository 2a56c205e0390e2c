"""The loss of counts whose variance is ``mean + dispersion * mean**2``."""

import numpy as np

from .._engine.loss.negative_binomial_loss import NegativeBinomial
from .._typing import Floats
from .log_link import LogLinkLoss, references


class NegativeBinomialLoss(LogLinkLoss):
    """Half the deviance, for a `dispersion` above zero.

    The loss stays the same if a count and ``1 / dispersion`` change places while the
    predictor changes sign. The kernel gets the smaller of the two as the count, since
    the terms of the larger would cancel.
    """

    def __init__(
        self, y: Floats, offset: Floats, unit: Floats, dispersion: float
    ) -> None:
        failures = 1 / dispersion
        sizes = np.minimum(references(y, unit), failures)
        signs = np.where(y > failures, -1.0, 1.0)
        shift = signs * (offset - np.log(np.where(y > 0, y, sizes)))
        shares = sizes / (y + failures)
        super().__init__(NegativeBinomial(y, signs * unit, sizes, shift, shares))
