from .column_cache import ColumnCache
from .matrix import Matrix

class DenseCache(ColumnCache):
    def __init__(self, matrix: Matrix, n_outputs: int, stride: int) -> None: ...
