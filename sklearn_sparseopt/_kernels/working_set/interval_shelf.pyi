from ..._typing import Floats, Indices
from .block_shelf import BlockShelf
from .shelf import Shelf

class IntervalShelf(BlockShelf):
    def __init__(
        self, source: Shelf, starts: Indices, stops: Indices, signs: Floats
    ) -> None: ...
