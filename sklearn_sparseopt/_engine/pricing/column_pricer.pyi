from ..constraints import Constraints
from ..design.matrix import Matrix
from ..penalty.penalty import ElasticNet
from .block_pricer import BlockPricer

class ColumnPricer(BlockPricer):
    def __init__(
        self,
        matrix: Matrix,
        n_outputs: int,
        penalty: ElasticNet,
        constraints: Constraints,
        margin: float,
        precision: float,
    ) -> None: ...
