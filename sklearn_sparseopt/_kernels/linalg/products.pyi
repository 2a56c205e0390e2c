from ..._typing import Floats, Matrix

MOST_VECTORS: int

def multiply(vectors: Floats, X: Matrix, out: Floats) -> None: ...
