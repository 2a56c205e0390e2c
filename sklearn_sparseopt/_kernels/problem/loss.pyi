from ..._typing import Floats

class Loss:
    n_blocks: int
    null_value: float
    typical_curvature: float
    is_smooth: bool
    is_quadratic: bool
    def value_and_dual_point(self, eta: Floats) -> tuple[float, Floats]: ...
    def dual_value(self, theta: Floats) -> float: ...
    def curvature(self, eta: Floats, damping: float) -> Floats: ...

class PythonLoss(Loss):
    def __init__(self, loss: object, size: int) -> None: ...
