from collections.abc import Callable

from ..._typing import Floats
from ..design.matrix import Matrix
from .column_cache import ColumnCache

class DenseCache(ColumnCache):
    def __init__(
        self,
        matrix: Matrix,
        n_outputs: int,
        stride: int,
        allocate: Callable[[int], Floats],
    ) -> None: ...
