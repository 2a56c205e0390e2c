from .._typing import Floats
from .certificate import Certificate
from .inner.solver import InnerSolver

class ProximalNewton:
    inner: InnerSolver
    cost: float
    objective: float
    has_failed: bool
    n_solved: int
    def __init__(
        self, inner: InnerSolver, certificate: Certificate, eta: Floats
    ) -> None: ...
    def solve(self, lams: Floats, tol: float) -> tuple[Floats, Floats, Floats]: ...
    def rewind(self, t: int) -> None: ...
    def start_afresh(self) -> None: ...
    def certify(self, limits: Floats) -> Floats: ...
