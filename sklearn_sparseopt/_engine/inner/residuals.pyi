from ..._typing import Floats, Indices
from ..design.sparse import SparseMatrix

class Residuals: ...

class DenseResiduals(Residuals):
    def __init__(self, targets: Floats, rows: Floats) -> None: ...

class GramResiduals(DenseResiduals):
    def __init__(self, products: Floats, gram: Floats, total: float) -> None: ...

class SparseResiduals(Residuals):
    def __init__(
        self, targets: Floats, matrix: SparseMatrix, columns: Indices
    ) -> None: ...

class Panels(Residuals):
    def __init__(self, inner: Residuals) -> None: ...
