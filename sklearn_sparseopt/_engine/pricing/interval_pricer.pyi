from ..design.matrix import Matrix
from ..penalty.intervals import IntervalCosts
from .pricer import Pricer

class IntervalPricer(Pricer):
    def __init__(
        self, matrix: Matrix, costs: IntervalCosts, margin: float, precision: float
    ) -> None: ...
