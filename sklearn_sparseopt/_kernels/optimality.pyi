from .._typing import Floats

def residuals(
    lams: Floats,
    points: Floats,
    corrs: Floats,
    box: Floats,
    norms: Floats,
    noise: Floats,
) -> Floats: ...
def count_at_rest(
    lams: Floats,
    corrs: Floats,
    box: Floats,
    norms: Floats,
    noise: Floats,
    slack: Floats,
) -> int: ...
