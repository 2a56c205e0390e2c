from ..._typing import Floats
from .log_link import SplitLogLink

class NegativeBinomial(SplitLogLink):
    def __init__(
        self, y: Floats, unit: Floats, sizes: Floats, shift: Floats, shares: Floats
    ) -> None: ...
