from ..._typing import Floats
from .loss import Loss

class Squared(Loss):
    def __init__(self, y: Floats) -> None: ...

class Huber(Squared):
    def __init__(self, y: Floats, delta: Floats) -> None: ...

class SquareRoot(Squared): ...
