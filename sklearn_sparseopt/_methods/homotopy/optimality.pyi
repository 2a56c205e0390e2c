from ..._typing import Floats, Indices, Mask

def residuals(
    lams: Floats,
    points: Floats,
    corrs: Floats,
    box: Floats,
    norms: Floats,
    roundoff: Floats,
) -> Floats: ...
def count_at_rest(
    lams: Floats,
    corrs: Floats,
    box: Floats,
    norms: Floats,
    roundoff: Floats,
    slack: Floats,
) -> int: ...
def may_violate(
    lams: Floats, corrs: Floats, weights: Floats, norms: Floats, reach: Floats
) -> Mask: ...
def largest_remainders(lams: Floats, vectors: Floats, anchors: Indices) -> Floats: ...
