from .matrix import Matrix

class ColumnCache:
    cost: float
    def __init__(self, matrix: Matrix, n_outputs: int, stride: int) -> None: ...
