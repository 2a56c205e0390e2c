from typing import Any

from .._typing import Floats, Indices
from .admission import Admission
from .progress import Progress, Status
from .record import Record

class Loop:
    status: Status
    effort: float
    def __init__(
        self,
        admission: Admission,
        progress: Progress,
        record: Record,
        members: Indices,
        values: Floats,
        tol: float,
        budget: float,
        renewal: float,
        is_path: bool,
    ) -> None: ...
    def advance(self, pending: Floats) -> tuple[Any, ...] | None: ...
    def reached(self) -> tuple[Indices, Floats, Floats, Floats] | None: ...
