from ..._typing import Edges, Floats, Indices

def most_violated(
    corr: Floats,
    noise: Floats,
    edges: Edges,
    sign: float,
    scale: float,
    lam: float,
    enter: float,
    leave: float,
) -> tuple[float, int, int]: ...
def rate(
    corr: Floats,
    noise: Floats,
    edges: Edges,
    sign: float,
    scale: float,
    lam: float,
    enter: float,
    leave: float,
    merits: Floats,
    starts: Indices,
) -> None: ...
def spread_merits(merits: Floats, starts: Indices, scores: Floats) -> None: ...
def level_sets(coef: Floats, edges: Edges) -> tuple[Indices, Indices, Floats]: ...
def add_up(starts: Indices, stops: Indices, heights: Floats, out: Floats) -> None: ...
def sum_rows(
    rows: Floats,
    first: int,
    starts: Indices,
    stops: Indices,
    signs: Floats,
    out: Floats,
) -> None: ...
