from .._typing import Floats, Indices

def column_counts(
    starts: Indices, neighbours: Indices, order: Indices, most: float
) -> Floats | None: ...
