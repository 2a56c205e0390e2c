from ..._typing import Edges, Floats
from .roster import Roster
from .scout import Scout

class IntervalScout(Scout):
    def __init__(
        self,
        roster: Roster,
        costs: Floats,
        edges: Edges,
        lam: float,
        sides: Floats,
        margin: float,
    ) -> None: ...
