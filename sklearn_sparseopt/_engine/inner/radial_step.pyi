from ..penalty.group_norm import GroupNorm
from .residuals import Residuals

class RadialStep:
    def __init__(self, residuals: Residuals, penalty: GroupNorm) -> None: ...
