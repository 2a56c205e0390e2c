from ..._typing import Floats, Matrix
from .shelf import Shelf

class SparseShelf(Shelf):
    def __init__(
        self, matrix: Matrix, unit: Floats, offsets: Floats, norms: Floats
    ) -> None: ...
