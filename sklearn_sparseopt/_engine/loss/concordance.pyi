from typing import Any

from ..._typing import Floats, Indices

def count_pairs(
    ranks: Indices, weights: Floats, is_event: Any, n_ranks: int
) -> tuple[float, float]: ...
