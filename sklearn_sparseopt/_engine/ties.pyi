from .._typing import Floats
from .constraints import Constraints
from .penalty.penalty import Penalty

class Ties:
    def __init__(self, constraints: Constraints, penalty: Penalty) -> None: ...
    def exact(self, coef: Floats) -> Floats: ...
