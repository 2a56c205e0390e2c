from .._typing import Indices
from .constraints import Constraints
from .hessian import Hessian
from .penalty.penalty import Blockwise

class WorkingSet:
    members: Indices
    width: int
    n_used: int
    n_idle: int
    n_tasks: int
    cost: float
    def __init__(
        self,
        hessian: Hessian,
        penalty: Blockwise,
        constraints: Constraints,
        precision: float,
    ) -> None: ...
    @property
    def is_spent(self) -> bool: ...
    def allow(self, work: float) -> None: ...
