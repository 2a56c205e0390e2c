from .roster import Roster

class Scout:
    def __init__(self, roster: Roster, lam: float, margin: float) -> None: ...
