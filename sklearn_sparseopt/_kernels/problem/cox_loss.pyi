from ..._problem.risk_sets import RiskSets
from ..._typing import Floats
from .loss import HessianOperator, Loss

class RiskSums(HessianOperator):
    def log_hazards(self, eta: Floats) -> Floats: ...

class Cox(Loss):
    sums: RiskSums
    def __init__(self, sets: RiskSets, unit: Floats) -> None: ...
