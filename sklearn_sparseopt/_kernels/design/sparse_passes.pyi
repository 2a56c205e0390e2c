from ..._typing import Floats, Indices

def survey(
    data: Floats,
    indices: Indices,
    indptr: Indices,
    s: Floats,
    sums: Floats,
    squares: Floats,
) -> None: ...
def correlate(
    data: Floats, indices: Indices, indptr: Indices, r: Floats, out: Floats
) -> None: ...
def gram(
    data: Floats, indices: Indices, indptr: Indices, s: Floats, out: Floats
) -> None: ...
def subtract_symmetric(out: Floats, u: Floats, v: Floats) -> None: ...
def combine(
    data: Floats,
    indices: Indices,
    indptr: Indices,
    columns: Indices,
    values: Floats,
    out: Floats,
) -> None: ...
def scatter(
    data: Floats, indices: Indices, indptr: Indices, columns: Indices, out: Floats
) -> None: ...
