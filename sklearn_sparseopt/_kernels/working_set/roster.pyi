from ..._typing import Floats, Indices
from .shelf import Shelf

class Roster:
    members: Indices
    theta: Floats
    multipliers: Floats
    width: int
    n_used: int
    noise: float
    def __init__(
        self,
        shelf: Shelf,
        box: Floats,
        rows: Floats,
        slacks: Floats,
        theta: Floats,
        multipliers: Floats,
        precision: float,
    ) -> None: ...
    def extend(self, newcomers: Indices, values: Floats | None = None) -> None: ...
    def swap(self, newcomers: Indices, scores: Floats) -> None: ...
    def follow(self, lams: Floats) -> tuple[Floats, Floats]: ...
    def fitted(self, values: Floats) -> Floats: ...
    def solution(self) -> tuple[Floats, Floats]: ...
