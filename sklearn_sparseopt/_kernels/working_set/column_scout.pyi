from .roster import Roster
from .scout import Scout

class ColumnScout(Scout):
    def __init__(self, roster: Roster, lam: float, margin: float) -> None: ...
