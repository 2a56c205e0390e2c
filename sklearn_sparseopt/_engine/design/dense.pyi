from collections.abc import Callable
from typing import Any, NoReturn

from ..._typing import Floats, Indices
from .matrix import Matrix

class DenseMatrix(Matrix):
    def __init__(
        self,
        X: Any,
        rows: Any,
        origin: int,
        means: Floats,
        norms: Floats,
        refuse: Callable[[], NoReturn] | None,
    ) -> None: ...
    def has_read_all(self) -> bool: ...
    def add_gram(self, rows: Indices, scale: Floats, sums: Floats) -> None: ...
    def complete_gram(self, sums: Floats) -> Floats: ...
