from typing import Any

from .._typing import Floats, Matrix
from .shelf import Shelf

class DenseShelf(Shelf):
    def __init__(
        self,
        design: Any,
        X: Matrix,
        rows: Any,
        terms: tuple[Floats, float, int, Floats, Floats],
        shared_from: float,
    ) -> None: ...
