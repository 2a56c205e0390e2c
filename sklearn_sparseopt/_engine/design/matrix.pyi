from ..._typing import Floats, Indices

class Matrix:
    n_samples: int
    n_features: int
    lanes: int
    stray_cost: int
    column_cost: float
    def correlate(self, vectors: Floats, chosen: Indices | None = None) -> Floats: ...
    def dot(self, columns: Indices, values: Floats) -> Floats: ...
    def copy_columns(self, columns: Indices, out: Floats) -> None: ...
