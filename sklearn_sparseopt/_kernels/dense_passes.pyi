from .._typing import Floats, Indices, Matrix

def correlate(X: Matrix, shift: Floats, r: Floats, out: Floats) -> None: ...
def survey(
    X: Matrix,
    shift: Floats,
    r: Floats,
    s: Floats,
    dots: Floats,
    sums: Floats,
    squares: Floats,
) -> None: ...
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
