from ..constraints import Constraints
from ..design.matrix import Matrix
from ..penalty.group_norm import GroupNorm
from .block_pricer import BlockPricer

class GroupPricer(BlockPricer):
    def __init__(
        self,
        matrix: Matrix,
        n_outputs: int,
        penalty: GroupNorm,
        constraints: Constraints,
        margin: float,
        precision: float,
    ) -> None: ...
