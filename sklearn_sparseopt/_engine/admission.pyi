from .inner.choice import SolverChoice
from .pricing.pricer import Pricer

class Admission:
    def __init__(
        self,
        solvers: SolverChoice,
        pricer: Pricer,
        n_variables: int,
        block_size: float,
        are_columns: bool,
        is_dense: bool,
    ) -> None: ...
