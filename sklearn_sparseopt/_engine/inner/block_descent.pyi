from ..._typing import Floats
from ..penalty.group_norm import GroupNorm
from .residuals import Residuals

class BlockDescent:
    ratios: list[float]
    period: int
    objective: float
    n_sweeps: int
    def __init__(
        self,
        residuals: Residuals,
        penalty: GroupNorm,
        norms: Floats,
        roundoff: Floats,
        cost: float,
    ) -> None: ...
    def solve(self, coef: Floats, lam: float, tol: float, max_sweeps: int) -> bool: ...
