from ..._typing import Floats, Indices, Matrix

def read(
    X: Matrix,
    columns: Indices,
    r: Floats,
    weights: Floats,
    weight_total: float,
    origin: int,
    means: Floats,
    norms: Floats,
    out: Floats,
) -> bool: ...
def combine(
    X: Matrix, shift: Floats, columns: Indices, coef: Floats, out: Floats
) -> None: ...
def gather(
    X: Matrix,
    shift: Floats,
    rows: Indices,
    scale: Floats,
    columns: Indices,
    out: Floats,
) -> None: ...
