from ..._typing import Floats, Indices

class BatchLasso:
    def __init__(
        self,
        points: Floats,
        transposed: Floats,
        shared: Floats,
        squares: Floats,
        lam: float,
        ridge: float,
        affine: bool,
        tol: float,
        capacity: int,
        positive: bool = ...,
    ) -> None: ...
    def regress(self, targets: Floats, products: Floats) -> tuple[Floats, ...]: ...
    def encode(
        self, targets: Floats, products: Floats, excluded: Indices
    ) -> tuple[Indices, Floats, Floats, Indices]: ...
