from ..._typing import Floats
from .log_link import LogLink

class Poisson(LogLink):
    def __init__(
        self, y: Floats, unit: Floats, reference: Floats, shift: Floats, cap: Floats
    ) -> None: ...
