from .._typing import Floats, Indices

class BandLU:
    def __init__(
        self, size: int, width: int, rows: Indices, columns: Indices, values: Floats
    ) -> None: ...
    def solve(self, vectors: Floats) -> None: ...
