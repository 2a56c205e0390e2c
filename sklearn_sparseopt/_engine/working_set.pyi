from .._typing import Floats, Indices
from .constraints import Constraints
from .hessian import Hessian
from .penalty.penalty import Separable

class WorkingSet:
    members: Indices
    width: int
    n_used: int
    n_idle: int
    def __init__(
        self,
        hessian: Hessian,
        penalty: Separable,
        constraints: Constraints,
        slacks: Floats,
    ) -> None: ...
    @property
    def is_spent(self) -> bool: ...
    def allow(self, work: float) -> None: ...
    def extend(self, newcomers: Indices, values: Floats | None = None) -> None: ...
    def replace(self, newcomers: Indices, scores: Floats) -> int: ...
