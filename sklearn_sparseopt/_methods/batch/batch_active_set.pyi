from ..._engine.certificate import Certificate
from ..._engine.design.matrix import Matrix
from ..._engine.inner.active_set import ActiveSet
from ..._typing import Floats

class BatchActiveSet:
    def __init__(
        self,
        solver: ActiveSet,
        matrix: Matrix,
        certificate: Certificate,
        target: Floats,
    ) -> None: ...
    def solve(self, targets: Floats, tol: float) -> tuple[Floats, ...]: ...
