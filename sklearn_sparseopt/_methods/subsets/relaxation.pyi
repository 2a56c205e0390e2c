from collections.abc import Callable
from typing import Any

from ..._typing import Floats

class Relaxation:
    def __init__(
        self,
        problem: Any,
        rows_of: Callable[[list[int]], Floats],
        diagonal: Floats,
        ridges: Floats,
        capacity: int,
    ) -> None: ...
