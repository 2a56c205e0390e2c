from ..._typing import Floats, Indices

def sweep_dense(
    columns: Floats, terms: Floats, coef: Floats, residual: Floats, history: Floats
) -> None: ...
def sweep_sparse(
    data: Floats,
    indices: Indices,
    indptr: Indices,
    means: Floats,
    unit: Floats,
    terms: Floats,
    coef: Floats,
    residual: Floats,
    history: Floats,
) -> None: ...
