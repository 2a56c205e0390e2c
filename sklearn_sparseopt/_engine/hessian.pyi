from .design.column_cache import ColumnCache
from .loss.loss import Loss

class Hessian:
    def __init__(self, cache: ColumnCache, loss: Loss, drift: float) -> None: ...
