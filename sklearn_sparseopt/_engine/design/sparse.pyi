from typing import Any

from ..._typing import Floats
from .matrix import Matrix

class SparseMatrix(Matrix):
    def __init__(
        self, matrix: Any, unit: Floats, offsets: Floats, norms: Floats
    ) -> None: ...
    def survey(self, offsets: Floats, centres: bool) -> None: ...
