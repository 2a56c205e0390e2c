from .._typing import Floats, Indices, Matrix

class SparseGram:
    starts: Indices
    rows: Indices
    def __init__(self, matrix: Matrix) -> None: ...
    def values(self, weights: Floats) -> Floats: ...
