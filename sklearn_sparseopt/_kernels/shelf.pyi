from typing import Any

from .._typing import Floats, Matrix

class Shelf: ...

class DenseShelf(Shelf):
    def __init__(
        self,
        design: Any,
        X: Matrix,
        rows: Any,
        terms: tuple[Floats, float, int, Floats, Floats],
        shared_from: float,
    ) -> None: ...

class SparseShelf(Shelf):
    def __init__(
        self, matrix: Matrix, unit: Floats, offsets: Floats, norms: Floats
    ) -> None: ...
