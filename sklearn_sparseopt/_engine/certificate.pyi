from .._typing import Floats
from .constraints import Constraints
from .loss.loss import Loss
from .penalty.penalty import Penalty

class Certificate:
    loss: Loss
    def __init__(
        self, loss: Loss, penalty: Penalty, constraints: Constraints, precision: float
    ) -> None: ...
    def tidied(self, theta: Floats, multipliers: Floats) -> tuple[Floats, Floats]: ...
    def verdict(
        self,
        all_coef: Floats,
        eta: Floats,
        all_norms: Floats,
        theta: Floats,
        multipliers: Floats,
        all_products: Floats,
        limit: float = 1,
    ) -> tuple[float, float, float, float, float]: ...
    def reduced(
        self, norms: Floats, theta: Floats, multipliers: Floats, products: Floats
    ) -> tuple[Floats, Floats]: ...
