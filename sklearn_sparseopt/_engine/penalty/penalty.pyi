from ..._typing import Floats

class Penalty: ...

class PythonPenalty(Penalty):
    def __init__(self, penalty: object) -> None: ...

class Blockwise(Penalty):
    has_ridge: bool

class Separable(Blockwise): ...

class ElasticNet(Separable):
    def __init__(self, box: Floats, l1_ratio: float, lam: float) -> None: ...
    def raise_scores(
        self, corr: Floats, roundoff: Floats, priority: Floats, scores: Floats
    ) -> None: ...
