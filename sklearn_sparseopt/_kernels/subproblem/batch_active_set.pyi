from ..._typing import Floats
from ..design.matrix import Matrix
from ..problem.certificate import Certificate
from .active_set import ActiveSet

class BatchActiveSet:
    def __init__(
        self,
        solver: ActiveSet,
        matrix: Matrix,
        certificate: Certificate,
        target: Floats,
    ) -> None: ...
    def solve(self, targets: Floats, tol: float) -> tuple[Floats, ...]: ...
