from ..working_set import WorkingSet

class InnerSolver:
    def __init__(self, working: WorkingSet) -> None: ...
