from ..prox.group_norm import GroupNorm
from ..working_set.residuals import Residuals

class RadialStep:
    def __init__(self, residuals: Residuals, penalty: GroupNorm) -> None: ...
