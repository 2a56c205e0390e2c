from .._typing import Floats, Indices

class Supernodes:
    def __init__(
        self,
        starts: Indices,
        rows: Indices,
        entry_rows: Indices,
        entry_columns: Indices,
    ) -> None: ...
    def factorize(self, values: Floats) -> None: ...
    def solve(self, v: Floats) -> None: ...
