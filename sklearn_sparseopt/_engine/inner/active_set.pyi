from ..._linalg.gram import Gram
from ..._typing import Floats

class ActiveSet:
    n_steps: int
    def __init__(
        self,
        gram: Gram,
        rows: Floats,
        x: Floats,
        lower: Floats,
        upper: Floats,
        rank: int,
    ) -> None: ...
    def pose(self, gradient: Floats, lam: Floats, roundoff: Floats) -> None: ...
    def run(self, max_steps: int) -> bool: ...
