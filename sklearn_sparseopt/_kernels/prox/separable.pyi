from ..._typing import Floats

def dual_scales(
    corr: Floats, noise: Floats, box: Floats, lam: float, ridge: float
) -> tuple[float, float]: ...
def conjugate(
    corr: Floats, noise: Floats, box: Floats, lam: float, ridge: float, scale: float
) -> float: ...
def raise_scores(
    corr: Floats,
    noise: Floats,
    box: Floats,
    lam: float,
    priority: Floats,
    scores: Floats,
) -> None: ...
