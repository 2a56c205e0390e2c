from collections.abc import Callable
from typing import Any

from ..._typing import Floats

class Relaxation:
    def __init__(
        self,
        problem: Any,
        row_of: Callable[[int], Floats],
        diagonal: Floats,
        ridges: Floats,
        capacity: int,
    ) -> None: ...
