from ..._typing import Floats
from .loss import Loss

class Poisson(Loss):
    def __init__(
        self, y: Floats, unit: Floats, reference: Floats, shift: Floats, cap: Floats
    ) -> None: ...
