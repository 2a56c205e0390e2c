from .._typing import Floats
from .certificate import Certificate
from .working_set import WorkingSet

class ProximalNewton:
    def __init__(
        self, working: WorkingSet, certificate: Certificate, eta: Floats
    ) -> None: ...
