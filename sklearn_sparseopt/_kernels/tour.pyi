from .._typing import Floats
from .roster import Roster

class Tour:
    n_read: int
    def __init__(
        self, roster: Roster, lam: float, margin: float, largest_support: int
    ) -> None: ...
    def run(self, max_circles: int) -> tuple[int, Floats | None]: ...
