from ..._typing import Floats

class Pricer:
    n_passes: float
    n_read: int
    def look_ahead(self, corr: Floats, norms: Floats, lam: float) -> None: ...
