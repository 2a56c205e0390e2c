from typing import Any

from ..._typing import Floats, Matrix
from .block_shelf import BlockShelf

class DenseShelf(BlockShelf):
    def __init__(
        self,
        design: Any,
        X: Matrix,
        rows: Any,
        terms: tuple[Floats, float, int, Floats, Floats],
        shared_from: float,
    ) -> None: ...
