from ..._typing import Floats
from .loss import Loss

class Barrier(Loss):
    def __init__(
        self, loss: Loss, y: Floats, lower: Floats, upper: Floats, theta: Floats
    ) -> None: ...
