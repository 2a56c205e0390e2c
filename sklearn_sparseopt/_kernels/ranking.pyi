from .._typing import Floats, Indices

class Ranking:
    scores: Floats
    worst: float
    def __init__(self, box: Floats, lam: float, norms: Floats) -> None: ...
    def update(
        self, corr: Floats, noise: float, members: Indices, many: int
    ) -> int: ...
    def best(self, count: int, excluded: Indices) -> Indices: ...
