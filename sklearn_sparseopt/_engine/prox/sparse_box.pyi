from ..._typing import Floats

def project(
    x: Floats, k: int, lower: Floats, upper: Floats, scale: float = 0
) -> Floats | None: ...
