from ..._typing import Floats
from ..design.matrix import Matrix

def sweep_dense(
    columns: Floats, terms: Floats, coef: Floats, residual: Floats, history: Floats
) -> None: ...
def sweep_sparse(
    matrix: Matrix, terms: Floats, coef: Floats, residual: Floats, history: Floats
) -> None: ...
