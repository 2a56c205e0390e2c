from ..._typing import Floats, Indices
from .loss import Loss

class Logistic(Loss):
    def __init__(self, signed_unit: Floats, shift: Floats | None = None) -> None: ...

class Multinomial(Loss):
    def __init__(self, labels: Indices, unit: Floats, n_classes: int) -> None: ...
