from ..._typing import Floats

def prox(
    x: Floats,
    threshold: Floats,
    shrink: Floats,
    a: Floats,
    c: float,
    guess: float,
    out: Floats,
) -> float: ...
