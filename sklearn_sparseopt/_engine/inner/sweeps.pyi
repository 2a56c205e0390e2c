from ..._typing import Floats
from ..working_set import WorkingSet
from .solver import InnerSolver

class Sweeps(InnerSolver):
    may_give_way: bool
    n_sweeps: int
    def __init__(
        self, working: WorkingSet, slacks: Floats, multipliers: Floats, window: int
    ) -> None: ...
