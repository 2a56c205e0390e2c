from ..._typing import Floats
from ..linalg.gram import Gram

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
    def pose(self, gradient: Floats, lam: Floats, noise: Floats) -> None: ...
    def run(self, max_steps: int) -> bool: ...
    def result(self) -> tuple[Floats, Floats, Floats]: ...
