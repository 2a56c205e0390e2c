from typing import Any

from ..._typing import Floats
from .loss import HessianOperator, Loss

class RiskSums(HessianOperator):
    def log_hazards(self, eta: Floats) -> Floats: ...

class Cox(Loss):
    sums: RiskSums
    def __init__(self, sets: Any, unit: Floats, offset: Floats) -> None: ...
