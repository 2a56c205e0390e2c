from typing import Any

from .._typing import Floats, Indices

TOLERANCE: float

class Constraints:
    def __init__(
        self,
        parts: tuple[Any, ...] = ...,
        lower: Floats = ...,
        upper: Floats = ...,
        norms: Floats = ...,
        charges: Floats | None = ...,
    ) -> None: ...
    @staticmethod
    def compress(matrix: Floats) -> tuple[Any, ...]: ...
    def hold(self, variables: Indices, values: Floats) -> bool: ...
