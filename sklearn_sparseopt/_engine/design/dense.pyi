from collections.abc import Callable
from typing import Any, NoReturn

from ..._typing import Floats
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
    def add_gram(self, first: int, stop: int, sums: Floats) -> None: ...
