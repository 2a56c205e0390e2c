from ..._typing import Floats
from .log_link import SplitLogLink

class Tweedie(SplitLogLink):
    def __init__(
        self,
        y: Floats,
        unit: Floats,
        sizes: Floats,
        shift: Floats,
        cap: Floats,
        power: float,
    ) -> None: ...
