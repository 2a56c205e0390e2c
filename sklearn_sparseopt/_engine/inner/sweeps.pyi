from ..._typing import Floats
from ..working_set import WorkingSet
from .solver import InnerSolver

class Sweeps(InnerSolver):
    def __init__(
        self, working: WorkingSet, multipliers: Floats, window: int
    ) -> None: ...
