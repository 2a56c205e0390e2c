from ..._typing import Floats
from .loss import Loss

class LogLink(Loss):
    def prox(self, v: Floats, step: float) -> Floats: ...

class SplitLogLink(LogLink):
    def slack_bound(self, eta: Floats, theta: Floats) -> float: ...
