from typing import Any

from ..._typing import Floats
from .tree import Tree

class Elimination(Tree):
    def __init__(
        self, referee: Any, k: int, size: int, rank: int, slack: float
    ) -> None: ...
    def run(
        self, gram: Floats, target: Floats, constant: float, forced: list[int]
    ) -> None: ...
