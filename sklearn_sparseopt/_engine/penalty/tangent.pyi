from typing import Any

from ..._typing import Floats, Indices

class Tangent:
    offset: float
    def __init__(
        self, full: Any, tangent: Any, concavity: float, knee: float, n_samples: float
    ) -> None: ...
    def touch(self, variables: Indices, values: Floats, lam: float) -> None: ...
