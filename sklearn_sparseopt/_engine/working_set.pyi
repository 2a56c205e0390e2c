from .constraints import Constraints
from .hessian import Hessian
from .penalty.penalty import Blockwise

class WorkingSet:
    width: int
    def __init__(
        self,
        hessian: Hessian,
        penalty: Blockwise,
        constraints: Constraints,
        precision: float,
        widest_gram: int,
    ) -> None: ...
