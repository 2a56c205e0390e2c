from typing import Any

from .._typing import Floats, Indices
from .certificate import Certificate
from .proximal_newton import ProximalNewton
from .working_set import WorkingSet

class SupportNewton(ProximalNewton):
    def __init__(
        self,
        working: WorkingSet,
        certificate: Certificate,
        eta: Floats,
        weights: Floats,
        prohibitive: float,
    ) -> None: ...
    def members(self) -> tuple[Indices, Floats]: ...
    def gram(self) -> Floats: ...
    def renew(self, kept: Indices, newcomers: Indices) -> None: ...
    def fit(self, is_free: Any, tol: float) -> tuple[Floats, ...]: ...
    def go_back(self, t: int) -> None: ...
