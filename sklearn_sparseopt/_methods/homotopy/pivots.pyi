from ..._engine.inner.active_set import ActiveSet
from ..._typing import Floats

class Homotopy:
    def __init__(
        self, solver: ActiveSet, weights: Floats, lam: float, length: float
    ) -> None: ...
    def trace(
        self, end: float, pause: float, max_knots: int
    ) -> tuple[Floats, Floats, Floats]: ...
