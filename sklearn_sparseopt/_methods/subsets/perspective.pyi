from typing import Any

from ..._typing import Floats
from .relaxation import Relaxation
from .tree import Tree

class Perspective(Tree):
    def __init__(self, referee: Any, k: int, relaxed: Relaxation) -> None: ...
    def run(self, guess: Floats, forced: list[int]) -> None: ...
