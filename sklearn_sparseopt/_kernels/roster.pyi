from .._typing import Floats, Indices

class Roster:
    members: Indices
    columns: Floats
    def __init__(
        self,
        members: Indices,
        columns: Floats,
        box: Floats,
        rows: Floats,
        x: Floats,
        lower: Floats,
        upper: Floats,
    ) -> None: ...
    def idle(self) -> Indices: ...
    def replace(self, places: Indices, newcomers: Indices, columns: Floats) -> None: ...
    def minimize(
        self, product: Floats, theta: Floats, lam: float, noise: float
    ) -> tuple[Floats, Floats, Floats]: ...
    def follow(
        self, product: Floats, theta: Floats, lams: Floats, noise: float
    ) -> tuple[Floats, Floats]: ...
