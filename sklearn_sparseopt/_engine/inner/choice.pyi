from ..._typing import Floats
from ..proximal_newton import ProximalNewton

class SolverChoice:
    is_sweeping: bool
    def __init__(
        self, newton: ProximalNewton, solver: str, is_last: bool, multipliers: Floats
    ) -> None: ...
