from ..._typing import Floats
from .scout import Scout

class Tour:
    n_read: int
    def __init__(self, scout: Scout, largest_support: int) -> None: ...
    def run(self, max_circles: int) -> tuple[int, Floats | None]: ...
