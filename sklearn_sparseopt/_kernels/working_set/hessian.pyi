from ..problem.loss import Loss
from .column_cache import ColumnCache

class Hessian:
    def __init__(self, cache: ColumnCache, loss: Loss, drift: float) -> None: ...
