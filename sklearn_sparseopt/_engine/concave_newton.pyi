from .._typing import Floats
from .certificate import Certificate
from .penalty.tangent import Tangent
from .proximal_newton import ProximalNewton
from .working_set import WorkingSet

class ConcaveNewton(ProximalNewton):
    def __init__(
        self,
        working: WorkingSet,
        certificate: Certificate,
        eta: Floats,
        tangent: Tangent,
    ) -> None: ...
